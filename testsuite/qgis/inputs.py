"""Fills a folder for the tests: the installed plugin, the command, a scan and a cadastre."""

import json
import shlex
import sys
import zipfile
from pathlib import Path

import lidar_buildings
from tools import qgis_plugin

folder = Path(sys.argv[1])
with zipfile.ZipFile(qgis_plugin.build(folder / "plugin.zip")) as archive:
    archive.extractall(folder / "profiles/default/python/plugins")

command = folder / "lidar-buildings"
library, python = (shlex.quote(str(own)) for own in (qgis_plugin.ROOT / "lib", sys.executable))
command.write_text(f'#!/bin/sh\nPYTHONPATH={library} exec {python} -m lidar_buildings.shell "$@"\n')
command.chmod(0o755)

truth = lidar_buildings.simulate_town(folder / "town.laz")
features = [
    {"type": "Feature", "properties": {"name": b.id}, "geometry": b.footprint.__geo_interface__}
    for b in truth
]
crs = {"type": "name", "properties": {"name": "EPSG:32633"}}
cadastre = {"type": "FeatureCollection", "crs": crs, "features": features}
(folder / "cadastre.geojson").write_text(json.dumps(cadastre))
