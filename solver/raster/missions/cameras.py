"""Sensors whose files have no names to tell them by, so that only --wavelengths chooses them."""

from __future__ import annotations

from .mission import Mission
from .sensors import Sensor, numbered


class Cameras(Mission):
    # fmt: off
    sensors = {
        "worldview-2": Sensor(
            "WorldView-2 and -3",
            numbered([(425, 50), (480, 60), (545, 70), (605, 40), (660, 60), (725, 40), (832.5, 125),
                      (950, 180)]),
            ["2 3 5 7"], r"worldview3|wv[23]",
        ),
        "rededge": Sensor(
            "MicaSense RedEdge and Altum", numbered([(475, 32), (560, 27), (668, 14), (717, 12), (842, 57)]),
            aliases=r"(micasense)?(rededge(mx|p)?|altum)|micasense", file_order="1 2 3 5 4",
        ),
        "sequoia": Sensor("Parrot Sequoia", numbered([(550, 40), (660, 40), (735, 10), (790, 40)])),
        "phantom-4": Sensor(
            "DJI P4 Multispectral", numbered([(450, 32), (560, 32), (650, 32), (730, 32), (840, 52)])
        ),
        "mavic-3": Sensor(
            "DJI Mavic 3 Multispectral", numbered([(560, 32), (650, 32), (730, 32), (860, 52)])
        ),
    }
    # fmt: on
