"""Files by their GDAL names, whether they lie in a folder or inside a zip or tar archive."""

from __future__ import annotations

import io
import os
import re
import shutil
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from typing import IO, Any, Callable, NamedTuple

from ...errors import Cancelled, IsCancelled, UnmixError
from ...limits import MAX_ARCHIVE_FILES, MAX_HEADER_BYTES, MAX_PACKING_RATIO, MAX_UNPACKED_BYTES
from ...metadata.text import decode, read_text
from ...scratch import ScratchFolder
from .refusals import signature

ARCHIVE = re.compile(r".*\.(zip|tar|tgz|tar\.gz)", re.IGNORECASE)
_INSIDE = re.compile(r"(/vsi(?:zip|tar)/\{?(.*\.(?:zip|tar))\}?)(?:/.*)?", re.IGNORECASE)
_DEPTH = 6  # a Sentinel-2 image lies five folders below the one that holds its product
_ANY_ARCHIVE_BYTES = 100 * 10**6  # so much is unpacked however well it was packed

# A scene is opened often, so the latest archive stays unpacked: by its path, size and time.
_latest: dict[tuple[str, int, int], ScratchFolder] = {}


class _Member(NamedTuple):
    size: int
    packed: bool  # GDAL cannot read it in place: it is compressed, or GDAL would not find its name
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


class _Allowance:
    """What an archive may unpack to, with any archives inside it."""

    def __init__(self, archive: str) -> None:
        self._name, self._files, self._bytes = os.path.basename(archive), 0, 0
        self._most_bytes = max(MAX_PACKING_RATIO * os.path.getsize(archive), _ANY_ARCHIVE_BYTES)

    def take(self, size: int) -> None:
        """Raises UnmixError at the first member past a limit."""
        self._files, self._bytes = self._files + 1, self._bytes + size
        if self._files > MAX_ARCHIVE_FILES:
            excess = f"holds over {MAX_ARCHIVE_FILES:,} files"
        elif self._bytes > min(self._most_bytes, MAX_UNPACKED_BYTES):
            limits = f"{MAX_UNPACKED_BYTES / 1e9:.0f} GB, or {MAX_PACKING_RATIO} times an archive's own size"
            excess = f"would unpack to {self._bytes / 1e9:.1f} GB or more, and the limit is {limits}"
        else:
            return
        raise UnmixError(f"{self._name} {excess}; if it is a product, unpack it and choose its folder.")


def files_under(folder: str) -> list[str]:
    """The files in a folder and below it, within bounds that any one product keeps."""

    def walk() -> Iterator[str]:
        for place, folders, files in os.walk(folder):
            deep = place[len(folder) :].count(os.sep) >= _DEPTH
            folders[:] = [] if deep else sorted(name for name in folders if not _is_hidden(name))
            yield from (os.path.join(place, name) for name in sorted(files) if not _is_hidden(name))

    return list(islice(walk(), MAX_ARCHIVE_FILES))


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


def unpacked(archive: str, cancelled: IsCancelled | None) -> ScratchFolder:
    """A folder that lasts as long as it is referred to."""
    status = os.stat(archive)
    folder = _latest.get(version := (archive, status.st_size, status.st_mtime_ns))
    if folder and folder.cleanup.alive and os.path.isdir(folder.name):
        return folder
    folder, allowance = ScratchFolder(), _Allowance(archive)
    try:
        _unpack(archive, folder.name, cancelled, allowance)
        for inner in filter(ARCHIVE.fullmatch, files_under(folder.name)):  # EnMAP comes as a zip in a tar
            _unpack(inner, os.path.dirname(inner), cancelled, allowance)
            os.remove(inner)
    except BaseException:
        folder.cleanup()
        raise
    _latest.clear()
    _latest[version] = folder
    return folder


def _unpack(archive: str, folder: str, cancelled: IsCancelled | None, allowance: _Allowance) -> None:
    with _members(archive, cancelled, allowance.take) as members:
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
def _members(
    archive: str, cancelled: IsCancelled | None = None, listed: Callable[[int], None] = lambda size: None
) -> Iterator[dict[str, _Member]]:
    """Its ordinary files by name. None is hidden, and so none leads out of the archive with two dots.

    `listed` gets each size as it is read: listing a packed tar inflates it, so a refusal must not wait.
    """
    import tarfile
    import zipfile

    def visible(members: Iterable[tuple[str, _Member]]) -> dict[str, _Member]:
        named = {}
        for name, member in members:
            listed(member.size)
            named[name.replace("\\", "/").removeprefix("./")] = (
                member  # some Windows programs use backslashes
            )
        return {name: m for name, m in named.items() if not any(map(_is_hidden, name.split("/")))}

    def in_zip(zipped: zipfile.ZipFile) -> Iterator[tuple[str, _Member]]:
        for entry in zipped.infolist():
            if not entry.filename.endswith(("/", "\\")):
                packed = bool(entry.compress_type) or not _is_plain(entry.orig_filename)
                yield entry.filename, _Member(entry.file_size, packed, partial(zipped.open, entry))

    def in_tar(tar: tarfile.TarFile, is_plain_tar: bool) -> Iterator[tuple[str, _Member]]:
        for entry in filter(tarfile.TarInfo.isfile, tar):
            packed = not (is_plain_tar and len(entry.name) < 100 and _is_plain(entry.name))
            yield entry.name, _Member(entry.size, packed, partial(tar.extractfile, entry))

    try:
        if archive.lower().endswith(".zip"):
            with _Watched(archive, cancelled) as file, zipfile.ZipFile(file) as zipped:
                yield visible(in_zip(zipped))
        else:
            with _Watched(archive, cancelled) as file, tarfile.open(fileobj=file) as tar:
                yield visible(in_tar(tar, archive.lower().endswith(".tar") and tar.fileobj is file))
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
