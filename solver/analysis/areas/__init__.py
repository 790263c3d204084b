"""Areas with intervals: draw a random sample of pixels, and correct the map by their labels."""
