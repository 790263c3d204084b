"""Made scenes in six broad bands, from which derive_names.py learns what a spectrum is beside its scene."""

from __future__ import annotations

import csv
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from blindunmix.solver.naming.broad.inputs import (
    BLUE,
    CLASSES,
    DARK,
    SWIR1,
    SWIR2,
    broad_bands,
    levels_of_pixels,
)
from blindunmix.solver.spectra import read_library

Random = np.random.Generator
Pools = dict[str, np.ndarray]  # for each class, reflectances (spectra, 6) to draw from

TYPES, PIXELS = 8, 160  # kinds of ground in a scene, and the pixels that its levels are taken from
_POOL = 6000
_MICRONS = np.array([0.48, 0.56, 0.655, 0.84, 1.63, 2.2])
_SUNLIGHT = np.array([1.97, 1.84, 1.55, 1.05, 0.23, 0.082]) / 1.55  # above the atmosphere, beside the red
_CLEAR_AIR = np.array([0.98, 0.95, 0.96, 0.9, 0.94, 0.88])  # what gases let through
_LAMP = np.array([0.25, 0.6, 1, 0.7, 0.6, 0.3])  # a halogen lamp, as a camera's detectors see it
_WEATHERING = np.array([[0.35, 0.18, 0.08, 0.03, 0, 0], [0, 0, 0, 0.03, 0.25, 0.6]])  # dust, and plastics
_WATER_ABSORPTION = np.array([0.017, 0.07, 0.4, 3.8, 650, 2000])  # per metre
_ALGAE_ABSORPTION = np.array([0.028, 0.007, 0.013, 0, 0, 0])  # per metre, for 1 mg/m³ of chlorophyll

# How often each kind of scene occurs, and the odds of each class in it, in the order of CLASSES.
_LANDSCAPES = {
    "farmland and forest": (0.25, (10, 2, 2, 0, 0.35, 4, 1, 0)),
    "town": (0.25, (5, 0.4, 1, 0, 0, 1, 9, 0)),
    "coast": (0.10, (4, 1, 7, 0, 0.25, 2, 1, 0)),
    "dry land": (0.10, (2, 4, 0.5, 0, 0, 7, 0.4, 0)),
    "cloudy": (0.07, (5, 1, 2, 0.05, 4, 3, 1, 0)),
    "snowy": (0.04, (1.2, 1, 1.5, 6, 0.7, 3, 0.3, 0)),
    # What is in these is all called "other": a broad name would be wrong there, or would say nothing.
    "bare rock": (0.07, (0, 0, 0, 0, 0, 0.3, 0, 1)),
    "sand, or the dust of Mars": (0.04, (0, 0, 0, 0, 0, 1, 0, 0.1)),
    "laboratory": (0.08, (0, 0.3, 0, 0, 0, 0.2, 0.1, 1)),
}
_BARREN = list(_LANDSCAPES)[-3:]
_GREEN, _WATER, _CLOUD, _SOIL, _BUILT, _OTHER = map(
    CLASSES.index, ("green", "water", "cloud", "soil", "built", "other")
)


