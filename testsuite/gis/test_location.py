"""GRASS is asked for the project in a thread, while the libraries load."""

from lidar_buildings.simulate.town import EPSG
from tools.grass_project import ROOT

BESIDE_IMPORTS = """
import os, sys
from concurrent.futures import ThreadPoolExecutor
from lidar_buildings.gis.location import Location

sys.setswitchinterval(1e-5)
with ThreadPoolExecutor(1) as beside:
    asked = [beside.submit(Location.current) for _ in range(3)]
    while not asked[-1].done():
        os.environ.update({f"PASSING_{n}": "1" for n in range(50)})
        for n in range(50):
            del os.environ[f"PASSING_{n}"]
print(*(own.result().epsg for own in asked))
"""


def test_variables_may_come_and_go_meanwhile(grass):
    """NumPy sets one as it loads, and then removes it."""
    path = f"{ROOT}/lib:{grass.env['PYTHONPATH']}"
    done = grass.attempt("python3", "-c", BESIDE_IMPORTS, env={"PYTHONPATH": path})
    assert done.stdout.split() == [str(EPSG)] * 3, done.stderr
