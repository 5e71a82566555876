#!/usr/bin/env python3

############################################################################
#
# MODULE:       v.building.model
# AUTHOR(S):    The lidar.buildings maintainers
# PURPOSE:      Builds valid 3D building models from a laser scan, with or without footprints.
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
# % description: Builds valid 3D building models from a laser scan, with or without footprints.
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
# %option G_OPT_V_OUTPUT
# % key: output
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
# %option
# % key: lod
# % type: string
# % required: no
# % description: Levels of detail
# % guisection: Models
# % options: 1.2,1.3,2.2
# % multiple: yes
# % answer: 2.2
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
# % description: How roofs are modelled
# % guisection: Models (other methods)
# % options: planes,primitives
# % descriptions: planes;Planes found in the points, for roofs of any shape;primitives;Flat, shed, gable and hip solids, for sparse scans (Wang and Zhao)
# % answer: planes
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
# % required: output,cityjson,obj,gpkg,gltf,tiles
# % requires: id_column,footprints
# % requires: columns,footprints
# % collective: images,cameras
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

    return launch("v.building.model", options, flags)


if __name__ == "__main__":
    sys.exit(main())
