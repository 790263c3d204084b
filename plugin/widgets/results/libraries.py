"""Naming a result's materials from a spectral library."""

from __future__ import annotations

from ...qt import QtWidgets, tr
from ..scene.settings_panel import LIBRARY_FILES
from ..session import Session
from . import edits

_LAST_LIBRARY = "BlindUnmixing/last-library-v1"


def name_from(session: Session, path: str) -> None:
    if path:
        session.host.settings.setValue(_LAST_LIBRARY, path)
        session.edit(edits.match_library(path))


def ask_for_file(session: Session, parent: QtWidgets.QWidget) -> None:
    title = tr("Choose a spectral library")
    name_from(session, QtWidgets.QFileDialog.getOpenFileName(parent, title, _last(session), LIBRARY_FILES)[0])


def ask_for_folder(session: Session, parent: QtWidgets.QWidget) -> None:
    title = tr("Choose a folder of spectra")
    name_from(session, QtWidgets.QFileDialog.getExistingDirectory(parent, title, _last(session)))


def _last(session: Session) -> str:
    return str(session.host.settings.value(_LAST_LIBRARY, ""))
