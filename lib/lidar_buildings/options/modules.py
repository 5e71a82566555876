"""The modules' options and flags. Parameters of methods come from their dataclasses."""

from __future__ import annotations

from lidar_buildings.detect.methods import METHODS as DETECTORS
from lidar_buildings.features.points.echo_ratio import EchoRatioParameters
from lidar_buildings.formats.coordinates.crs import HEIGHT_UNITS
from lidar_buildings.model.bare_ground import Clipping
from lidar_buildings.model.building import LEVELS, PrismParameters
from lidar_buildings.model.free_planes import FreePlanes
from lidar_buildings.model.methods import METHODS as MODELLERS
from lidar_buildings.options.entries import (
    Entry,
    Module,
    choice,
    flag,
    input_option,
    meanings,
    option,
    other_methods,
    output_option,
    parameters,
    standard,
)
from lidar_buildings.outline.methods import METHODS as OUTLINES
from lidar_buildings.outline.published import PublishedAlpha
from lidar_buildings.terrain.methods import METHODS as GROUND_FILTERS

MIN_CHANGE = 5  # square metres; a smaller addition is a porch, or an error of the outline
POINTS = [
    input_option(
        "file",
        "input",
        "LAS, LAZ, COPC, XYZ text, VPC, EPT, zip or gzip files, or folders of them",
        multiple="yes",
    ),
    input_option("file", "file", "Text file that lists the inputs, one a line"),
    input_option("vector", "points", "3D vector map of points"),
    input_option("raster", "surface", "Surface model, whose cells stand in for points"),
    option(
        "codes",
        "The survey's own class codes, as in building:19,ground:20,ignore:11",
        "Input",
        multiple="yes",
    ),
    option(
        "z_unit",
        "Unit of height, where a file does not say",
        "Input",
        options=",".join(HEIGHT_UNITS),
    ),
    choice(
        "strips",
        "What to do with flight strips that disagree in height or in plan",
        "Input",
        {"auto": "Align them for the analysis, and warn", "keep": "Use the points as they are"},
    ),
]
GROUND = choice(
    "ground",
    "Where ground points come from",
    "Ground",
    {
        "auto": "Class 2 where the survey has it, else the filter",
        "classes": "Class 2 only",
        "filter": "The filter, whatever the classes",
    },
)
TERRAIN = [
    GROUND,
    input_option("raster", "dtm", "Terrain model to use in place of ground points", "Ground"),
]
RESOURCES = [
    standard(
        "G_OPT_M_NPROCS",
        "nprocs",
        "0 uses all cores, and a negative number leaves that many cores free",
        "Resources",
        label="Number of processes",
        answer="0",
    ),
    # G_OPT_MEMORYMB is the size of a cache, with a default of 300 that cannot be taken away.
    option(
        "memory",
        "Memory for all processes in MB; by default half the machine's or container's",
        "Resources",
        "integer",
        options="1-100000000",
    ),
    input_option(
        "dir", "workdir", "Folder that keeps finished tiles, so that a run can resume", "Resources"
    ),
    option("scheduler", "Address of a Dask scheduler, such as tcp://10.0.0.5:8786", "Resources"),
]
CRS = [
    flag("o", "Take the input to be in the project's CRS, whatever it says", "Input"),
    flag("w", "Reproject the input to the project's CRS", "Input"),
]
EXTENT = flag("e", "Use the extent of the input, not the region", "Output")
REGION = flag("r", "Use only what lies in the region", "Input")
RESOLUTION = option(
    "resolution",
    "Cell size in metres; by default the region's, or with -e from the point spacing",
    "Output",
    "double",
    options="0.05-1000",
)
FOOTPRINTS = input_option("vector", "footprints", "Footprints to use in place of detection")
ID_COLUMN = standard("G_OPT_DB_COLUMN", "id_column", "Column of the footprints' ids", "Input")
COLUMNS = standard(
    "G_OPT_DB_COLUMNS", "columns", "Columns of the footprints to carry along; * is all", "Input"
)
NDVI = input_option(
    "raster", "ndvi", "NDVI from -1 to 1; by default from the points' red and near infrared"
)
TRAINING = [
    input_option(
        "vector", "training", "Labelled polygons for method=texture", other_methods("Detection")
    ),
    standard(
        "G_OPT_DB_COLUMN",
        "training_column",
        "Column of training= that holds 1 or building for buildings",
        other_methods("Detection"),
        answer="class",
    ),
]
IMAGES = [
    input_option("dir", "images", "Folder of aerial images, which sharpen the roofs", "Images"),
    input_option(
        "file",
        "cameras",
        "Their orientations: a COLMAP model, reconstruction.json, or a table of omega, phi, kappa",
        "Images",
        multiple="yes",
    ),
]
MODEL_FILES = [
    output_option(
        "file", "cityjson", "CityJSON 2.0 file: .city.json, or .city.jsonl for a sequence"
    ),
    output_option("file", "obj", "OBJ file of the most detailed level"),
    output_option("file", "gpkg", "GeoPackage with footprints, roof planes and each level's faces"),
    output_option("file", "gltf", "Binary glTF file (.glb) of the most detailed level"),
    output_option("dir", "tiles", "Folder for 3D Tiles of the most detailed level"),
    option(
        "origin",
        "Local origin of OBJ and glTF: x,y,z, auto or ground; by default auto for glTF alone",
        "Output",
    ),
    option(
        "height_datum",
        "Datum of the heights, where the files state none: an EPSG code, or ellipsoid",
        "Output",
    ),
]
LOD = option(
    "lod",
    "Levels of detail; 2.2 if a model is asked for",
    "Models",
    options=",".join(LEVELS),
    multiple="yes",
)
MODEL_PARAMETERS = [
    *parameters(MODELLERS, "Models"),
    *parameters({"": PrismParameters}, "Models"),
    *parameters({"": Clipping}, "Models"),
]
PRESET = choice(
    "preset",
    "The form of a method that comes from a paper",
    "",
    {
        "adapted": "With our changes, which give better results on today's scans",
        "published": "With the paper's own steps and values, which docs/methods.md lists",
    },
)
FORMAT = choice("format", "Format of the figures", "Output", {"plain": "A table", "json": "JSON"})
DETECTION = choice("method", "Detection method", other_methods("Detection"), meanings(DETECTORS))
ONE_INPUT = ["exclusive: input,file,points,surface", "exclusive: -o,-w"]
NEED_FOOTPRINTS = ["requires: id_column,footprints", "requires: columns,footprints"]
IMAGE_PAIR = "collective: images,cameras"
ANY_OUTPUT = (
    "required: output,roofplanes,model,cityjson,obj,gpkg,gltf,tiles,classified,output_dtm,report"
)
NEEDS_POINTS = ["required: input,file,points,surface", *ONE_INPUT]


