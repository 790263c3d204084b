"""EnMAP products, whose band metadata is in an XML file beside the image. DESIS uses the same layout."""

from __future__ import annotations

import gzip
import re
import zlib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ...errors import UnmixError
from ...limits import MAX_HEADER_BYTES
from ...metadata.envi import number, siblings
from ...metadata.text import decode, read_text
from .. import corrections
from ..backends import Backend
from ..bands import Bands
from ..formats.plain import open_file
from ..source import CloudLayer, Source
from ..validity.clouds import CLOUD, SHADOW, THIN, Flags, by_value
from .mission import Mission
from .sensors import mentions

_METADATA = re.compile(r"(.*[-_]|)METADATA\.XML(\.gz)?", re.IGNORECASE)
_IMAGE = re.compile(
    r"(.*[-_]|)SPECTRAL_IMAGE(_VNIR|_SWIR)?(?:_COG)?\.(?:tiff?|geotiff|bsq|bil|bip|jp2|jpeg2000|img)",
    re.IGNORECASE,
)
_QUALITY = re.compile(r"(.*[-_]|)QL_QUALITY_\w+\.(?:tiff?|geotiff|bsq|bil|bip|jp2)", re.IGNORECASE)
_FLAGS = (
    Flags("QL_QUALITY_CLOUD", "QL_QUALITY_CLOUD(_COG)?", by_value({1: CLOUD})),
    Flags("QL_QUALITY_CLOUDSHADOW", "QL_QUALITY_CLOUDSHADOW(_COG)?", by_value({1: SHADOW})),
    Flags("QL_QUALITY_CIRRUS", "QL_QUALITY_CIRRUS(_COG)?", by_value(dict.fromkeys((1, 2, 3), THIN))),
)


class Enmap(Mission):
    flags = _FLAGS
    patterns = ("*METADATA.XML", "*METADATA.xml")
    companions = (
        (
            r"(.*?)(?:QL_\w+|METADATA|HISTORY|SPECTRAL_IMAGE\w*(?=\.HDR))\..*",
            r"(.*?)SPECTRAL_IMAGE\w*\.(?!HDR)\w+",
        ),
    )

    def files_of(self, metadata: str) -> list[str] | None:
        """Other sensors' files end in _metadata.xml too, and are told by having no such image beside them."""
        name = _METADATA.fullmatch(Path(metadata).name)
        is_ours = name and (not name[1].endswith("_") or _relatives(Path(metadata), _METADATA, _IMAGE))
        return [_image_of(metadata)] if is_ours else None

    def scenes_in(self, files: Sequence[str]) -> dict[str, list[str]]:
        return {path: [path] for path in files if _IMAGE.fullmatch(Path(path).name)}

    def described(self, source: Source, backend: Backend) -> Source:
        return _with_metadata(source, backend)


def _image_of(metadata: str) -> str:
    images = _relatives(Path(metadata), _METADATA, _IMAGE)
    if not images:
        raise UnmixError(
            f"{Path(metadata).name} is a product's metadata, and its SPECTRAL_IMAGE file is not beside it; "
            "unpack the whole product into one folder."
        )
    if _detector(images[0]):
        raise UnmixError(
            f"{Path(metadata).name} is of a level 1B product, whose VNIR and SWIR images do not line up; "
            "open one of the two, or use the L2A product."
        )
    return str(images[0])


