"""Fills a folder for the tests: the installed plugin, the command, a scan and a cadastre."""

import json
import sys
import zipfile
from pathlib import Path

import lidar_buildings
from tools import qgis_plugin
from tools.grass_project import write_command

folder = Path(sys.argv[1])
with zipfile.ZipFile(qgis_plugin.build(folder / "plugin.zip")) as archive:
    archive.extractall(folder / "profiles/default/python/plugins")

write_command(folder)

truth = lidar_buildings.simulate_town(folder / "town.laz")
features = [
    {"type": "Feature", "properties": {"name": b.id}, "geometry": b.footprint.__geo_interface__}
    for b in truth
]
crs = {"type": "name", "properties": {"name": "EPSG:32633"}}
cadastre = {"type": "FeatureCollection", "crs": crs, "features": features}
(folder / "cadastre.geojson").write_text(json.dumps(cadastre))
