#!/usr/bin/env python3

############################################################################
#
# MODULE:       v.building.outline
# AUTHOR(S):    The lidar.buildings maintainers
# PURPOSE:      Draws regular footprints from a raster of buildings, and from points if given.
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
# % description: Draws regular footprints from a raster of buildings, and from points if given.
# % keyword: vector
# % keyword: LIDAR
# % keyword: buildings
# % keyword: generalization
# %end
# %option G_OPT_R_INPUT
# % key: buildings
# % required: yes
# % description: Raster whose cells are buildings unless NULL or 0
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
# % required: yes
# % description: Footprints
# %end
# %option
# % key: method
# % type: string
# % required: no
# % description: Outline method
# % guisection: Outlines
# % options: auto,regular,planes,alpha,lines
# % descriptions: auto;The method planes if points are given, and otherwise regular;regular;Straight walls and right angles along the edge of the region;planes;The projection of the roof planes in the points, regularised (Höfle et al.);alpha;Alpha shape, Douglas-Peucker and RANSAC lines (Kim and Shan);lines;Weighted least-squares lines through the edge and its split pulses (Wang et al.)
# % answer: auto
# %end
# %option
# % key: min_area
# % type: double
# % required: no
# % description: Minimum area of a building in square metres
# % guisection: Outlines
# % answer: 4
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
# %option
# % key: preset
# % type: string
# % required: no
# % description: The form of a method that comes from a paper
# % guisection: Outlines (other methods)
# % options: adapted,published
# % descriptions: adapted;With our changes, which give better results on today's scans;published;With the paper's own steps and values, which docs/methods.md lists
# % answer: adapted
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
# % description: Default: from the point spacing (alpha), 2.0 (published alpha)
# % guisection: Outlines (other methods)
# % label: Radius of the alpha shape [metres]
# %end
# %option
# % key: tolerance
# % type: double
# % required: no
# % description: Default: from the point spacing (alpha), from the point spacing (published alpha)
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
# % key: max_angle
# % type: double
# % required: no
# % description: Default: 10 (published alpha). See Kim and Shan
# % guisection: Outlines (other methods)
# % label: Maximum mean angle between neighbouring normals [degrees]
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

    return launch("v.building.outline", options, flags)


if __name__ == "__main__":
    sys.exit(main())