def _with_metadata(source: Source, backend: Backend) -> Source:
    """The source with its product's band metadata, if it is such an image and the XML is beside it."""
    image = Path(source.path)
    if not (name := _IMAGE.fullmatch(image.name)) or not (
        corrections.PRODUCTS.applies or name[1].endswith("-")
    ):
        return source
    if corrections.PRODUCTS.applies:
        source = replace(source, clouds=_cloud_layers(image, backend))
    found = _relatives(image, _IMAGE, _METADATA)
    if not found:
        lack = f"The METADATA.XML of {image.name} is not beside it, so its wavelengths are unknown."
        return (
            replace(source, notes=[*source.notes, lack])
            if np.isnan(source.bands.wavelength_nm).all()
            else source
        )
    text, count = _text(found[0]), source.bands.count
    bands = parse_bands(text, found[0].name)
    part = {"_VNIR": slice(count), "_SWIR": slice(-count, None), "": slice(None)}[_detector(image)]
    if len(bands.scale[part]) != count:
        raise UnmixError(
            f"{found[0].name} describes {bands.count} bands and {image.name} has {count}; "
            "use the product's own image, or rename this one to read it without the XML."
        )
    scale, offset = bands.scale[part], bands.offset[part]
    if source.pixels.dtype.kind == "f":  # the product stores integers, so someone has scaled this copy
        scale, offset = source.bands.scale, source.bands.offset
    background = _numbers(text, "backgroundValue")[:1]
    sensor = (
        "DESIS" if image.name.upper().startswith("DESIS") or "<wavelengthWidthOfBand" in text else "EnMAP"
    )
    level = re.search(r"<level>(L\w\w)<", text)
    return replace(
        source,
        format=f"{sensor} product, {source.format}",
        product=f"{sensor} {level[1]}" if level else sensor,
        applied=("gains applied",) * (source.pixels.dtype.kind != "f"),
        bands=Bands(bands.wavelength_nm[part], bands.fwhm_nm[part], scale, offset, source.bands.left_out),
        nodata=np.where(np.isnan(source.nodata), background if len(background) else np.nan, source.nodata),
        files=(*source.files, str(found[0])),
        notes=[f"Wavelengths and gains are from {found[0].name}."],
    )


def _cloud_layers(image: Path, backend: Backend) -> tuple[CloudLayer, ...]:
    return tuple(
        flags.layer(partial(open_file, str(path), backend))
        for path in _relatives(image, _IMAGE, _QUALITY)
        for flags in _FLAGS
        if mentions(path.stem, f"{flags.ending}$")
    )


def parse_bands(text: str, name: str) -> Bands:
    section = text.partition("<bandCharacterisation>")[2].partition("</bandCharacterisation>")[0]
    centres, gains, offsets = (
        _numbers(section, tag) for tag in ("wavelengthCenterOfBand", "GainOfBand", "OffsetOfBand")
    )
    widths = _numbers(section, "(?:FWHMOfBand|wavelengthWidthOfBand)")
    whole = "</bandCharacterisation>" in text and 0 < len(centres) == len(gains) == len(offsets) == len(
        widths
    )
    if not whole or not np.isfinite([centres, gains, offsets]).all():
        raise UnmixError(f"{name} has no complete band characterisation; download the product again.")
    return Bands(centres, widths, gains, offsets)


def _numbers(text: str, tag: str) -> np.ndarray:
    return np.array(
        [number(value) for value in re.findall(rf"<{tag}(?: [^<>]*)?>([^<]*)<", text, re.IGNORECASE)]
    )


def _detector(image: Path) -> str:
    match = _IMAGE.fullmatch(image.name)
    return (match and match[2] or "").upper()


def _relatives(path: Path, own: re.Pattern[str], other: re.Pattern[str]) -> list[Path]:
    """The files of the same product whose names match `other`. A lone product's may lack its prefix."""
    product, files = own.sub(r"\1", path.name).lower(), siblings(path)
    found = {file: match[1].lower() for file in files if (match := other.fullmatch(file.name))}
    prefixes = {match[1].lower() for file in files if (match := own.fullmatch(file.name))}
    is_lone = (
        corrections.PRODUCTS.applies
        and len(prefixes) == len(set(found.values())) == 1
        and "" in (product, *found.values())
    )
    return [file for file, prefix in found.items() if is_lone or prefix == product]


def _text(path: Path) -> str:
    if path.suffix.lower() != ".gz":
        return read_text(path, MAX_HEADER_BYTES)
    try:
        with gzip.open(path) as file:
            return decode(file.read(MAX_HEADER_BYTES))
    except (OSError, EOFError, zlib.error):
        raise UnmixError(f"{path.name} is truncated or damaged; download it again.") from None
