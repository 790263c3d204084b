"""The real host: layers, styles, the map tool and Processing."""
