"""QGIS runs this as it starts. It saves the dialog, the map and the 3D view in $SHOTS.

$SCAN may name a scan to use in place of the simulated town.
"""

import os
import traceback

import processing
import qgis.utils
from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QEventLoop, QTimer
from qgis.PyQt.QtWidgets import QAction

FIND, WINDOW = "lidarbuildings:findbuildings", qgis.utils.iface.mainWindow()


def save(name, seconds):
    loop = QEventLoop()
    QTimer.singleShot(1000 * seconds, loop.quit)
    loop.exec()
    QgsApplication.primaryScreen().grabWindow(0).save(f"{os.environ['SHOTS']}/{name}.png")


def show():
    WINDOW.setGeometry(0, 0, 1500, 900)
    qgis.utils.loadPlugin("lidar_buildings_qgis")
    qgis.utils.startPlugin("lidar_buildings_qgis")
    ProcessingConfig.setSettingValue("LIDAR_BUILDINGS_COMMAND", os.path.abspath("lidar-buildings"))
    dialog = processing.createAlgorithmDialog(FIND)
    dialog.setGeometry(200, 20, 1000, 820)
    dialog.show()
    save("dialog", 2)
    dialog.close()

    values = {"INPUT": os.environ.get("SCAN", "town.laz"), "OUTPUT": "TEMPORARY_OUTPUT"}
    processing.runAndLoadResults(FIND, values | {"TERRAIN": "TEMPORARY_OUTPUT"})
    project = QgsProject.instance()
    project.setCrs(project.mapLayersByName("Models")[0].crs())
    qgis.utils.iface.mapCanvas().zoomToFullExtent()
    save("map", 4)

    WINDOW.findChild(QAction, "mActionNew3DMapCanvas").trigger()
    for window in QgsApplication.topLevelWidgets():
        if window is not WINDOW and window.isVisible():
            window.setGeometry(300, 100, 1150, 760)
    save("3d from above", 10)
    for widget in QgsApplication.allWidgets():
        if widget.toolTip() == "Tilt down":
            for _ in range(50):
                widget.click()
    save("3d", 10)


def main():
    try:
        show()
    except Exception:
        traceback.print_exc(file=open(2, "w"))  # noqa: SIM115 - QGIS would show it in a dialog
        os._exit(1)
    os._exit(0)


QTimer.singleShot(0, main)
