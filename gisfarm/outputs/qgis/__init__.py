"""The QGIS project inside each result, written as XML without QGIS."""
