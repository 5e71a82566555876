"""The short help. It imports nothing, so that it comes at once."""

USAGE = """\
usage: lidar-buildings INPUT... -o FILE [-o FILE...] [options]

Finds the buildings in an airborne laser scan, and models them in 3D.

  INPUT              LAS, LAZ, COPC or XYZ files, archives or folders of them, or a DSM
  -o FILE            an output, whose suffix chooses the format:
                       .gpkg                     footprints, roof planes and models, for GIS
                       .city.json, .city.jsonl   CityJSON
                       .glb, .obj                meshes
                       .html                     a report with a map and what to check
                       .tif                      the terrain
                       .las, .laz                the points, classified
  --tiles FOLDER     3D Tiles, for a web map
  --crs CRS          the CRS to work in, such as EPSG:25832; by default the scan's own
  --footprints FILE  model these footprints; any vector file in any CRS
  --changes          check those footprints against the scan; writes .gpkg and .html
  --split            split buildings that touch into single houses
  --overwrite        replace outputs that exist
  --prepare          compile now what the first run would, as for a container
  --help-all         show all options

examples:
  lidar-buildings tile.laz -o town.gpkg -o report.html
  lidar-buildings dsm.tif -o town.city.json -o terrain.tif
  lidar-buildings tiles/ --footprints cadastre.shp --changes -o changes.gpkg
"""
