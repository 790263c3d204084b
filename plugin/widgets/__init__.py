"""The dock and its panels. They know QGIS or the viewer only as a `Host`."""
