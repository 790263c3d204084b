"""The three ways in which releases of the EnMAP-Box have stored a spectrum's dictionary as bytes."""

from __future__ import annotations

import io
import json
import struct
from contextlib import suppress
from typing import Any

# The opcodes of a pickle of plain data that have an argument, and the argument's layout.
_NUMBERS = {b"K": "B", b"M": "<H", b"J": "<i", b"G": ">d"}
_TEXTS = {b"X": "<I", b"\x8c": "B"}  # the argument is the length
_PUTS, _GETS = {b"q": "B", b"r": "<I"}, {b"h": "B", b"j": "<I"}
_FRAMING = {b"\x80": "B", b"\x95": "<Q"}
_ARGUMENTS = _NUMBERS | _TEXTS | _PUTS | _GETS | _FRAMING
_CONSTANTS = {b"N": None, b"\x88": True, b"\x89": False}


def decoded(blob: Any) -> Any:
    """None for anything else, such as a feature's geometry."""
    with suppress(ValueError, LookupError, TypeError, AttributeError, RecursionError, struct.error):
        if blob.startswith(b"qbjs"):
            return _qt_container(blob, 8)
        if blob.startswith(b"\x80"):
            return _plain_pickle(blob)
        if blob.lstrip().startswith(b"{"):
            return json.loads(blob)
    return None


def _plain_pickle(blob: bytes) -> Any:
    """A pickle can run code, so it is never loaded: only numbers, text, lists and dictionaries are read."""
    stacks: list[list[Any]] = [[]]  # a mark starts a new one
    memo: dict[Any, Any] = {}
    stream = io.BytesIO(blob)
    while (code := stream.read(1)) != b".":
        layout = _ARGUMENTS.get(code)
        argument = struct.unpack(layout, stream.read(struct.calcsize(layout)))[0] if layout else len(memo)
        if code in _NUMBERS:
            stacks[-1].append(argument)
        elif code in _TEXTS:
            stacks[-1].append(stream.read(argument).decode())
        elif code in _CONSTANTS:
            stacks[-1].append(_CONSTANTS[code])
        elif code == b"(":
            stacks.append([])
        elif code in (b"]", b"}"):
            stacks[-1].append([] if code == b"]" else {})
        elif code in (b"a", b"e"):  # append one, or all since the mark
            items = stacks.pop() if code == b"e" else [stacks[-1].pop()]
            stacks[-1][-1].extend(items)
        elif code in (b"s", b"u"):  # set one item, or all since the mark
            items = stacks.pop() if code == b"u" else [stacks[-1].pop(-2), stacks[-1].pop()]
            stacks[-1][-1].update(zip(items[::2], items[1::2]))
        elif code in _PUTS or code == b"\x94":
            memo[argument] = stacks[-1][-1]
        elif code in _GETS:
            stacks[-1].append(memo[argument])
        elif code not in _FRAMING:
            raise ValueError("not plain data")
    return stacks[-1][-1]


def _qt_container(blob: bytes, start: int, depth: int = 0) -> Any:
    """An object or an array of Qt 5's binary JSON. Its offsets count from its own start."""
    _, kind, table = struct.unpack_from("<3I", blob, start)
    words = struct.unpack_from(f"<{kind >> 1}I", blob, start + table)
    if not kind & 1:
        return [_qt_value(blob, start, word, depth) for word in words]
    entries = ((struct.unpack_from("<I", blob, start + offset)[0], start + offset + 4) for offset in words)
    return {_qt_text(blob, key, word & 16): _qt_value(blob, start, word, depth) for word, key in entries}


def _qt_value(blob: bytes, start: int, word: int, depth: int) -> Any:
    """A word has three bits of type, two of flags, and 27 of a small number or an offset."""
    kind, is_compact, payload = word & 7, word & 8, word >> 5
    if kind == 1:
        return bool(payload)
    if kind == 2 and is_compact:
        return payload - (payload >> 26 << 27)  # signed
    if kind == 2:
        return struct.unpack_from("<d", blob, start + payload)[0]
    if kind == 3:
        return _qt_text(blob, start + payload, is_compact)
    return _qt_container(blob, start + payload, 1) if kind == 4 and not depth else None


def _qt_text(blob: bytes, start: int, is_latin: int) -> str:
    if is_latin:
        return blob[start + 2 : start + 2 + struct.unpack_from("<H", blob, start)[0]].decode("latin-1")
    return blob[start + 4 : start + 4 + 2 * struct.unpack_from("<I", blob, start)[0]].decode("utf-16-le")