def classified(text: str) -> Entry:
    # A folder may exist already, so the library checks for overwriting, not the parser.
    return output_option(
        "dir", "classified", f"LAS or LAZ file, or a folder, for the points {text}"
    )


def required(entry: Entry) -> Entry:
    return entry | {"required": "yes", "guisection": ""}


MODULES = [
    Module(
        "r.lidar.terrain",
        "Makes terrain and surface models from a laser scan, and classifies its ground.",
        ["raster", "LIDAR", "terrain", "DTM", "ground filter"],
        [
            *POINTS,
            output_option("raster", "dtm", "Terrain model"),
            output_option(
                "raster", "dsm", "Surface model: the highest point of each cell, gaps filled"
            ),
            output_option("raster", "ndsm", "Height of the surface above the terrain"),
            output_option("raster", "difference", "First minus last echo"),
            classified("with ground and noise classified"),
            RESOLUTION,
            GROUND,
            choice("method", "Ground filter", other_methods("Ground"), meanings(GROUND_FILTERS)),
            PRESET | {"guisection": other_methods("Ground")},
            *parameters(GROUND_FILTERS, "Ground"),
            *RESOURCES,
        ],
        [EXTENT, *CRS],
        [*NEEDS_POINTS, "required: dtm,dsm,ndsm,difference,classified"],
    ),
    Module(
        "r.lidar.echoratio",
        "Computes the slope-adaptive echo ratio, which tells solid surfaces from vegetation.",
        ["raster", "LIDAR", "echo ratio", "vegetation"],
        [
            *POINTS,
            output_option("raster", "output", "Minimum echo ratio of each cell, in percent"),
            classified("with the dimension echo_ratio"),
            RESOLUTION,
            *parameters({"": EchoRatioParameters}, "Echo ratio"),
            *RESOURCES,
        ],
        [EXTENT, flag("p", "Plain echo ratio, not adapted to slope", "Echo ratio"), *CRS],
        [*NEEDS_POINTS, "required: output,classified"],
    ),
    Module(
        "r.lidar.building.detect",
        "Finds buildings in a laser scan, or in rasters made from one.",
        ["raster", "LIDAR", "buildings", "classification"],
        [
            *POINTS,
            input_option("raster", "ndsm", "Height above the terrain", "Rasters"),
            input_option("raster", "echoratio", "Echo ratio in percent", "Rasters"),
            input_option("raster", "dsm", "Surface model", "Rasters"),
            input_option("raster", "difference", "First minus last echo", "Rasters"),
            NDVI | {"guisection": "Rasters"},
            required(output_option("raster", "output", "One category for each building")),
            output_option("raster", "seeds", "The buildings before they are grown"),
            output_option("raster", "confidence", "Each building's confidence, from 0 to 1"),
            output_option(
                "raster", "landcover", "Building, tree, grass and bare soil (method=evidence)"
            ),
            output_option(
                "vector", "trees", "Single crowns with height, width and type (method=laplace)"
            ),
            output_option("vector", "tree_models", "3D vector map of those trees (method=laplace)"),
            RESOLUTION,
            DETECTION,
            PRESET | {"guisection": other_methods("Detection")},
            *TRAINING,
            *parameters(DETECTORS, "Detection"),
            *TERRAIN,
            *RESOURCES,
        ],
        [EXTENT, *CRS],
        ["required: input,file,points,surface,ndsm,dsm", *ONE_INPUT],
    ),
    Module(
        "v.lidar.stats",
        "Adds statistics of a laser scan's points to polygons, and keeps the smooth ones.",
        ["vector", "LIDAR", "statistics", "roughness"],
        [
            required(input_option("vector", "map", "Polygons that get the columns")),
            *POINTS,
            output_option(
                "vector", "output", "The polygons whose roughness is at most max_roughness="
            ),
            option(
                "max_roughness",
                "Maximum mean roughness in metres; by default from the survey's noise",
                "Statistics",
                "double",
                options="0-1000",
            ),
            option(
                "neighbors",
                "Number of points around each point. The roughness is that of the smoother half.",
                "Statistics",
                "integer",
                answer="32",
                options="6-256",
            ),
            *parameters({"": EchoRatioParameters}, "Statistics"),
            *TERRAIN,
            *RESOURCES,
        ],
        [REGION, *CRS],
        [*NEEDS_POINTS, "requires: max_roughness,output"],
        whole_polygons="map",
    ),
    Module(
        "v.building.outline",
        "Draws regular footprints from a raster of buildings, and from points if given.",
        ["vector", "LIDAR", "buildings", "generalization"],
        [
            required(
                input_option(
                    "raster", "buildings", "Raster whose cells are buildings unless NULL or 0"
                )
            ),
            *POINTS,
            required(output_option("vector", "output", "Footprints")),
            choice(
                "method",
                "Outline method",
                "Outlines",
                {"auto": "The method planes if points are given, and otherwise regular"}
                | meanings(OUTLINES),
            ),
            option(
                "min_area",
                "Minimum area of a building in square metres",
                "Outlines",
                "double",
                answer="4",
                options="0-1000000",
            ),
            PRESET | {"guisection": other_methods("Outlines")},
            *parameters(OUTLINES | {"published alpha": PublishedAlpha}, "Outlines"),
            *TERRAIN,
            *RESOURCES,
        ],
        [REGION, *CRS],
        ONE_INPUT,
    ),
    Module(
        "v.lidar.roofplanes",
        "Finds the planes of roofs, with their slope, aspect and true area.",
        ["vector", "LIDAR", "buildings", "roofs", "segmentation"],
        [
            *POINTS,
            required(input_option("vector", "footprints", "Footprints of the buildings")),
            ID_COLUMN,
            COLUMNS,
            required(output_option("vector", "output", "One polygon for each plane")),
            classified("with the dimension plane_id"),
            PRESET | {"guisection": "Roofs"},
            *parameters({"": FreePlanes}, "Roofs"),
            *TERRAIN,
            *RESOURCES,
        ],
        [REGION, *CRS],
        NEEDS_POINTS,
        whole_polygons="footprints",
    ),
    Module(
        "v.building.model",
        "Builds valid 3D building models from a laser scan, with or without footprints.",
        ["vector", "LIDAR", "buildings", "3D", "CityJSON"],
        [
            *POINTS,
            FOOTPRINTS,
            ID_COLUMN,
            COLUMNS,
            output_option("vector", "output", "3D vector map of the most detailed level"),
            *MODEL_FILES,
            LOD | {"answer": "2.2", "description": "Levels of detail"},
            choice(
                "method", "How roofs are modelled", other_methods("Models"), meanings(MODELLERS)
            ),
            PRESET | {"guisection": other_methods("Models")},
            *MODEL_PARAMETERS,
            *IMAGES,
            *TERRAIN,
            *RESOURCES,
        ],
        [REGION, *CRS],
        [
            *NEEDS_POINTS,
            "required: output,cityjson,obj,gpkg,gltf,tiles",
            *NEED_FOOTPRINTS,
            IMAGE_PAIR,
        ],
        whole_polygons="footprints",
    ),
    Module(
        "v.building.assess",
        "Compares footprints with a reference, by area, by object and by size.",
        ["vector", "buildings", "accuracy", "statistics"],
        [
            required(input_option("vector", "input", "Footprints to assess")),
            required(input_option("vector", "reference", "Reference footprints")),
            output_option("vector", "output", "Map of what is right, extra and missed"),
            FORMAT,
            option(
                "sizes",
                "Limits of the size classes in square metres",
                "Output",
                "double",
                multiple="yes",
                answer="10,30,50,100,200",
            ),
        ],
        [REGION],
    ),
    Module(
        "v.building.changes",
        "Compares a laser scan with a cadastre, and finds new, extended and demolished buildings.",
        ["vector", "LIDAR", "buildings", "change detection"],
        [
            *POINTS,
            required(input_option("vector", "footprints", "Footprints of the cadastre")),
            ID_COLUMN,
            COLUMNS,
            output_option("vector", "output", "The footprints and the additions, with a status"),
            output_option("file", "report", "HTML page with a map and a list of the changes"),
            FORMAT,
            option(
                "min_area",
                "Minimum area of a new building or an extension in square metres",
                "Output",
                "double",
                answer=str(MIN_CHANGE),
                options="0-1000000",
            ),
            *TERRAIN,
            *RESOURCES,
        ],
        [REGION, *CRS],
        NEEDS_POINTS,
        whole_polygons="footprints",
    ),
    Module(
        "v.lidar.buildings",
        "Turns a raw laser scan into footprints, roof planes and 3D building models.",
        ["vector", "LIDAR", "buildings", "3D", "CityJSON"],
        [
            *POINTS,
            FOOTPRINTS,
            ID_COLUMN,
            COLUMNS,
            NDVI,
            output_option("vector", "output", "Footprints"),
            output_option("vector", "roofplanes", "One polygon for each roof plane"),
            output_option("vector", "model", "3D vector map of the most detailed level"),
            *MODEL_FILES,
            classified("with ground, buildings, vegetation and noise classified"),
            output_option("raster", "output_dtm", "Terrain model"),
            output_option("file", "report", "HTML page with a map, a 3D view and what to check"),
            LOD,
            DETECTION,
            PRESET | {"guisection": other_methods("Models")},
            choice(
                "ground_method", "Ground filter", other_methods("Ground"), meanings(GROUND_FILTERS)
            ),
            choice(
                "outline_method",
                "Outline method",
                other_methods("Outlines"),
                {"auto": "The outline method that belongs to the detection method"}
                | meanings(OUTLINES),
            ),
            choice(
                "model_method",
                "How roofs are modelled",
                other_methods("Models"),
                meanings(MODELLERS),
            ),
            *TERRAIN,
            *TRAINING,
            *parameters(GROUND_FILTERS, "Ground"),
            *parameters(DETECTORS, "Detection"),
            *parameters(OUTLINES, "Outlines"),
            *MODEL_PARAMETERS,
            *IMAGES,
            *RESOURCES,
        ],
        [
            REGION,
            flag("b", "With -r, take whole the buildings whose middle lies in the region", "Input"),
            flag("s", "Split buildings that touch into single houses", "Detection"),
            *CRS,
        ],
        [*NEEDS_POINTS, ANY_OUTPUT, *NEED_FOOTPRINTS, IMAGE_PAIR, "requires: -b,-r"],
        whole_polygons="footprints",
    ),
]


def module_named(name: str) -> Module:
    """The declaration of a module, such as v.lidar.buildings."""
    return next(module for module in MODULES if module.name == name)
