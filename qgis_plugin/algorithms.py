"""The two tools of the Processing toolbox. Each turns its parameters into the command's words."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMapLayer,
    QgsProcessingParameterNumber,
    QgsProviderRegistry,
)

from . import command, loading

Values = dict[str, Any]
_DECLARED = json.loads(Path(__file__).with_name("declared.json").read_text("utf-8"))
_SCANS = "Scans and DSMs (*.laz *.las *.xyz *.zip *.vpc *.vpz *.tif *.tiff *.vrt);;All files (*.*)"
_FORMATS = {
    "OUTPUT": "GeoPackage (*.gpkg)",
    "REPORT": "HTML files (*.html)",
    "TERRAIN": "GeoTIFF (*.tif)",
}
_OF_THE_SCAN = (
    "Give the scan as a file, or as a loaded point cloud or DSM. It needs no classes. Choose a "
    "CRS only if the scan states none, or is in degrees."
)


class _Tool(QgsProcessingAlgorithm):
    def createInstance(self) -> _Tool:
        return type(self)()

    def tags(self) -> list[str]:
        return ["lidar", "las", "laz", "point cloud", "dsm", "footprints", "3d", "cadastre"]

    def _add_inputs(self, footprints: str, *, are_optional: bool) -> None:
        add, kinds = self.addParameter, [QgsProcessing.TypePointCloud, QgsProcessing.TypeRaster]
        add(QgsProcessingParameterFile("INPUT", "Scan or DSM", optional=True, fileFilter=_SCANS))
        add(QgsProcessingParameterMapLayer("LAYER", "Or a loaded one", optional=True, types=kinds))
        add(QgsProcessingParameterCrs("CRS", "CRS, if not the scan's own", optional=True))
        polygons = [QgsProcessing.TypeVectorPolygon]
        add(
            QgsProcessingParameterFeatureSource(
                "FOOTPRINTS", footprints, polygons, None, are_optional
            )
        )
        add(
            QgsProcessingParameterField(
                "ID", _DECLARED["id_column"], None, "FOOTPRINTS", optional=True
            )
        )

    def _add_output(self, name: str, label: str) -> None:
        is_optional = name != "OUTPUT"
        self.addParameter(
            QgsProcessingParameterFileDestination(name, label, _FORMATS[name], None, is_optional)
        )

    def _run(
        self,
        options: list[str],
        values: Values,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, str]:
        """The path of each output that was written."""
        names = (name for name in _FORMATS if self.parameterDefinition(name))
        paths = {name: self.parameterAsFileOutput(values, name, context) for name in names}
        paths = {name: path for name, path in paths.items() if path}
        words = [*self._scan(values, context), *self._footprints(values, context, feedback)]
        words += [*options, "--overwrite", *(f"--output={path}" for path in paths.values())]
        return paths if command.run(words, feedback) else {}

    def _scan(self, values: Values, context: QgsProcessingContext) -> list[str]:
        path = self.parameterAsFile(values, "INPUT", context)
        layer = self.parameterAsLayer(values, "LAYER", context)
        if bool(path) == (layer is not None):
            raise QgsProcessingException("Give the scan either as a file or as a loaded layer.")
        chosen = self.parameterAsCrs(values, "CRS", context)
        words = [_crs_option(chosen), "--reproject"] if chosen.isValid() else []
        if layer is not None:
            parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
            path = parts.get("path") or layer.source()
            if not words and layer.crs().isValid() and not layer.crs().isGeographic():
                words = [_crs_option(layer.crs())]  # the user may have set one that the file lacks
        return [os.path.abspath(path) if os.path.exists(path) else path, *words]

    def _footprints(
        self, values: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> list[str]:
        if self.parameterAsSource(values, "FOOTPRINTS", context) is None:
            return []
        # This copies what is no plain file: a selection, a filter, a database or a scratch layer.
        path, layer = self.parameterAsCompatibleSourceLayerPathAndLayerName(
            values, "FOOTPRINTS", context, ["gpkg", "shp"], "gpkg", feedback
        )
        column = self.parameterAsString(values, "ID", context)
        given = {"footprints": path, "layer": layer, "id-column": column, "columns": "*"}
        return [f"--{name}={value}" for name, value in given.items() if value]


class FindBuildings(_Tool):
    def name(self) -> str:
        return "findbuildings"

    def displayName(self) -> str:
        return "Find buildings"

    def shortHelpString(self) -> str:
        return (
            f"{_DECLARED['find']}\n{_OF_THE_SCAN}\nRed footprints have a low confidence, so look "
            "at those. Open a 3D map view to see the models. For analysis, use the layers "
            "footprints and roofplanes of the GeoPackage."
        )

    def initAlgorithm(self, _: object = None) -> None:
        self._add_inputs(_DECLARED["footprints"], are_optional=True)
        levels = [f"LoD{level}" for level in _DECLARED["levels"]]
        self.addParameter(QgsProcessingParameterBoolean("SPLIT", _DECLARED["split"], False))
        self.addParameter(
            QgsProcessingParameterEnum("LOD", "Level of detail", levels, False, len(levels) - 1)
        )
        self._add_output("OUTPUT", "Buildings")
        self._add_output("TERRAIN", "Terrain")
        self._add_output("REPORT", "Report")

    def processAlgorithm(
        self, values: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, str]:
        level = _DECLARED["levels"][self.parameterAsEnum(values, "LOD", context)]
        split = ["--split"] * self.parameterAsBoolean(values, "SPLIT", context)
        if paths := self._run([f"--lod={level}", *split], values, context, feedback):
            layers = {f"lod{level.replace('.', '')}": "Models", "footprints": "Footprints"}
            loading.load(context, paths["OUTPUT"], layers, paths.get("TERRAIN", ""))
        return paths


class CheckCadastre(_Tool):
    def name(self) -> str:
        return "checkcadastre"

    def displayName(self) -> str:
        return "Check a cadastre"

    def shortHelpString(self) -> str:
        return f"{_DECLARED['check']}\n{_OF_THE_SCAN}"

    def initAlgorithm(self, _: object = None) -> None:
        self._add_inputs(_DECLARED["cadastre"], are_optional=False)
        label, usual = _DECLARED["min_change"]
        real = QgsProcessingParameterNumber.Double
        self.addParameter(QgsProcessingParameterNumber("MIN_AREA", label, real, usual, minValue=0))
        self._add_output("OUTPUT", "Changes")
        self._add_output("REPORT", "Report")

    def processAlgorithm(
        self, values: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, str]:
        options = ["--changes", f"--min-area={self.parameterAsDouble(values, 'MIN_AREA', context)}"]
        if paths := self._run(options, values, context, feedback):
            loading.load(context, paths["OUTPUT"], {"changes": "Changes"})
        return paths


def _crs_option(crs: QgsCoordinateReferenceSystem) -> str:
    is_registered = crs.authid().startswith("EPSG:")
    return f"--crs={crs.authid() if is_registered else crs.toWkt(crs.WKT_PREFERRED)}"
