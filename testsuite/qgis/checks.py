"""Runs in QGIS's Python, in the folder that inputs.py has filled."""

import importlib
import sys
import unittest
from collections import Counter
from pathlib import Path

from osgeo import gdal
from qgis import core

HERE = Path.cwd()
APPLICATION = core.QgsApplication([], True, str(HERE / "settings"))
APPLICATION.initQgis()
sys.path += [
    f"{APPLICATION.pkgDataPath()}/python/plugins",
    f"{HERE}/profiles/default/python/plugins",
]
processing = importlib.import_module("processing")
importlib.import_module("processing.core.Processing").Processing.initialize()
CONFIG = importlib.import_module("processing.core.ProcessingConfig").ProcessingConfig
PLUGIN = importlib.import_module("lidar_buildings_qgis").classFactory(None)
PLUGIN.initProcessing()
PROJECT = core.QgsProject.instance()
FIND, CHECK = "lidarbuildings:findbuildings", "lidarbuildings:checkcadastre"
SCAN = {"INPUT": str(HERE / "town.laz")}


def cadastre():
    return core.QgsVectorLayer(str(HERE / "cadastre.geojson"))


def loaded(title):
    (layer,) = PROJECT.mapLayersByName(title)
    return layer


def labels(layer):
    """Of the style's rule that draws each feature."""
    rules, context = layer.renderer().rootRule().children(), core.QgsRenderContext()
    found = Counter()
    for feature in layer.getFeatures():
        context.expressionContext().setFields(layer.fields())
        context.expressionContext().setFeature(feature)
        found[next(rule.label() for rule in rules if rule.isFilterOK(feature, context))] += 1
    return found


class Feedback(core.QgsProcessingFeedback):
    def __init__(self, cancels_at=None):
        super().__init__()
        self.stages, self.cancels_at = [], cancels_at

    def setProgressText(self, text):
        self.stages.append(text)
        if text == self.cancels_at:
            self.cancel()


class Checks(unittest.TestCase):
    def setUp(self):
        PROJECT.clear()
        CONFIG.setSettingValue("LIDAR_BUILDINGS_COMMAND", str(HERE / "lidar-buildings"))

    def test_found_buildings_load_with_their_styles(self):
        feedback, outputs = Feedback(), {"OUTPUT": f"{HERE}/a b.gpkg", "TERRAIN": f"{HERE}/a.tif"}
        processing.runAndLoadResults(FIND, SCAN | outputs, feedback=feedback)
        self.assertIn("Modelling buildings...", feedback.stages)
        count = cadastre().featureCount()
        self.assertEqual(loaded("Footprints").featureCount(), count)
        self.assertGreater(labels(loaded("Footprints"))["Sure: 0.9 or more"], count / 2)
        self.assertEqual(loaded("Models").crs().authid(), "EPSG:32633")
        self.assertEqual(loaded("Terrain").renderer().type(), "hillshade")

    def test_a_loaded_dsm_and_a_selection_of_footprints(self):
        processing.run(FIND, SCAN | {"OUTPUT": f"{HERE}/b.gpkg", "TERRAIN": f"{HERE}/dsm.tif"})
        gdal.Rasterize(
            gdal.Open("dsm.tif", gdal.GA_Update),
            "b.gpkg",
            layers=["footprints"],
            attribute="roof_height",
        )
        given = PROJECT.addMapLayer(cadastre())
        given.selectByIds([0, 1])
        source = core.QgsProcessingFeatureSourceDefinition(given.id(), selectedFeaturesOnly=True)
        values = {
            "LAYER": core.QgsRasterLayer(f"{HERE}/dsm.tif"),
            "FOOTPRINTS": source,
            "ID": "name",
        }
        processing.runAndLoadResults(FIND, values | {"LOD": 0, "OUTPUT": "TEMPORARY_OUTPUT"})
        ids = {feature["building_id"] for feature in loaded("Models").getFeatures()}
        self.assertEqual(ids, {feature["name"] for feature in given.selectedFeatures()})

    def test_a_cadastre_in_another_crs_is_checked(self):
        given = cadastre()
        given.setSubsetString("name <> 'hip'")
        moved = {"INPUT": given, "TARGET_CRS": "EPSG:3857", "OUTPUT": "memory:"}
        values = {"FOOTPRINTS": processing.run("native:reprojectlayer", moved)["OUTPUT"]}
        processing.runAndLoadResults(CHECK, SCAN | values | {"OUTPUT": "TEMPORARY_OUTPUT"})
        self.assertEqual(labels(loaded("Changes")), {"unchanged": given.featureCount(), "new": 1})

    def test_several_runs_as_in_a_batch(self):
        for name in ("first", "second"):
            processing.runAndLoadResults(FIND, SCAN | {"LOD": 0, "OUTPUT": f"{HERE}/{name}.gpkg"})
        self.assertEqual(len(PROJECT.mapLayersByName("Footprints")), 2)
        tool = APPLICATION.processingRegistry().algorithmById(FIND)
        self.assertTrue(tool.flags() & tool.FlagSupportsBatch)

    def test_cancelling_leaves_nothing(self):
        before, feedback = set(HERE.iterdir()), Feedback("Classifying points...")
        processing.run(FIND, SCAN | {"OUTPUT": f"{HERE}/c.gpkg"}, feedback=feedback)
        self.assertEqual(set(HERE.iterdir()), before)

    def test_the_commands_error_is_shown(self):
        with self.assertRaisesRegex(core.QgsProcessingException, "gone.laz> does not exist"):
            processing.run(FIND, {"INPUT": f"{HERE}/gone.laz", "OUTPUT": "TEMPORARY_OUTPUT"})

    def test_a_missing_command_says_how_to_install_it(self):
        CONFIG.setSettingValue("LIDAR_BUILDINGS_COMMAND", "")
        with self.assertRaisesRegex(core.QgsProcessingException, "pip install"):
            processing.run(FIND, SCAN | {"OUTPUT": "TEMPORARY_OUTPUT"})


unittest.main()
