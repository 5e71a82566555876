#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0-or-later
# Written by tools/scripts.py from tools/interface.py. The code is in gis/modules/ of the library.

# %module
# % description: Draws regular footprints from a raster of buildings, and from points if given.
# % keyword: vector
# % keyword: LIDAR
# % keyword: buildings
# % keyword: generalization
# %end
# %option
# % key: buildings
# % type: string
# % required: yes
# % description: Raster whose cells are buildings unless NULL or 0
# % key_desc: name
# % gisprompt: old,cell,raster
# %end
# %option
# % key: input
# % type: string
# % required: no
# % description: LAS, LAZ, COPC or XYZ text files, or folders of them
# % guisection: Input
# % key_desc: name
# % gisprompt: old,file,file
# % multiple: yes
# %end
# %option
# % key: file
# % type: string
# % required: no
# % description: Text file that lists the inputs, one a line
# % guisection: Input
# % key_desc: name
# % gisprompt: old,file,file
# %end
# %option
# % key: points
# % type: string
# % required: no
# % description: 3D vector map of points
# % guisection: Input
# % key_desc: name
# % gisprompt: old,vector,vector
# %end
# %option
# % key: z_unit
# % type: string
# % required: no
# % description: Unit of height, where a file does not say
# % guisection: Input
# % options: meters,feet,us_feet
# %end
# %option
# % key: output
# % type: string
# % required: yes
# % description: Footprints
# % key_desc: name
# % gisprompt: new,vector,vector
# %end
# %option
# % key: method
# % type: string
# % required: no
# % description: Outline method
# % guisection: Outlines
# % options: auto,regular,planes,alpha,lines
# % descriptions: auto;planes with points, else regular;regular;Straight walls and right angles along the edge of the region;planes;The projection of the roof planes in the points, regularised (Höfle et al.);alpha;Alpha shape, Douglas-Peucker and RANSAC lines (Kim and Shan);lines;Weighted least-squares lines through the edge and its split pulses (Wang et al.)
# % answer: auto
# %end
# %option
# % key: min_area
# % type: double
# % required: no
# % description: Smallest building in square metres
# % guisection: Outlines
# % answer: 4
# % options: 0-1000000
# %end
# %option
# % key: max_roughness
# % type: double
# % required: no
# % description: Default: from the survey's noise (planes). See Höfle 3.3
# % guisection: Outlines
# % label: Largest mean roughness of a building [metres]
# %end
# %option
# % key: min_plane_area
# % type: double
# % required: no
# % description: Default: 3 (planes). See Höfle 3.4
# % guisection: Outlines
# % label: Smallest roof plane [square metres]
# %end
# %option
# % key: alpha
# % type: double
# % required: no
# % description: Default: from the point spacing (alpha). See Kim and Shan
# % guisection: Outlines
# % label: Radius of the alpha shape [metres]
# %end
# %option
# % key: tolerance
# % type: double
# % required: no
# % description: Default: from the point spacing (alpha). See Kim and Shan
# % guisection: Outlines
# % label: Tolerance of Douglas-Peucker [metres]
# %end
# %option
# % key: merge_angle
# % type: double
# % required: no
# % description: Default: 15 (lines). See Wang et al. 5.2
# % guisection: Outlines
# % label: Neighbouring lines closer in direction are joined [degrees]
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
# %option
# % key: dtm
# % type: string
# % required: no
# % description: Terrain model to use in place of ground points
# % guisection: Ground
# % key_desc: name
# % gisprompt: old,cell,raster
# %end
# %option
# % key: nprocs
# % type: integer
# % required: no
# % description: Processes; 0 or less means all cores, less that many
# % guisection: Resources
# % answer: 0
# %end
# %option
# % key: memory
# % type: integer
# % required: no
# % description: Memory for all processes in MB; by default half the machine's
# % guisection: Resources
# % options: 1-100000000
# %end
# %option
# % key: workdir
# % type: string
# % required: no
# % description: Folder that keeps finished tiles, so that a run can resume
# % guisection: Resources
# % key_desc: name
# % gisprompt: old,dir,dir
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
# % exclusive: input,file,points
# % exclusive: -o,-w
# %end

import sys
from pathlib import Path

import grass.script as gs

if __name__ == "__main__":
    options, flags = gs.parser()
    root = Path(__file__).resolve().parents[1]
    for folder in (root / "etc" / "lidar.buildings", root / "lib"):
        if (folder / "lidar_buildings").is_dir():
            sys.path.insert(0, str(folder))
    from lidar_buildings.gis.launch import launch

    sys.exit(launch("v.building.outline", options, flags))
