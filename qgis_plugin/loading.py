"""Loads the results into the project, with the styles that the GeoPackage carries."""

from __future__ import annotations

from typing import Any

import qgis.core
from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
)
from qgis.PyQt.QtXml import QDomDocument

# Before QGIS 3.26 each 3D view has its own terrain, and a project has none.
SETS_TERRAIN = hasattr(qgis.core, "QgsRasterDemTerrainProvider")
_ON_TERRAIN = "on a terrain"  # the name of the models' second style
_processors: list[_Finish] = []  # QGIS keeps no reference to Python's side of them


class _Finish(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, has_terrain: bool) -> None:
        super().__init__()
        self._has_terrain = has_terrain and SETS_TERRAIN

    def postProcessLayer(self, layer: QgsMapLayer, context: QgsProcessingContext, _: Any) -> None:
        if layer.type() == QgsMapLayer.RasterLayer:
            layer.setRenderer(qgis.core.QgsHillshadeRenderer(layer.dataProvider(), 1, 315, 45))
            if node := context.project().layerTreeRoot().findLayer(layer.id()):
                # Before 3.32 QGIS takes no order for the layers, and this one would hide the rest.
                group = node.parent()
                group.addChildNode(node.clone())
                group.removeChildNode(node)
            if self._has_terrain:
                terrain = qgis.core.QgsRasterDemTerrainProvider()
                terrain.setLayer(layer)
                context.project().elevationProperties().setTerrainProvider(terrain)
            return
        layer.loadDefaultStyle()
        own, ids, names, *_ = layer.listStylesInDatabase()
        if self._has_terrain and _ON_TERRAIN in names[:own]:
            style = QDomDocument()
            style.setContent(layer.getStyleFromDatabase(ids[names.index(_ON_TERRAIN)])[0])
            layer.importNamedStyle(style)


def load(
    context: QgsProcessingContext, geopackage: str, layers: dict[str, str], terrain: str = ""
) -> None:
    """`layers` has the title of each layer of the GeoPackage, from the top down."""
    sources = {f"{geopackage}|layername={name}": title for name, title in layers.items()}
    sources |= {terrain: "Terrain"} if terrain else {}
    for place, (source, title) in enumerate(sources.items()):
        hints = QgsProcessingUtils.LayerHint
        kind = hints.Raster if source == terrain else hints.Vector
        details = QgsProcessingContext.LayerDetails(title, context.project(), title, kind)
        details.forceName, details.layerSortKey = True, len(sources) - place
        _processors.append(_Finish(bool(terrain)))
        details.setPostProcessor(_processors[-1])
        context.addLayerToLoadOnCompletion(source, details)
