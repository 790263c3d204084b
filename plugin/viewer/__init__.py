"""A thin host for people without QGIS: one image view beside the same dock."""

from __future__ import annotations

import os
import signal
import sys

from ...solver.errors import UnmixError
from ..dependencies import is_installed


def open_viewer(path: str | None = None) -> int:
    """Show a scene or a result folder until the window is closed. Returns the exit status."""
    if not (is_installed("PyQt5") or is_installed("PyQt6")) or not is_installed("pyqtgraph"):
        raise UnmixError(
            'The viewer needs Qt and pyqtgraph; in the project\'s folder, run pip install ".[viewer]".'
        )
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform not in ("win32", "darwin") and not any(map(os.environ.get, screens)):
        raise UnmixError(
            "There is no display for the viewer; open the result's report.html, or use a desktop."
        )
    try:
        from ..qt import Qt, QtWidgets
        from .window import Window
    except ImportError as error:
        raise UnmixError(f"Qt cannot be loaded ({error}); install the library that it names.") from error
    if path:
        _check(path)
    application = QtWidgets.QApplication.instance()
    if application is None:
        _check_screen()
        for attribute in ("AA_EnableHighDpiScaling", "AA_UseHighDpiPixmaps"):  # always on in Qt 6
            if hasattr(Qt.ApplicationAttribute, attribute):
                QtWidgets.QApplication.setAttribute(getattr(Qt.ApplicationAttribute, attribute))
        application = QtWidgets.QApplication(["blindunmix"])
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # Python hears no Ctrl-C while Qt waits
    window = Window()
    window.show()
    if path:
        window.open(path)
    return application.exec()


def _check(path: str) -> None:
    if not os.path.exists(path) and not (path.startswith("/vsi") or ":" in path[2:]):
        raise UnmixError(f"{path} does not exist; check the path.")


def _check_screen() -> None:
    """Qt aborts the process if it cannot open a window, as when Linux lacks a library. Let a child try."""
    from ..qt import BINDING, QtCore

    if sys.platform == "linux":
        trial = QtCore.QProcess()
        trial.start(sys.executable, ["-c", f"from {BINDING}.QtGui import QGuiApplication as A; A([''])"])
        if trial.waitForFinished() and trial.exitStatus() == trial.ExitStatus.CrashExit:
            raise UnmixError(
                "Qt cannot open a window on this display; check DISPLAY, or install Qt's X11 libraries "
                "(on Debian and Ubuntu: libqt5gui5 and libxcb-cursor0)."
            )
