#!/usr/bin/env python3

############################################################################
#
# MODULE:       v.lidar.stats
# AUTHOR(S):    The lidar.buildings maintainers
# PURPOSE:      Adds statistics of a laser scan's points to polygons, and keeps the smooth ones.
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
# % description: Adds statistics of a laser scan's points to polygons, and keeps the smooth ones.
# % keyword: vector
# % keyword: LIDAR
# % keyword: statistics
# % keyword: roughness
# %end
# %option G_OPT_V_INPUT
# % key: map
# % required: yes
# % description: Name of a vector map
# % label: Polygons that get the columns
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
# %option G_OPT_V_OUTPUT
# % key: output
# % required: no
# % description: The polygons whose roughness is at most max_roughness=
# % guisection: Output
# %end
# %option
# % key: max_roughness
# % type: double
# % required: no
# % description: Maximum mean roughness in metres; by default from the survey's noise
# % guisection: Statistics
# % options: 0-1000
# %end
# %option
# % key: neighbors
# % type: integer
# % required: no
# % description: Number of points around each point. The roughness is that of the smoother half.
# % guisection: Statistics
# % answer: 32
# % options: 6-256
# %end
# %option
# % key: radius
# % type: double
# % required: no
# % description: Default: twice the point spacing, and at least 0.5. See Höfle 3.1.1
# % guisection: Statistics
# % label: Search radius of the echo ratio [metres]
# %end
# %option
# % key: plane_sigma
# % type: double
# % required: no
# % description: Default: 0.5. See Höfle 3.1.2
# % guisection: Statistics
# % label: Maximum RMS of a local plane whose slope is used to widen the search [metres]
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
# % requires: max_roughness,output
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

    return launch("v.lidar.stats", options, flags)


if __name__ == "__main__":
    sys.exit(main())
