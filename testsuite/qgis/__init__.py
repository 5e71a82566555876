"""The tests of the QGIS plugin. tools/test-qgis runs them, and CI does not."""
