#!/usr/bin/env python3

############################################################################
#
# MODULE:       v.lidar.buildings
# AUTHOR(S):    The lidar.buildings maintainers
# PURPOSE:      Turns a raw laser scan into footprints, roof planes and 3D building models.
# COPYRIGHT:    (C) 2026 by the lidar.buildings maintainers
#
#               This program is free software under the GNU General Public
#               License (>=v2). Read the file LICENSE that comes with it.
#
# SPDX-License-Identifier: GPL-2.0-or-later
#
############################################################################

# Written by tools/scripts.py from the library's options/modules.py. The code is in gis/modules/.

# %module
# % description: Turns a raw laser scan into footprints, roof planes and 3D building models.
# % keyword: vector
# % keyword: LIDAR
# % keyword: buildings
# % keyword: 3D
# % keyword: CityJSON
# %end
# %option G_OPT_F_INPUT
# % key: input
# % required: no
# % description: LAS, LAZ, COPC, XYZ text, VPC, EPT, zip or gzip files, or folders of them
# % guisection: Input
# % multiple: yes
# %end
# %option G_OPT_F_INPUT
# % key: file
# % required: no
# % description: Text file that lists the inputs, one a line
# % guisection: Input
# %end
# %option G_OPT_V_INPUT
# % key: points
# % required: no
# % description: Name of a vector map
# % guisection: Input
# % label: 3D vector map of points
# %end
# %option G_OPT_R_INPUT
# % key: surface
# % required: no
# % description: Surface model, whose cells stand in for points
# % guisection: Input
# %end
# %option
# % key: codes
# % type: string
# % required: no
# % description: The survey's own class codes, as in building:19,ground:20,ignore:11
# % guisection: Input
# % multiple: yes
# %end
# %option
# % key: z_unit
# % type: string
# % required: no
# % description: Unit of height, where a file does not say
# % guisection: Input
# % options: meters,feet,us_feet,centimeters
# %end
# %option
# % key: strips
# % type: string
# % required: no
# % description: What to do with flight strips that disagree in height or in plan
# % guisection: Input
# % options: auto,keep
# % descriptions: auto;Align them for the analysis, and warn;keep;Use the points as they are
# % answer: auto
# %end
# %option G_OPT_V_INPUT
# % key: footprints
# % required: no
# % description: Name of a vector map
# % guisection: Input
# % label: Footprints to use in place of detection
# %end
# %option G_OPT_DB_COLUMN
# % key: id_column
# % required: no
# % description: Column of the footprints' ids
# % guisection: Input
# %end
# %option G_OPT_DB_COLUMNS
# % key: columns
# % required: no
# % description: Columns of the footprints to carry along; * is all
# % guisection: Input
# %end
# %option G_OPT_R_INPUT
# % key: ndvi
# % required: no
# % description: NDVI from -1 to 1; by default from the points' red and near infrared
# % guisection: Input
# %end
# %option G_OPT_V_OUTPUT
# % key: output
# % required: no
# % description: Footprints
# % guisection: Output
# %end
# %option G_OPT_V_OUTPUT
# % key: roofplanes
# % required: no
# % description: One polygon for each roof plane
# % guisection: Output
# %end
# %option G_OPT_V_OUTPUT
# % key: model
# % required: no
# % description: 3D vector map of the most detailed level
# % guisection: Output
# %end
# %option G_OPT_F_OUTPUT
# % key: cityjson
# % required: no
# % description: CityJSON 2.0 file: .city.json, or .city.jsonl for a sequence
# % guisection: Output
# %end
# %option G_OPT_F_OUTPUT
# % key: obj
# % required: no
# % description: OBJ file of the most detailed level
# % guisection: Output
# %end
# %option G_OPT_F_OUTPUT
# % key: gpkg
# % required: no
# % description: GeoPackage with footprints, roof planes and each level's faces
# % guisection: Output
# %end
# %option G_OPT_F_OUTPUT
# % key: gltf
# % required: no
# % description: Binary glTF file (.glb) of the most detailed level
# % guisection: Output
# %end
# %option G_OPT_M_DIR
# % key: tiles
# % required: no
# % description: Folder for 3D Tiles of the most detailed level
# % guisection: Output
# % gisprompt: new,dir,dir
# %end
# %option
# % key: origin
# % type: string
# % required: no
# % description: Local origin of OBJ and glTF: x,y,z, auto or ground; by default auto for glTF alone
# % guisection: Output
# %end
# %option
# % key: height_datum
# % type: string
# % required: no
# % description: Datum of the heights, where the files state none: an EPSG code, or ellipsoid
# % guisection: Output
# %end
# %option G_OPT_M_DIR
# % key: classified
# % required: no
# % description: LAS or LAZ file, or a folder, for the points with ground, buildings, vegetation and noise classified
# % guisection: Output
# % gisprompt: new,dir,dir
# %end
# %option G_OPT_R_OUTPUT
# % key: output_dtm
# % required: no
# % description: Terrain model
# % guisection: Output
# %end
# %option G_OPT_F_OUTPUT
# % key: report
# % required: no
# % description: HTML page with a map, a 3D view and what to check
# % guisection: Output
# %end
# %option
# % key: lod
# % type: string
# % required: no
# % description: Levels of detail; 2.2 if a model is asked for
# % guisection: Models
# % options: 1.2,1.3,2.2
# % multiple: yes
# %end
# %option
# % key: ground
# % type: string
# % required: no
# % description: Where ground points come from
# % guisection: Ground
# % options: auto,classes,filter
# % descriptions: auto;Class 2 where the survey has it, else the filter;classes;Class 2 only;filter;The filter, whatever the classes
# % answer: auto
# %end
# %option G_OPT_R_INPUT
# % key: dtm
# % required: no
# % description: Terrain model to use in place of ground points
# % guisection: Ground
# %end
# %option
# % key: min_area
# % type: double
# % required: no
# % description: Default: 4 (auto), 5 (echoratio), 6 (evidence), 10 (rules), 15 (laplace), 15 (normals), 15 (texture), 3 (classes)
# % guisection: Detection
# % label: Minimum area of a building [square metres]
# %end
# %option
# % key: min_confidence
# % type: double
# % required: no
# % description: Default: 0.3 (auto)
# % guisection: Detection
# % label: Minimum confidence of a building
# %end
# %option
# % key: plane_tolerance
# % type: double
# % required: no
# % description: Default: from each roof's noise (planes). See Rottensteiner 7.3.1
# % guisection: Models
# % label: Maximum distance of a point from its roof plane [metres]
# %end
# %option
# % key: min_face_area
# % type: double
# % required: no
# % description: Default: 1.5 (planes)
# % guisection: Models
# % label: Minimum area of a roof plane. Smaller things become boxes [square metres]
# %end
# %option
# % key: edge_cost
# % type: double
# % required: no
# % description: Default: from the point spacing (planes)
# % guisection: Models
# % label: Cost of a metre of roof edge. A higher cost gives simpler roofs [square metres]
# %end
# %option
# % key: adjustment
# % type: string
# % required: no
# % description: Default: yes (planes). See Rottensteiner 8
# % guisection: Models
# % label: Adjust planes, walls and vertices together, which makes ridges level and walls square
# % options: yes,no
# %end
# %option
# % key: refinement
# % type: string
# % required: no
# % description: Default: yes (planes). See Rottensteiner 7.3.3.3
# % guisection: Models
# % label: Find the roof faces a second time, starting from the first result. This gives fewer faces
# % options: yes,no
# %end
# %option
# % key: block_height
# % type: string
# % required: no
# % description: Default: p70
# % guisection: Models
# % label: Height of a flat top: the 70th percentile of the roof's points, their median or mean
# % options: p70,median,mean
# %end
# %option
# % key: min_step
# % type: double
# % required: no
# % description: Default: 3
# % guisection: Models
# % label: Minimum step between the parts of LoD1.3 [metres]
# %end
# %option
# % key: clip_ground
# % type: string
# % required: no
# % description: Default: yes
# % guisection: Models
# % label: Leave out of the solid what the scan shows to be bare ground
# % options: yes,no
# %end
# %option G_OPT_M_DIR
# % key: images
# % required: no
# % description: Folder of aerial images, which sharpen the roofs
# % guisection: Images
# %end
# %option G_OPT_F_INPUT
# % key: cameras
# % required: no
# % description: Their orientations: a COLMAP model, reconstruction.json, or a table of omega, phi, kappa
# % guisection: Images
# % multiple: yes
# %end
# %option G_OPT_M_NPROCS
# % key: nprocs
# % required: no
# % description: 0 uses all cores, and a negative number leaves that many cores free
# % guisection: Resources
# % label: Number of processes
# % answer: 0
# %end
# %option
# % key: memory
# % type: integer
# % required: no
# % description: Memory for all processes in MB; by default half the machine's or container's
# % guisection: Resources
# % options: 1-100000000
# %end
# %option G_OPT_M_DIR
# % key: workdir
# % required: no
# % description: Folder that keeps finished tiles, so that a run can resume
# % guisection: Resources
# %end
# %option
# % key: scheduler
# % type: string
# % required: no
# % description: Address of a Dask scheduler, such as tcp://10.0.0.5:8786
# % guisection: Resources
# %end
# %option
# % key: method
# % type: string
# % required: no
# % description: Detection method
# % guisection: Detection (other methods)
# % options: auto,echoratio,evidence,rules,laplace,normals,texture,classes
# % descriptions: auto;Neural networks that see each roof in its surroundings, needs no tuning;echoratio;Seeds from height and echo ratio, grown (Höfle et al.);evidence;Dempster-Shafer fusion of height, roughness, echoes and NDVI (Rottensteiner 4, 5);rules;Thresholds on height, echoes and NDVI, then texture classes (Rottensteiner 2, 3);laplace;Regions from the Laplacian of the DSM, classed by echo difference (Wang et al.);normals;Row and column ground filter, consistent normals and clusters (Kim and Shan);texture;Gabor segmentation, co-occurrence features and rough-set rules (Wang and Zhao);classes;Trust the survey's class 6
# % answer: auto
# %end
# %option
# % key: preset
# % type: string
# % required: no
# % description: The form of a method that comes from a paper
# % guisection: Models (other methods)
# % options: adapted,published
# % descriptions: adapted;With our changes, which give better results on today's scans;published;With the paper's own steps and values, which docs/methods.md lists
# % answer: adapted
# %end
# %option
# % key: ground_method
# % type: string
# % required: no
# % description: Ground filter
# % guisection: Ground (other methods)
# % options: auto,robust,morphological
# % descriptions: auto;Neural networks that see each place in its surroundings, needs no tuning;robust;Hierarchic robust interpolation (Rottensteiner 2.3);morphological;Openings of falling size that keep large buildings out (Rottensteiner 3.3.1, 4.2.3)
# % answer: auto
# %end
# %option
# % key: outline_method
# % type: string
# % required: no
# % description: Outline method
# % guisection: Outlines (other methods)
# % options: auto,regular,planes,alpha,lines
# % descriptions: auto;The outline method that belongs to the detection method;regular;Straight walls and right angles along the edge of the region;planes;The projection of the roof planes in the points, regularised (Höfle et al.);alpha;Alpha shape, Douglas-Peucker and RANSAC lines (Kim and Shan);lines;Weighted least-squares lines through the edge and its split pulses (Wang et al.)
# % answer: auto
# %end
# %option
# % key: model_method
# % type: string
# % required: no
# % description: How roofs are modelled
# % guisection: Models (other methods)
# % options: planes,primitives
# % descriptions: planes;Planes found in the points, for roofs of any shape;primitives;Flat, shed, gable and hip solids, for sparse scans (Wang and Zhao)
# % answer: planes
# %end
# %option G_OPT_V_INPUT
# % key: training
# % required: no
# % description: Name of a vector map
# % guisection: Detection (other methods)
# % label: Labelled polygons for method=texture
# %end
# %option G_OPT_DB_COLUMN
# % key: training_column
# % required: no
# % description: Column of training= that holds 1 or building for buildings
# % guisection: Detection (other methods)
# % answer: class
# %end
# %option
# % key: half_width
# % type: double
# % required: no
# % description: Default: 0.3 (robust). See Rottensteiner 2.3.1
# % guisection: Ground (other methods)
# % label: Height over the surface at which a point has half its weight [metres]
# %end
# %option
# % key: band
# % type: double
# % required: no
# % description: Default: 1.0 (robust). See Rottensteiner 2.3.2
# % guisection: Ground (other methods)
# % label: Tolerance band around the coarser level's surface [metres]
# %end
# %option
# % key: max_window
# % type: double
# % required: no
# % description: Default: 220 (morphological). See Rottensteiner 3.2
# % guisection: Ground (other methods)
# % label: Side of the first opening. It must be wider than any building [metres]
# %end
# %option
# % key: radius
# % type: double
# % required: no
# % description: Default: twice the point spacing, and at least 0.5 (echoratio). See Höfle 3.1.1
# % guisection: Detection (other methods)
# % label: Search radius of the echo ratio [metres]
# %end
# %option
# % key: plane_sigma
# % type: double
# % required: no
# % description: Default: 0.5 (echoratio). See Höfle 3.1.2
# % guisection: Detection (other methods)
# % label: Maximum RMS of a local plane whose slope is used to widen the search [metres]
# %end
# %option
# % key: min_height
# % type: double
# % required: no
# % description: Default: 2 (echoratio), 2 (evidence), 2 (rules), 2 (laplace), 2 (normals), 2 (texture)
# % guisection: Detection (other methods)
# % label: Minimum height of a building [metres]
# %end
# %option
# % key: min_ratio
# % type: double
# % required: no
# % description: Default: 75 (echoratio). See Höfle 3.2
# % guisection: Detection (other methods)
# % label: Minimum echo ratio of a seed [percent]
# %end
# %option
# % key: mode_size
# % type: integer
# % required: no
# % description: Default: 3 (echoratio). See Höfle 3.2
# % guisection: Detection (other methods)
# % label: Side of the mode filter, as an odd number [cells]
# %end
# %option
# % key: grow
# % type: double
# % required: no
# % description: Default: 4 (echoratio), 2 (evidence), 2 (rules), 1.5 (laplace), 2.5 (texture)
# % guisection: Detection (other methods)
# % label: Distance by which regions grow into raised cells [metres]
# %end
# %option
# % key: min_width
# % type: double
# % required: no
# % description: Default: 2.5 (evidence), 3 (rules), 2.5 (laplace), 1.5 (texture)
# % guisection: Detection (other methods)
# % label: Minimum width of a part of a building [metres]
# %end
# %option
# % key: tree_share
# % type: double
# % required: no
# % description: Default: the share that is rough (evidence). See Rottensteiner 5.4.1.2
# % guisection: Detection (other methods)
# % label: Share of the scene that is under trees [percent]
# %end
# %option
# % key: max_ndvi
# % type: double
# % required: no
# % description: Default: 0.2 (evidence), 0.3 (rules)
# % guisection: Detection (other methods)
# % label: NDVI above which a cell is vegetation
# %end
# %option
# % key: max_difference
# % type: double
# % required: no
# % description: Default: 0.5 (evidence), 1 (rules), 0.5 (laplace)
# % guisection: Detection (other methods)
# % label: Maximum height between the first and the last echo on a roof [metres]
# %end
# %option
# % key: edge_width
# % type: double
# % required: no
# % description: Default: 1 (evidence), 1 (rules), 1 (laplace)
# % guisection: Detection (other methods)
# % label: Width of the band along walls where roughness is ignored [metres]
# %end
# %option
# % key: echo_trust
# % type: double
# % required: no
# % description: Default: 0.8 (evidence). See Rottensteiner 5.4.1.4
# % guisection: Detection (other methods)
# % label: Weight of single echoes as evidence against a tree. Chapter 4 has 1, and chapter 5 has 0
# %end
# %option
# % key: roughness_from
# % type: string
# % required: no
# % description: Default: last (evidence). See Rottensteiner 5.4.1.2
# % guisection: Detection (other methods)
# % label: The echoes whose surface gives the roughness
# % options: first,last
# %end
# %option
# % key: min_homogeneous
# % type: double
# % required: no
# % description: Default: 25 (rules). See Rottensteiner 3.3.3
# % guisection: Detection (other methods)
# % label: Minimum share of a building's cells that are homogeneous [percent]
# %end
# %option
# % key: max_point_like
# % type: double
# % required: no
# % description: Default: 50 (rules). See Rottensteiner 2.4
# % guisection: Detection (other methods)
# % label: Maximum share of a building's cells that are point-like [percent]
# %end
# %option
# % key: smoothing
# % type: double
# % required: no
# % description: Default: 8 (laplace). See Wang et al. 3.1
# % guisection: Detection (other methods)
# % label: Sigma of the Gaussian filter. Use about half the width of a building [metres]
# %end
# %option
# % key: min_signal
# % type: double
# % required: no
# % description: Default: 0 (laplace). See Wang et al. 4.2
# % guisection: Detection (other methods)
# % label: Minimum share of a building's cells with an echo difference [percent]
# %end
# %option
# % key: max_signal
# % type: double
# % required: no
# % description: Default: 40 (laplace). See Wang et al. 4.2
# % guisection: Detection (other methods)
# % label: Maximum share of a building's cells with an echo difference [percent]
# %end
# %option
# % key: max_angle
# % type: double
# % required: no
# % description: Default: 10 (normals). See Kim and Shan
# % guisection: Detection (other methods)
# % label: Maximum mean angle between neighbouring normals [degrees]
# %end
# %option
# % key: max_width
# % type: double
# % required: no
# % description: Default: 60 (normals)
# % guisection: Detection (other methods)
# % label: Maximum width of an object that the row and column filter removes [metres]
# %end
# %option
# % key: max_energy
# % type: double
# % required: no
# % description: Default: 0.12 (texture). See Wang and Zhao 3.2.2
# % guisection: Detection (other methods)
# % label: Maximum Gabor amplitude of a roof. Cells over it in every direction are trees [metres]
# %end
# %option
# % key: max_roughness
# % type: double
# % required: no
# % description: Default: from the survey's noise (planes). See Höfle 3.3
# % guisection: Outlines (other methods)
# % label: Maximum mean roughness of a building [metres]
# %end
# %option
# % key: min_plane_area
# % type: double
# % required: no
# % description: Default: 3 (planes). See Höfle 3.4
# % guisection: Outlines (other methods)
# % label: Minimum area of a roof plane [square metres]
# %end
# %option
# % key: alpha
# % type: double
# % required: no
# % description: Default: from the point spacing (alpha). See Kim and Shan
# % guisection: Outlines (other methods)
# % label: Radius of the alpha shape [metres]
# %end
# %option
# % key: tolerance
# % type: double
# % required: no
# % description: Default: from the point spacing (alpha). See Kim and Shan
# % guisection: Outlines (other methods)
# % label: Tolerance of Douglas-Peucker [metres]
# %end
# %option
# % key: merge_angle
# % type: double
# % required: no
# % description: Default: 15 (lines). See Wang et al. 5.2
# % guisection: Outlines (other methods)
# % label: Maximum angle between neighbouring lines that are joined [degrees]
# %end
# %option
# % key: min_part_width
# % type: double
# % required: no
# % description: Default: 2.5 (primitives)
# % guisection: Models (other methods)
# % label: Minimum width of a primitive [metres]
# %end
# %flag
# % key: r
# % description: Use only what lies in the region
# % guisection: Input
# %end
# %flag
# % key: b
# % description: With -r, take whole the buildings whose middle lies in the region
# % guisection: Input
# %end
# %flag
# % key: s
# % description: Split buildings that touch into single houses
# % guisection: Detection
# %end
# %flag
# % key: o
# % description: Take the input to be in the project's CRS, whatever it says
# % guisection: Input
# %end
# %flag
# % key: w
# % description: Reproject the input to the project's CRS
# % guisection: Input
# %end
# %rules
# % required: input,file,points,surface
# % exclusive: input,file,points,surface
# % exclusive: -o,-w
# % required: output,roofplanes,model,cityjson,obj,gpkg,gltf,tiles,classified,output_dtm,report
# % requires: id_column,footprints
# % requires: columns,footprints
# % collective: images,cameras
# % requires: -b,-r
# %end

import sys
from pathlib import Path

import grass.script as gs


def main() -> int:
    options, flags = gs.parser()
    root = Path(__file__).resolve().parents[1]
    for folder in (root / "etc" / "lidar.buildings", root / "lib"):
        if (folder / "lidar_buildings").is_dir():
            sys.path.insert(0, str(folder))
    from lidar_buildings.gis.launch import launch

    return launch("v.lidar.buildings", options, flags)


if __name__ == "__main__":
    sys.exit(main())
