#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0-or-later
# Written by tools/scripts.py from tools/interface.py. The code is in gis/modules/ of the library.

# %module
# % description: Adds statistics of a laser scan's points to polygons, and keeps the smooth ones.
# % keyword: vector
# % keyword: LIDAR
# % keyword: statistics
# % keyword: roughness
# %end
# %option
# % key: map
# % type: string
# % required: yes
# % description: Polygons that get the columns
# % key_desc: name
# % gisprompt: old,vector,vector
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
# % required: no
# % description: The polygons whose roughness is at most max_roughness=
# % guisection: Output
# % key_desc: name
# % gisprompt: new,vector,vector
# %end
# %option
# % key: max_roughness
# % type: double
# % required: no
# % description: Largest mean roughness in metres; by default from the survey's noise
# % guisection: Statistics
# % options: 0-1000
# %end
# %option
# % key: neighbors
# % type: integer
# % required: no
# % description: Points of a robust plane, of which half plus one count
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
# % label: Largest RMS of a local plane whose slope widens the search [metres]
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
# % required: input,file,points
# % exclusive: input,file,points
# % exclusive: -o,-w
# % requires: max_roughness,output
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

    sys.exit(launch("v.lidar.stats", options, flags))
