"""The three ways in which releases of the EnMAP-Box have stored a spectrum's dictionary as bytes."""

from __future__ import annotations

import json
import pickletools
import struct
from contextlib import suppress
from typing import Any

_PLAIN = ("INT", "LONG", "FLOAT", "UNICODE")  # in the names of the pickle opcodes that carry a value
_CONSTANTS = {"NONE": None, "NEWTRUE": True, "NEWFALSE": False}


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
    for opcode, argument, _ in pickletools.genops(blob):
        name = opcode.name
        if name == "MARK":
            stacks.append([])
        elif name in ("EMPTY_LIST", "EMPTY_DICT"):
            stacks[-1].append([] if name == "EMPTY_LIST" else {})
        elif name in ("APPEND", "APPENDS"):
            items = stacks.pop() if name == "APPENDS" else [stacks[-1].pop()]
            stacks[-1][-1].extend(items)
        elif name in ("SETITEM", "SETITEMS"):
            items = stacks.pop() if name == "SETITEMS" else [stacks[-1].pop(-2), stacks[-1].pop()]
            stacks[-1][-1].update(zip(items[::2], items[1::2]))
        elif name.endswith(("PUT", "MEMOIZE")):
            memo[len(memo) if argument is None else argument] = stacks[-1][-1]
        elif name.endswith("GET"):
            stacks[-1].append(memo[argument])
        elif name in _CONSTANTS or any(kind in name for kind in _PLAIN):
            stacks[-1].append(_CONSTANTS.get(name, argument))
        elif name not in ("PROTO", "FRAME", "STOP"):
            raise ValueError(f"{name} is not plain data")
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
