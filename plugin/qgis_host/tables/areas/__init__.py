"""Areas with intervals in QGIS: draw a sample, label it, and estimate from it."""
