"""How fluid the scatter plot is on a large scene: `python benchmarks/scatter.py SCENE`.

Prints one line of JSON. `frame_seconds` is one redraw of the plot while it is zoomed, and `outline_seconds`
is from the end of a drag until the sample's pixels are lit. `lighting_over_read` is the search for all the
scene's pixels within the outline, over a pass that only reads them.
"""

import json
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from blindunmix.solver.options import Options
from blindunmix.solver.pipeline import run
from blindunmix.solver.pipeline.blocks import each_block, open_with
from blindunmix.solver.pipeline.monitor import unwatched
from blindunmix.solver.pipeline.scatter import Outline, in_plane, pixels_within, scatter_of


def seconds(work, repeats=3):
    """The median of several tries."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def measure(scene, folder):
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    from blindunmix.plugin.qt import QtWidgets
    from blindunmix.plugin.widgets.plots.window.scatter_plot import ScatterPlot

    def read():
        with open_with([scene], Options()) as opened:
            sum(each_block(opened, lambda block: len(block.raw), unwatched))

    def zoom():
        plot.plotItem.vb.scaleBy((0.99, 0.99))
        plot.grab()

    def choose():
        plot.show_outline(corners, Outline(corners).holds(*points.T))
        plot.grab()

    application = QtWidgets.QApplication([])
    result = run([scene], folder, Options())
    scatter = scatter_of(result)
    plane, turns = scatter.axes[:, :2], np.linspace(0, 2 * np.pi, 200)
    points = in_plane(scatter.spectra, plane)
    corners = points.mean(axis=0) + points.std(axis=0) * np.column_stack([np.cos(turns), np.sin(turns)])
    plot = ScatterPlot()
    plot.resize(1100, 650)
    plot.show_points(points, np.zeros((len(points), 3)), ("", ""))
    plot.show_all()
    plot.show()
    application.processEvents()
    lighting = seconds(lambda: pixels_within(result, plane, Outline(corners)))
    return {
        "frame_seconds": seconds(zoom, 21),
        "outline_seconds": seconds(choose),
        "lighting_seconds": lighting,
        "lighting_over_read": lighting / seconds(read),
    }


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as home:
        figures = measure(sys.argv[1], Path(home, "result"))
    print(json.dumps({name: round(value, 3) for name, value in figures.items()}))
