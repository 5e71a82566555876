#!/usr/bin/env python3

############################################################################
#
# MODULE:       r.lidar.terrain
# AUTHOR(S):    The lidar.buildings maintainers
# PURPOSE:      Makes terrain and surface models from a laser scan, and classifies its ground.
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
# % description: Makes terrain and surface models from a laser scan, and classifies its ground.
# % keyword: raster
# % keyword: LIDAR
# % keyword: terrain
# % keyword: DTM
# % keyword: ground filter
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
# %option G_OPT_R_OUTPUT
# % key: dtm
# % required: no
# % description: Terrain model
# % guisection: Output
# %end
# %option G_OPT_R_OUTPUT
# % key: dsm
# % required: no
# % description: Surface model: the highest point of each cell, gaps filled
# % guisection: Output
# %end
# %option G_OPT_R_OUTPUT
# % key: ndsm
# % required: no
# % description: Height of the surface above the terrain
# % guisection: Output
# %end
# %option G_OPT_R_OUTPUT
# % key: difference
# % required: no
# % description: First minus last echo
# % guisection: Output
# %end
# %option G_OPT_M_DIR
# % key: classified
# % required: no
# % description: LAS or LAZ file, or a folder, for the points with ground and noise classified
# % guisection: Output
# % gisprompt: new,dir,dir
# %end
# %option
# % key: resolution
# % type: double
# % required: no
# % description: Cell size in metres; by default the region's, or with -e from the point spacing
# % guisection: Output
# % options: 0.05-1000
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
# % description: Ground filter
# % guisection: Ground (other methods)
# % options: auto,robust,morphological
# % descriptions: auto;Neural networks that see each place in its surroundings, needs no tuning;robust;Hierarchic robust interpolation (Rottensteiner 2.3);morphological;Openings of falling size that keep large buildings out (Rottensteiner 3.3.1, 4.2.3)
# % answer: auto
# %end
# %option
# % key: preset
# % type: string
# % required: no
# % description: The form of a method that comes from a paper
# % guisection: Ground (other methods)
# % options: adapted,published
# % descriptions: adapted;With our changes, which give better results on today's scans;published;With the paper's own steps and values, which docs/methods.md lists
# % answer: adapted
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
# %flag
# % key: e
# % description: Use the extent of the input, not the region
# % guisection: Output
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
# % required: dtm,dsm,ndsm,difference,classified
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

    return launch("r.lidar.terrain", options, flags)


if __name__ == "__main__":
    sys.exit(main())
