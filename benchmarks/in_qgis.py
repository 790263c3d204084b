"""Time the plugin in the real QGIS desktop: `python benchmarks/in_qgis.py SCENE`.

Prints one line of JSON: `seconds` from pressing Unmix until the maps are drawn on the canvas,
`spectra_seconds` until the spectra are plotted, and `longest_stall_seconds` of the event loop meanwhile.
`rename_seconds` is until a new name is in the Layers panel. On a large scene there are also the seconds until
a coarse map is drawn after Unmix (`coarse_seconds`), a step (`step_seconds`) and Cover (`cover_seconds`).
Needs `qgis` and `xvfb-run`. QGIS runs this same file for the measuring.
"""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import traceback
from pathlib import Path
from typing import Callable

SCENE, ANSWER = "BLINDUNMIX_BENCHMARK_SCENE", "answer.json"
SETTINGS = "[PythonPlugins]\nblindunmix=true\n[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n"


def launch(scene: str) -> None:
    qgis, xvfb = shutil.which("qgis"), shutil.which("xvfb-run")
    if not qgis or not xvfb:
        sys.exit("This needs qgis and xvfb-run.")
    script = Path(__file__).resolve()
    with tempfile.TemporaryDirectory() as home:
        profile = Path(home, "profiles", "default")
        for folder in ("QGIS", "python/plugins"):
            (profile / folder).mkdir(parents=True)
        (profile / "QGIS" / "QGIS3.ini").write_text(SETTINGS)
        (profile / "python" / "plugins" / "blindunmix").symlink_to(script.parents[1])
        # A virtual environment on PATH would stand in for QGIS's own Python.
        environment = {**os.environ, "HOME": home, "PATH": os.defpath, SCENE: os.path.abspath(scene)}
        environment.pop("QT_QPA_PLATFORM", None)
        command = [xvfb, "-a", "-s", "-screen 0 1366x768x24", qgis, "--nologo", "--noversioncheck"]
        command += ["--profiles-path", home, "--code", str(script)]
        ran = subprocess.run(command, env=environment, capture_output=True, text=True)
        if not Path(home, ANSWER).exists():
            sys.exit(f"QGIS gave no answer:\n{ran.stderr[-2000:]}")
        print(Path(home, ANSWER).read_text())


def measure() -> dict[str, float]:
    from qgis.core import QgsProject
    from qgis.PyQt.QtCore import QEventLoop, QTimer
    from qgis.utils import iface, plugins

    from blindunmix.plugin.qgis_host.layers.groups import is_coarse
    from blindunmix.plugin.widgets.results.edits import relabel

    beats: list[float] = []

    def wait_until(condition: Callable[[], object]) -> None:
        def beat() -> None:
            beats.append(time.perf_counter())
            if condition():
                loop.quit()

        loop, timer = QEventLoop(), QTimer()
        timer.timeout.connect(beat)
        timer.start(10)
        loop.exec()

    dock, canvas = plugins["blindunmix"].dock, iface.mapCanvas()
    drawn: list[int] = []  # how many layers each finished drawing had
    coarse: list[float] = []  # when each drawing of a coarse map was finished
    plotted: list[float] = []

    def on_drawn() -> None:
        drawn.append(sum(not is_coarse(layer) for layer in canvas.layers()))
        if any(map(is_coarse, canvas.layers())):
            coarse.append(time.perf_counter())

    def to_coarse_map(start: Callable[[], object]) -> float:
        coarse.clear()
        began = time.perf_counter()
        start()
        wait_until(lambda: coarse or not dock.session.busy)
        seconds = (coarse[0] if coarse else time.perf_counter()) - began  # the full map may overtake it
        dock.session.cancel()
        wait_until(lambda: not dock.session.busy and not canvas.isDrawing())
        return seconds

    canvas.mapCanvasRefreshed.connect(on_drawn)
    dock.session.displayed.connect(lambda _: plotted.append(time.perf_counter()))
    iface.mainWindow().setGeometry(0, 0, 1366, 728)
    dock.show()
    if not iface.addRasterLayer(os.environ[SCENE], "scene"):
        raise RuntimeError("QGIS cannot open the scene")
    opened = time.perf_counter()
    wait_until(lambda: any(drawn) and not canvas.isDrawing() and time.perf_counter() > opened + 2)

    beats[:] = [time.perf_counter()]
    dock.scene.button.click()
    wait_until(lambda: not dock.session.busy)
    if dock.session.result is None:
        raise RuntimeError(iface.messageBar().currentItem().text())
    wait_until(lambda: drawn[-1] > 1)
    figures = {
        "seconds": beats[-1] - beats[0],
        "spectra_seconds": plotted[0] - beats[0],
        "longest_stall_seconds": max(later - earlier for earlier, later in zip(beats, beats[1:])),
    }
    if coarse:
        figures["coarse_seconds"] = coarse[0] - beats[0]

    began = time.perf_counter()
    dock.session.edit(relabel(dock.session.result.endmembers[0], name="Loess", named_by="user"))
    wait_until(lambda: not dock.session.busy)
    figures["rename_seconds"] = time.perf_counter() - began
    if not any(layer.name().startswith("Loess") for layer in QgsProject.instance().mapLayers().values()):
        raise RuntimeError("no layer has the new name")
    if coarse:
        figures["step_seconds"] = to_coarse_map(dock.results.count.spin.stepDown)
        figures["cover_seconds"] = to_coarse_map(dock.results.count.answers["cover"].click)
    return figures


def answer() -> None:
    try:
        figures = {name: round(value, 3) for name, value in measure().items()}
        (Path.home() / ANSWER).write_text(json.dumps(figures))
    except Exception:
        traceback.print_exc(file=sys.__stderr__)
    os._exit(0)  # quitting would ask whether to save the project


if SCENE in os.environ:
    from qgis.PyQt.QtCore import QTimer

    QTimer.singleShot(0, answer)
elif __name__ == "__main__":
    launch(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__)
