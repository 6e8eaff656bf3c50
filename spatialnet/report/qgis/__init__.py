"""The styles and the project that a GeoPackage holds for QGIS. They are written as XML, without QGIS."""