def pools(earthlib: Path, usgs: Path, rng: Random) -> Pools:
    """`earthlib` is that package's spectra.sli, and `usgs` is splib07 as one ENVI library."""
    earth, survey = read_library(earthlib), read_library(usgs)
    with earthlib.with_suffix(".csv").open(encoding="utf-8") as table:
        kinds, finer_kinds = np.array([(row["LEVEL_2"], row["LEVEL_3"]) for row in csv.DictReader(table)]).T
    earth_bands, survey_bands = (broad_bands(each.values, each.wavelength_nm) for each in (earth, survey))

    def titled(pattern: str, first: str, last: str) -> np.ndarray:
        """The library is sorted into chapters, so a range of titles is a kind of material."""
        start, end = (next(i for i, n in enumerate(survey.names) if n.startswith(t)) for t in (first, last))
        rows = [i for i in range(start, end) if re.search(f"^(?!error).*({pattern})", survey.names[i], re.I)]
        return survey_bands[rows]

    def drawn(least: float, *parts: tuple[float, np.ndarray]) -> np.ndarray:
        """In the given shares. Seen from above, rough ground is darker than its sample, down to `least`."""
        whole = [(share, each[(each > 0).all(axis=1) & (each < 1.1).all(axis=1)]) for share, each in parts]
        spectra = np.vstack([rng.choice(each, round(share * _POOL)) for share, each in whole])
        return spectra * rng.uniform(least, 1.05, (_POOL, 1))

    plants = titled("", "Aspen", "Rangeland")
    greenness = plants[:, 3] / plants[:, 2]
    green, dry = plants[greenness > 4], titled("dry|dead|npv|golden", "Aspen", "Rangeland")
    dry = dry[dry[:, 3] < 2.2 * dry[:, 2]]
    building = titled("asphalt|concrete|cinder|metal|roof|fiberglass|tarp", "Asphalt", "Aspen")
    clay = np.vstack([titled("brick", "Asphalt", "Aspen"), earth_bands[finer_kinds == "tile"]])
    # The libraries have little of the pale concrete and white roofs that are the brightest things in a town.
    pale = rng.uniform(0.3, 0.8, (_POOL, 1)) * np.exp(-rng.random((_POOL, 2)) @ _WEATHERING)
    minerals = titled("", "Actinolite", "H2O-Ice")
    rocks = titled("basalt|hematite|goethite|ferrihydrite|nontronite|varnish|tuff", "Actinolite", "H2O-Ice")
    bare, burnt, built = (earth_bands[kinds == kind] for kind in ("bare", "burned", "built"))
    # Moisture darkens soil, and most in the shortwave infrared.
    moist = bare * np.exp(-rng.uniform(0, 0.8, (len(bare), 1)) * [1, 1, 1, 1, 1.25, 1.7])
    return {
        "green": drawn(0.5, (0.6, earth_bands[kinds == "vegetation"]), (0.4, green)),
        "dry": drawn(0.55, (0.6, earth_bands[kinds == "npv"]), (0.4, dry)),
        "water": _water(rng),
        "snow": drawn(0.6, (0.4, titled("snow(?!.*veg)", "H2O-Ice", "Seawater")), (0.6, _snow(rng))),
        "cloud": _cloud(rng),
        "soil": drawn(0.55, (0.68, bare), (0.3, moist), (0.02, burnt)),
        "built": drawn(0.7, (0.72, built), (0.02, pale), (0.14, clay), (0.12, building)),
        "pale": pale,
        "other": drawn(0.6, (0.7, minerals), (0.3, rocks)),
    }


def _log_uniform(rng: Random, low: float, high: float, *shape: int) -> np.ndarray:
    return np.exp(rng.uniform(np.log(low), np.log(high), shape))


def _water(rng: Random) -> np.ndarray:
    """Backscatter over absorption, with algae, dissolved matter and sediment, and glint on top."""
    algae, dissolved = _log_uniform(rng, 0.1, 80, _POOL, 1), _log_uniform(rng, 0.02, 4, _POOL, 1)
    sediment = _log_uniform(rng, 0.3, 250, _POOL, 1)
    yellow = (dissolved + 0.04 * sediment) * np.exp(-13 * (_MICRONS - 0.44))
    absorbed = _WATER_ABSORPTION + algae**0.85 * _ALGAE_ABSORPTION + yellow
    scattered = 0.001 * (_MICRONS / 0.55) ** -4.3 + (0.012 * sediment + 0.001 * algae) * 0.55 / _MICRONS
    ratio = scattered / (absorbed + scattered)
    glint = _log_uniform(rng, 0.001, 0.025, _POOL, 1) * _MICRONS ** -rng.uniform(0, 1, (_POOL, 1))
    return 0.16 * ratio + 0.2 * ratio**2 + glint


def _snow(rng: Random) -> np.ndarray:
    """Ice absorbs ever more towards the infrared, the more so in coarse grains. Dust darkens the blue."""
    grains, dust = _log_uniform(rng, 0.7, 5, _POOL, 1), _log_uniform(rng, 0.005, 0.4, _POOL, 1)
    return np.exp(-grains * [0.01, 0.015, 0.035, 0.12, 2.1, 2.2] - dust * 0.55 / _MICRONS)


def _cloud(rng: Random) -> np.ndarray:
    """White, and darker in the shortwave infrared by how large its droplets or crystals are."""
    droplets = _log_uniform(rng, 0.12, 1.0, _POOL, 1)
    return rng.uniform(0.4, 1, (_POOL, 1)) * np.exp(-droplets * [0.03, 0.05, 0.03, 0, 1, 1.6])


class _Setting(NamedTuple):
    """What kind of scene each is. Every array is (scenes, 1, 1)."""

    is_barren: np.ndarray
    is_indoors: np.ndarray
    is_snowy: np.ndarray
    is_cloudy: np.ndarray
    is_aerial: np.ndarray  # a town from an aircraft, where single roofs and their shadows fill pixels


