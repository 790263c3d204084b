"""Files by their GDAL names, whether they lie in a folder or inside a zip or tar archive."""

from __future__ import annotations

import io
import os
import re
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from typing import IO, Any, Callable, NamedTuple

from ...errors import Cancelled, IsCancelled, UnmixError
from ...limits import MAX_HEADER_BYTES
from ...metadata.text import decode, read_text
from .refusals import signature

ARCHIVE = re.compile(r".*\.(zip|tar|tgz|tar\.gz)", re.IGNORECASE)
_INSIDE = re.compile(r"(/vsi(?:zip|tar)/\{?(.*\.(?:zip|tar))\}?)(?:/.*)?", re.IGNORECASE)
_DEPTH = 6  # a Sentinel-2 image lies five folders below the one that holds its product
_MOST_FILES = 20_000

# A scene is opened often, so the latest archive stays unpacked: by its path, size and time.
_latest: dict[tuple[str, int, int], tempfile.TemporaryDirectory[str]] = {}


class _Member(NamedTuple):
    size: int
    packed: bool  # or under a name that GDAL would not find it by
    open: Callable[[], Any]


class _Watched(io.BufferedReader):
    """A file whose reading can be cancelled."""

    def __init__(self, path: str, cancelled: IsCancelled | None) -> None:
        super().__init__(io.FileIO(path))
        self._cancelled = cancelled

    def read(self, size: int | None = -1) -> bytes:
        if self._cancelled and self._cancelled():
            raise Cancelled
        return super().read(size)


def files_under(folder: str) -> list[str]:
    """The files in a folder and below it, within bounds that any one product keeps."""

    def walk() -> Iterator[str]:
        for place, folders, files in os.walk(folder):
            deep = place[len(folder) :].count(os.sep) >= _DEPTH
            folders[:] = [] if deep else sorted(name for name in folders if not _is_hidden(name))
            yield from (os.path.join(place, name) for name in sorted(files) if not _is_hidden(name))

    return list(islice(walk(), _MOST_FILES))


def files_in(folder: str) -> list[str]:
    """The files directly in a folder, which may be one inside an archive; none if it cannot be listed."""
    if inside := _INSIDE.fullmatch(folder):
        with suppress(UnmixError), _members(inside[2]) as members:
            paths = (f"{inside[1]}/{name}" for name in members)
            return sorted(path for path in paths if os.path.dirname(path) == folder)
    with suppress(OSError), os.scandir(folder or ".") as entries:
        return sorted(os.path.join(folder, e.name) for e in entries if e.is_file() and not _is_hidden(e.name))
    return []


def text_of(path: str) -> str:
    if not (inside := _INSIDE.fullmatch(path)):
        return read_text(path, MAX_HEADER_BYTES)
    with _members(inside[2]) as members, members[path[len(inside[1]) + 1 :]].open() as file:
        return decode(file.read(MAX_HEADER_BYTES))


def is_gzipped(archive: str) -> bool:
    """Browsers unpack some downloads and keep their names, so the name does not tell."""
    return signature(archive).startswith(b"\x1f\x8b")


def in_place(archive: str) -> dict[str, bool]:
    """The GDAL name of each file in a zip or a plain tar, and whether GDAL can seek in it."""
    kind = "zip" if archive.lower().endswith(".zip") else "tar"
    with _members(archive) as members:
        return {f"/vsi{kind}/{archive}/{name}": not member.packed for name, member in members.items()}


def unpacked(archive: str, cancelled: IsCancelled | None) -> tempfile.TemporaryDirectory[str]:
    """A folder that lasts as long as it is referred to."""
    status = os.stat(archive)
    if folder := _latest.get(version := (archive, status.st_size, status.st_mtime_ns)):
        return folder
    folder = tempfile.TemporaryDirectory(prefix="blindunmix-")
    try:
        _unpack(archive, folder.name, cancelled)
        for inner in filter(ARCHIVE.fullmatch, files_under(folder.name)):  # EnMAP comes as a zip in a tar
            _unpack(inner, os.path.dirname(inner), cancelled)
            os.remove(inner)
    except BaseException:
        folder.cleanup()
        raise
    _latest.clear()
    _latest[version] = folder
    return folder


def _unpack(archive: str, folder: str, cancelled: IsCancelled | None) -> None:
    with _members(archive, cancelled) as members:
        if (size := sum(member.size for member in members.values())) > shutil.disk_usage(folder).free:
            raise UnmixError(
                f"{os.path.basename(archive)} needs {size / 1e9:.1f} GB in {tempfile.gettempdir()} to be "
                "read; free that space, or unpack it elsewhere and choose its folder."
            )
        for name, member in members.items():
            # Long names of folders are shortened, since Windows limits the length of a path.
            parts = [re.sub(r'[<>:"\\|?*]', "_", part) for part in name.split("/") if part]
            target = os.path.join(folder, *(_short(part) for part in parts[:-1]), parts[-1])
            os.makedirs(os.path.dirname(target), exist_ok=True)
            source: IO[bytes]
            with member.open() as source, open(target, "wb") as copy:
                shutil.copyfileobj(source, copy, 2**20)


def _short(folder: str) -> str:
    return folder if len(folder) <= 16 else f"{zlib.crc32(folder.encode(errors='replace')):08x}"


@contextmanager
def _members(archive: str, cancelled: IsCancelled | None = None) -> Iterator[dict[str, _Member]]:
    """Its ordinary files by name. None is hidden, and so none leads out of the archive with two dots."""
    import tarfile
    import zipfile

    def visible(members: dict[str, _Member]) -> dict[str, _Member]:
        # Some Windows programs part folders with a backslash.
        named = {name.replace("\\", "/").removeprefix("./"): member for name, member in members.items()}
        return {name: m for name, m in named.items() if not any(map(_is_hidden, name.split("/")))}

    try:
        if archive.lower().endswith(".zip"):
            with _Watched(archive, cancelled) as file, zipfile.ZipFile(file) as zipped:
                yield visible(
                    {
                        e.filename: _Member(
                            e.file_size,
                            bool(e.compress_type) or not _is_plain(e.orig_filename),
                            partial(zipped.open, e),
                        )
                        for e in zipped.infolist()
                        if not e.filename.endswith(("/", "\\"))
                    }
                )
        else:
            with _Watched(archive, cancelled) as file, tarfile.open(fileobj=file) as tar:
                is_tar = archive.lower().endswith(".tar") and tar.fileobj is file
                yield visible(
                    {
                        e.name: _Member(
                            e.size,
                            not (is_tar and len(e.name) < 100 and _is_plain(e.name)),
                            partial(tar.extractfile, e),
                        )
                        for e in tar
                        if e.isfile()
                    }
                )
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile, tarfile.TarError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition("\n")[0].rstrip(":.")
        raise UnmixError(
            f"{os.path.basename(archive)} cannot be read as an archive ({cause}); "
            "download it again, or unpack it and choose its folder."
        ) from None


def _is_plain(name: str) -> bool:
    return name.isascii() and "\\" not in name and not name.startswith("/")


def _is_hidden(name: str) -> bool:
    return name.startswith((".", "__MACOSX"))
