"""QGIS draws a scene's first three bands, which in a hyperspectral one are three noisy violets."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsMultiBandColorRenderer, QgsProject, QgsRasterLayer
from qgis.gui import QgsMapLayerComboBox

from ...solver.errors import UnmixError
from ...solver.raster import natural_colour_bands, open_scene
from ..qt import QtWidgets, tr
from ..widgets.parts import link_label, tip
from ..worker import Runner, Worker
from .layers.styles import set_channels
from .sources import file_of

_FIRST_THREE = [1, 2, 3]
_MANY_BANDS = 12  # with fewer, and no wavelengths, no other three are known to be better
_VISIBLE_NM = (400, 700)
_BLOCKS, _PIXELS_A_BLOCK = 8, 20_000  # that the stretch is taken from


class _Colouring(NamedTuple):
    bands: list[int]  # red, green and blue, from 1
    limits: np.ndarray  # (3, 2), as the values are stored
    is_natural: bool


class NaturalColourOffer(QtWidgets.QWidget):
    """One link, which is there only while the picked layer is drawn in its first three bands."""

    def __init__(self, picker: QgsMapLayerComboBox) -> None:
        super().__init__()
        self.setObjectName("naturalColourOffer")
        self._picker, self._runner = picker, Runner(self)
        self._colouring: _Colouring | None = None
        self._watched = ""  # the layer's id
        self.link = link_label("", lambda _: self._accept())
        self.link.setToolTip(tip(tr("QGIS draws this scene in its first three bands.")))
        layout = QtWidgets.QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.link)
        picker.currentIndexChanged.connect(self._follow_layer)
        self._follow_layer()

    def _follow_layer(self, *_: Any) -> None:
        if (before := QgsProject.instance().mapLayer(self._watched)) is not None:
            before.rendererChanged.disconnect(self._consider)
        layer = self._picker.currentLayer()
        self._watched = layer.id() if layer is not None else ""
        if layer is not None:
            layer.rendererChanged.connect(self._consider)
        self._consider()

    def _consider(self) -> None:
        self._runner.abandon()
        self._offer(None)
        layer = self._picker.currentLayer()
        if _is_in_first_three(layer):
            try:
                path, count = file_of(layer), layer.bandCount()
            except UnmixError:  # the scene's own line says why it cannot be read
                return
            self._runner.start(lambda job: _colouring(path, count, job), self._offer)

    def _offer(self, colouring: _Colouring | None) -> None:
        self._colouring = colouring
        if colouring:
            natural, false = tr("Show the scene in natural colour"), tr("Show the scene in false colour")
            self.link.setText(f'<a href="colour">{natural if colouring.is_natural else false}</a>')
        if not colouring or self.parent() is not None:  # without a parent it would open as a window
            self.setVisible(bool(colouring))

    def _accept(self) -> None:
        layer, colouring = self._picker.currentLayer(), self._colouring
        if layer is None or colouring is None:
            return
        provider, opacity = layer.dataProvider(), layer.renderer().opacity()
        limits = [
            (stored * provider.bandScale(band) + provider.bandOffset(band)).tolist()
            for band, stored in zip(colouring.bands, colouring.limits)
        ]
        set_channels(layer, colouring.bands, limits)
        layer.renderer().setOpacity(opacity)
        layer.triggerRepaint()
        layer.emitStyleChanged()
        QgsProject.instance().setDirty(True)


def _is_in_first_three(layer: QgsRasterLayer | None) -> bool:
    if not isinstance(layer, QgsRasterLayer) or layer.bandCount() <= len(_FIRST_THREE):
        return False
    renderer = layer.renderer()
    return isinstance(renderer, QgsMultiBandColorRenderer) and renderer.usesBands() == _FIRST_THREE


def _colouring(path: str, layer_bands: int, job: Worker) -> _Colouring | None:
    """None if no other bands would do better, or if QGIS's bands are not the scene's."""
    with open_scene([path], cancelled=job.cancelled) as scene:
        chosen = list(natural_colour_bands(scene.bands))
        wavelength_nm, bands = scene.bands.wavelength_nm[chosen], [band + 1 for band in chosen]
        is_natural = bool(np.all((_VISIBLE_NM[0] <= wavelength_nm) & (wavelength_nm <= _VISIBLE_NM[1])))
        is_better = bands != _FIRST_THREE and (is_natural or layer_bands > _MANY_BANDS)
        if not is_better or scene.bands.count != layer_bands:
            return None
        parts = []
        for window in _spread(scene.windows()):
            if job.cancelled():
                return None
            block = scene.read(window)
            pixels = np.flatnonzero(block.complete(np.array(chosen)))
            parts.append(block.raw[:, chosen][pixels[:: 1 + len(pixels) // _PIXELS_A_BLOCK]])
    values = np.concatenate(parts).astype(float)
    if not len(values):
        return None
    dark, bright, brightest = np.percentile(values, (1, 90, 99), axis=0)
    white = np.minimum(
        brightest, 2 * bright - dark
    )  # or some clouds or white roofs would darken all the rest
    return _Colouring(bands, np.column_stack([dark, white]), is_natural)


def _spread(windows: Sequence[Any]) -> Sequence[Any]:
    step = 1 + (len(windows) - 1) // _BLOCKS
    return windows[step // 2 :: step]