def scenes(pools: Pools, count: int, rng: Random) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Spectra (count, TYPES, 6), their classes (count, TYPES), and the levels (count, 5, 6)."""
    often, odds = map(np.array, zip(*_LANDSCAPES.values()))
    drawn = rng.choice(len(odds), count, p=often)
    landscape = np.array(list(_LANDSCAPES))[drawn, None, None]
    is_aerial = (landscape == "town") & (rng.random(landscape.shape) < 0.5)
    setting = _Setting(
        np.isin(landscape, _BARREN),
        landscape == "laboratory",
        landscape == "snowy",
        landscape == "cloudy",
        is_aerial,
    )
    classes = _choices(odds[drawn] * rng.gamma(1.5, 1, (count, len(CLASSES))), TYPES, rng)
    pure, shares = _materials(pools, classes, setting, rng), _mixing(classes, rng)

    # Some kinds are rare, and some scenes have few. The first stands in for those that are not there.
    extent = rng.gamma(rng.uniform(0.4, 2, (count, 1)), 1, (count, TYPES)) + 1e-9
    extent *= np.arange(TYPES) < rng.integers(2, 2 * TYPES, (count, 1))
    present = np.arange(count)[:, None], np.where(extent > 0, np.arange(TYPES), 0)
    types, cover = (shares @ pure)[present], (shares @ np.eye(len(CLASSES))[classes])[present]
    pixels = _pixels(types, pure[present], extent, setting, rng)
    seen = _as_recorded(_shaded(np.hstack([types, pixels]), setting, rng), setting, rng)
    levels = levels_of_pixels(seen[:, TYPES:], seen[:, TYPES:])
    # Pixels at the edge of a scene may be partly fill, and darker than any ground.
    levels[:, DARK] *= np.where(rng.random((count, 1)) < 0.03, rng.random((count, 1)), 1)
    return seen[:, :TYPES], np.where(setting.is_barren[:, 0], _OTHER, _called(cover, rng)), levels


def _materials(pools: Pools, classes: np.ndarray, setting: _Setting, rng: Random) -> np.ndarray:
    """(scenes, TYPES, 6): a pure spectrum of each class."""
    pure = np.array([pools[name] for name in CLASSES])[classes, rng.integers(_POOL, size=classes.shape)]
    is_pale = setting.is_aerial & ((classes == _BUILT) & (rng.random(classes.shape) < 0.5))[..., None]
    pure = np.where(is_pale, rng.choice(pools["pale"], classes.shape), pure)
    # Plants that stand in snow are dark.
    pure *= np.where(setting.is_snowy & (classes == _GREEN)[..., None], 0.6, 1)
    pure *= rng.lognormal(0, 0.04, pure.shape)
    # Rocks of one outcrop, and all ground under one dust, are much alike.
    alike = rng.uniform(-0.3, 0.95, setting.is_barren.shape).clip(0) * setting.is_barren
    return pure + alike * (pure[:, :3].mean(axis=1, keepdims=True) - pure)


def _mixing(classes: np.ndarray, rng: Random) -> np.ndarray:
    """(scenes, TYPES, TYPES): each kind of ground holds some of the others. Water and cloud mix less."""
    is_land = ~np.isin(classes, [_WATER, _CLOUD])
    others = rng.gamma(0.4, 1, (*classes.shape, TYPES)) * np.where(is_land, 1, 0.15)[:, None] + 1e-9
    impurity = (rng.beta(1, 3, classes.shape) * np.where(is_land, 0.8, 0.45))[..., None]
    return (1 - impurity) * np.eye(TYPES) + impurity * others / others.sum(axis=2, keepdims=True)


def _pixels(
    types: np.ndarray, pure: np.ndarray, extent: np.ndarray, setting: _Setting, rng: Random
) -> np.ndarray:
    """(scenes, PIXELS, 6). They vary in purity and in brightness, and mix where two kinds meet."""
    each = (len(types), PIXELS, 1)
    scene, own, next_to = np.arange(len(types))[:, None], *(_choices(extent, PIXELS, rng) for _ in range(2))
    own[:, :TYPES] = np.arange(TYPES)
    pixels = types[scene, own] + rng.random(each) * (pure - types)[scene, own]
    pixels += rng.random(each) ** 4 / 2 * (types[scene, next_to] - pixels)
    unevenness = rng.uniform(np.where(setting.is_barren, 0, 0.02), np.where(setting.is_barren, 0.12, 0.2))
    return pixels * rng.lognormal(0, unevenness, each)


def _shaded(spectra: np.ndarray, setting: _Setting, rng: Random) -> np.ndarray:
    """Hills cast soft shadows, and buildings many hard ones. Only the blue sky lights them."""
    is_aerial, each = setting.is_aerial, (*spectra.shape[:2], 1)
    relief = np.where(is_aerial, 1, rng.uniform(-0.3 - setting.is_barren, 0.9).clip(0))
    skylight = rng.uniform(0.08, 0.25, relief.shape) * (_MICRONS / 0.55) ** -rng.uniform(1, 2.5, relief.shape)
    depth = (rng.random(each) * (1 + 2 * is_aerial) + 0.2).clip(0, 1)
    return spectra * (1 - relief * depth * (rng.random(each) < 0.1 + 0.1 * is_aerial) * (1 - skylight))


def _called(cover: np.ndarray, rng: Random) -> np.ndarray:
    """A class for each mixture (..., classes): its main one the more surely, the more of it there is.

    Soil and built ground count together. They and water count a little more than their share, since maps
    call ground built or wet before half of it is.
    """
    shares = cover.reshape(-1, len(CLASSES))
    weights = shares.copy()
    weights[:, [_SOIL, _BUILT]] = shares[:, [_SOIL, _BUILT]].sum(axis=1, keepdims=True)
    favour = np.where(np.isin(np.arange(len(CLASSES)), [_SOIL, _BUILT, _WATER]), 1.25, 1)
    return _choices(favour**4 * weights**3 * shares, 1, rng).reshape(cover.shape[:-1])


def _choices(odds: np.ndarray, size: int, rng: Random) -> np.ndarray:
    """(rows, size) of indices, drawn by each row's odds."""
    bounds = np.cumsum(odds, axis=1) / odds.sum(axis=1, keepdims=True)
    return (rng.random((len(odds), size, 1)) > bounds[:, None, :-1]).sum(axis=2)


