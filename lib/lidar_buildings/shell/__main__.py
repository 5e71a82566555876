"""python -m lidar_buildings.shell, where the command is not on PATH."""

import sys

from lidar_buildings.shell.main import main

if __name__ == "__main__":
    sys.exit(main())
