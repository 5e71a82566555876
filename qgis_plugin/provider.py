"""Puts the two tools, and the setting for the command's path, into Processing."""

from __future__ import annotations

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingProvider

from .algorithms import CheckCadastre, FindBuildings
from .command import PATH_SETTING


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "lidarbuildings"

    def name(self) -> str:
        return "lidar.buildings"

    def load(self) -> bool:
        label = "Path of the command lidar-buildings, if it is not on PATH"
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        ProcessingConfig.addSetting(Setting(self.name(), PATH_SETTING, label, "", Setting.FILE))
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(PATH_SETTING)

    def loadAlgorithms(self) -> None:
        self.addAlgorithm(FindBuildings())
        self.addAlgorithm(CheckCadastre())


class Plugin:
    def initProcessing(self) -> None:
        self._provider = Provider()
        QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        QgsApplication.processingRegistry().removeProvider(self._provider)