def _as_recorded(reflectance: np.ndarray, setting: _Setting, rng: Random) -> np.ndarray:
    """(scenes, pixels, 6) as surface reflectance, reflectance under haze, radiance or raw counts."""
    each, bands = (len(reflectance), 1, 1), (len(reflectance), 1, 6)
    is_indoors, is_aerial = setting.is_indoors, setting.is_aerial
    product = rng.choice(4, each, p=(0.5, 0.14, 0.16, 0.2))
    product[is_aerial & (product == 1)] = 2  # an aircraft is not above the atmosphere
    is_surface, is_radiance, is_counts = product == 0, product == 2, product == 3

    air = rng.uniform(0.1, 1.4, each).clip(0, 1) * 0.04 * (_MICRONS / 0.55) ** -4  # less from an aircraft
    aerosol = _log_uniform(rng, 0.003, 0.06, *each) * (_MICRONS / 0.55) ** -rng.uniform(0.5, 1.8, each)
    haze = (air + aerosol) * np.where(is_surface, rng.normal(0.03, 0.12, each), 1) * ~is_indoors
    values = reflectance * np.exp(-2.5 * haze) + haze + rng.normal(0, 0.0015, reflectance.shape)

    # Counts follow the light to any degree, and a laboratory's lamp is redder than the sun.
    light = np.where(is_radiance, 1, is_counts * rng.uniform(-1, 1, each).clip(0, 1))
    vapour = _CLEAR_AIR ** rng.uniform(0.3, 2, each)
    values *= np.where(
        is_indoors & (product >= 2), _LAMP ** rng.uniform(0.3, 1.3, each), (_SUNLIGHT * vapour) ** light
    )
    values *= rng.lognormal(0, np.select([is_counts, is_radiance], [0.28, 0.1], 0.03), bands)
    values += is_counts * rng.uniform(0, 0.03, each) * rng.uniform(0.5, 1.5, bands)
    # Sentinel-2 and Landsat store reflectance with 0.1 or 0.2 added, and users often leave that in.
    values += (product < 2) * rng.choice([0, 0.1, 0.2], each, p=(0.76, 0.16, 0.08))
    is_usual = (product < 2) & (rng.random(each) < 0.85)
    unit = np.where(
        is_radiance & (rng.random(each) < 0.5),
        _log_uniform(rng, 0.3, 300, *each),
        _log_uniform(rng, 200, 1e5, *each),
    )
    values *= np.where(is_usual, rng.choice([1, 10_000], each, p=(0.7, 0.3)), unit)

    missing = np.zeros(bands, dtype=bool)
    missing[..., BLUE] = rng.random(each[:2]) < 0.12
    # Cameras that end in the near infrared are mostly flown, or tasked, in clear summer weather.
    ends_early = np.select([is_aerial | is_indoors, setting.is_snowy | setting.is_cloudy], [0.8, 0.08], 0.27)
    missing[..., SWIR1] = rng.random(each[:2]) < ends_early[:, 0]
    missing[..., SWIR2] = missing[..., SWIR1] | (rng.random(each[:2]) < 0.1)
    return np.where(missing, np.nan, values)
