#!/usr/bin/env python3

############################################################################
#
# MODULE:       v.building.assess
# AUTHOR(S):    The lidar.buildings maintainers
# PURPOSE:      Compares footprints with a reference, by area, by object and by size.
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
# % description: Compares footprints with a reference, by area, by object and by size.
# % keyword: vector
# % keyword: buildings
# % keyword: accuracy
# % keyword: statistics
# %end
# %option G_OPT_V_INPUT
# % key: input
# % required: yes
# % description: Name of a vector map
# % label: Footprints to assess
# %end
# %option G_OPT_V_INPUT
# % key: reference
# % required: yes
# % description: Name of a vector map
# % label: Reference footprints
# %end
# %option G_OPT_V_OUTPUT
# % key: output
# % required: no
# % description: Map of what is right, extra and missed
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
# % key: sizes
# % type: double
# % required: no
# % description: Limits of the size classes in square metres
# % guisection: Output
# % multiple: yes
# % answer: 10,30,50,100,200
# %end
# %flag
# % key: r
# % description: Use only what lies in the region
# % guisection: Input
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

    return launch("v.building.assess", options, flags)


if __name__ == "__main__":
    sys.exit(main())
