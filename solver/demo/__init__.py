"""A generated scene whose answer is known."""

from .scene import write_demo_scene
from .truth import Truth, score

__all__ = ["Truth", "score", "write_demo_scene"]
