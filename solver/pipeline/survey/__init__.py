"""The one pass that samples a scene."""
