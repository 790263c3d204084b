"""PNG images, written without an imaging library."""

from __future__ import annotations

import base64
import struct
import zlib

import numpy as np

_INDEXED, _RGBA = 3, 6  # PNG's colour types


def png(image: np.ndarray, palette: np.ndarray | None = None) -> bytes:
    """From (rows, columns, 4) RGBA bytes; or from (rows, columns) that count from 1 into `palette`.

    With a palette (colours, 3), 0 is transparent.
    """
    height, width = image.shape[:2]
    rows = np.pad(image.reshape(height, -1), ((0, 0), (1, 0)))  # each starts with its filter type: none
    packer = zlib.compressobj(strategy=zlib.Z_RLE)  # several times quicker than searching for repeats
    chunks = [
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, _RGBA if palette is None else _INDEXED, 0, 0, 0)
    ]
    if palette is not None:
        chunks += [b"PLTE" + bytes(3) + np.round(palette).astype(np.uint8).tobytes(), b"tRNS\0"]
    chunks += [b"IDAT" + packer.compress(rows.tobytes()) + packer.flush(), b"IEND"]
    framed = (
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def data_address(image: bytes) -> str:
    """A PNG as the source of an <img>."""
    return "data:image/png;base64," + base64.b64encode(image).decode()
