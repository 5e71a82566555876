#!/usr/bin/env python3

############################################################################
#
# MODULE:       v.building.changes
# AUTHOR(S):    The lidar.buildings maintainers
# PURPOSE:      Compares a laser scan with a cadastre, and finds new, extended and demolished buildings.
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
# % description: Compares a laser scan with a cadastre, and finds new, extended and demolished buildings.
# % keyword: vector
# % keyword: LIDAR
# % keyword: buildings
# % keyword: change detection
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
# % required: yes
# % description: Name of a vector map
# % label: Footprints of the cadastre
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
# % description: The footprints and the additions, with a status
# % guisection: Output
# %end
# %option G_OPT_F_OUTPUT
# % key: report
# % required: no
# % description: HTML page with a map and a list of the changes
# % guisection: Output
# %end
# %option
# % key: format
# % type: string
# % required: no
# % description: Format of the figures
# % guisection: Output
# % options: plain,json
# % descriptions: plain;A table;json;JSON
# % answer: plain
# %end
# %option
# % key: min_area
# % type: double
# % required: no
# % description: Minimum area of a new building or an extension in square metres
# % guisection: Output
# % answer: 5
# % options: 0-1000000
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

    return launch("v.building.changes", options, flags)


if __name__ == "__main__":
    sys.exit(main())
