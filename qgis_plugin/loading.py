"""Loads the results into the project, with the styles that the GeoPackage carries."""

from __future__ import annotations

import math
from typing import Any

from osgeo import gdal
from qgis import core

_LOWERED_BY = "terrain_lowered_by"  # the project's variable that the models' style reads
_processors: list[_Finish] = []  # QGIS keeps no reference to Python's side of them


class _Finish(core.QgsProcessingLayerPostProcessorInterface):
    def postProcessLayer(self, layer: Any, context: core.QgsProcessingContext, _: Any) -> None:
        if isinstance(layer, core.QgsVectorLayer):
            layer.loadDefaultStyle()
            return
        layer.setRenderer(core.QgsHillshadeRenderer(layer.dataProvider(), 1, 315, 45))
        if node := context.project().layerTreeRoot().findLayer(layer.id()):
            # Before 3.32 QGIS takes no order for the layers, and this one would hide the rest.
            group = node.parent()
            group.addChildNode(node.clone())
            group.removeChildNode(node)
        if hasattr(core, "QgsRasterDemTerrainProvider"):  # before 3.26 a project has no terrain
            _set_terrain(context.project(), layer)


def _set_terrain(project: core.QgsProject, layer: core.QgsRasterLayer) -> None:
    """A 3D view opens on a height of 0, and shows nothing of a town that lies far over that.

    So it gets a lowered view of the terrain. QGIS's own offset would lower the camera too.
    """
    lowest = math.floor(layer.dataProvider().bandStatistics(1).minimumValue)
    terrain = core.QgsRasterDemTerrainProvider()
    lowered = gdal.Translate(
        "", layer.source(), format="VRT", scaleParams=[[0, 1, -lowest, 1 - lowest]]
    )
    unlisted = core.QgsRasterLayer(lowered.GetMetadata("xml:VRT")[0], f"Terrain, less {lowest}")
    terrain.setLayer(project.addMapLayer(unlisted, addToLegend=False))
    project.elevationProperties().setTerrainProvider(terrain)
    core.QgsExpressionContextUtils.setProjectVariable(project, _LOWERED_BY, lowest)


def load(
    context: core.QgsProcessingContext, geopackage: str, layers: dict[str, str], terrain: str = ""
) -> None:
    """`layers` has the title of each layer of the GeoPackage, from the top down."""
    sources = {f"{geopackage}|layername={name}": title for name, title in layers.items()}
    sources |= {terrain: "Terrain"} if terrain else {}
    hints = core.QgsProcessingUtils.LayerHint
    for place, (source, title) in enumerate(sources.items()):
        kind = hints.Raster if source == terrain else hints.Vector
        details = core.QgsProcessingContext.LayerDetails(title, context.project(), title, kind)
        details.forceName, details.layerSortKey = True, len(sources) - place
        _processors.append(_Finish())
        details.setPostProcessor(_processors[-1])
        context.addLayerToLoadOnCompletion(source, details)
