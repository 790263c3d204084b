"""Raw pixels to a few coordinates. This is the only arithmetic that touches every value of a scene."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Callable

import numpy as np

from ..linalg import clip_at_zero, product

_CHUNK_VALUES = 2**17  # as float32, stays in a core's cache
_FEW_BANDS = 16  # the basis then leaves so little that most pixels would need double precision
_TRUSTED_REMAINDER = 2e-5  # of a pixel's energy; below it, float32 rounding is over 1% of the remainder


class Projector:
    """Gives pixels' coordinates in an orthonormal basis over the used bands, and their energy outside it."""

    def __init__(
        self,
        basis: np.ndarray,
        used: np.ndarray,
        scale: np.ndarray,
        offset: np.ndarray,
        exact_remainder: bool = False,
        convert: Callable[[np.ndarray], np.ndarray] | None = None,
    ) -> None:
        """`convert` takes values in the scene's units to those in which they mix linearly."""
        self._basis, self._used, self._exact, self._convert = basis, used, exact_remainder, convert
        self._padded = np.pad(basis, ((0, 0), (0, -basis.shape[1] % 4)))  # BLAS is quickest on fours
        self._scale, self._offset = scale[used], offset[used]
        # One gain for all bands can wait until the pixel is a few numbers.
        self._uniform = bool(np.all(self._scale == self._scale[0]) and not self._offset.any() and not convert)
        self._gain = float(self._scale[0]) if self._uniform else 1.0
        edges = [0, *(np.flatnonzero(np.diff(used) != 1) + 1), len(used)]
        self._runs = [(slice(a, b), slice(used[a], used[b - 1] + 1)) for a, b in zip(edges, edges[1:])]

    def __call__(self, raw: np.ndarray, pixels: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """`raw` is (pixels, all bands), of any type and layout. Gives (axes, pixels) and (pixels)."""
        with np.errstate(all="ignore"):  # fill may overflow
            if self._basis.shape[1] == len(self._used):
                return self._rotate(raw, pixels)
            if self._exact and len(self._used) <= _FEW_BANDS:
                return self._project(raw, pixels, np.float64)[:2]
            coordinates, remainder, energy = self._project(raw, pixels, np.float32)
            if self._exact and len(redo := np.flatnonzero(~(remainder > _TRUSTED_REMAINDER * energy))):
                again = redo if pixels is None else pixels[redo]
                coordinates[:, redo], remainder[redo], _ = self._project(raw, again, np.float64)
            return coordinates, remainder

    def _rotate(self, raw: np.ndarray, pixels: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """Nothing lies outside a complete basis, so single precision will do."""
        count = len(raw if pixels is None else pixels)
        turn = (self._basis.T * self._gain).astype(np.float32)
        coordinates = np.empty((len(turn), count), np.float32)
        for part, chunk in self._chunks(raw, pixels, np.float32):
            product(turn, chunk.T, out=coordinates[:, part])
        return coordinates, np.zeros(count, np.float32)

    def _project(
        self, raw: np.ndarray, pixels: np.ndarray | None, dtype: type
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The coordinates, the energy outside them, and all the energy."""
        count, axes = len(raw if pixels is None else pixels), self._basis.shape[1]
        basis: np.ndarray = self._padded.astype(dtype, order="C")
        coordinates = np.empty((axes, count))
        energy: np.ndarray = np.empty(count, dtype)
        for part, chunk in self._chunks(raw, pixels, dtype):
            if chunk.flags.c_contiguous:
                coordinates[:, part] = product(chunk, basis).T[:axes]
                np.matmul(chunk[:, None], chunk[:, :, None], out=energy[part, None, None])
            else:
                coordinates[:, part] = product(basis.T[:axes], chunk.T)
                np.einsum("ij,ij->i", chunk, chunk, out=energy[part])
        if self._gain != 1:
            coordinates *= self._gain
            energy = energy.astype(float) * self._gain**2
        remainder = energy - np.einsum("in,in->n", coordinates, coordinates)
        return coordinates, clip_at_zero(remainder), energy

    def _chunks(
        self, raw: np.ndarray, pixels: np.ndarray | None, dtype: type
    ) -> Iterator[tuple[slice, np.ndarray]]:
        """Slices of the pixels, each with its (pixels, used bands) values, but for a gain that all share."""
        count, bands = len(raw if pixels is None else pixels), len(self._used)
        step = max(1, _CHUNK_VALUES // bands)
        # numpy is slow along a short axis, so a few bands are always laid out band by band.
        by_pixel = raw.strides[1] <= raw.strides[0] and bands > _FEW_BANDS
        buffer: np.ndarray = np.empty((step, bands), dtype) if by_pixel else np.empty((bands, step), dtype).T
        scale, offset = self._scale.astype(dtype), self._offset.astype(dtype)
        for start in range(0, count, step):
            part = slice(start, start + step)
            chunk = buffer[: min(step, count - start)]
            stored = raw[part] if pixels is None else _rows(raw, pixels[part])
            for target, source in self._runs:
                chunk[:, target] = stored[:, source]
            if not self._uniform:
                chunk *= scale
                chunk += offset
            if self._convert:
                chunk[:] = self._convert(chunk)
            yield part, chunk


def _rows(raw: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """`raw[pixels]`. Gathering along the axis that lies together in memory is several times as fast."""
    if raw.flags.c_contiguous:
        return raw.take(pixels, axis=0)
    return raw.T.take(pixels, axis=1).T if raw.flags.f_contiguous else raw[pixels]
