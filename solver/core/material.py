"""A material: a typical spectrum, and how it varies."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

# Of the scene's typical brightness. A pixel varies in proportion to its brightness down to about here;
# below it, noise and the light of the neighbours take over.
DARK = 0.25
LEGEND = 14  # maps; nobody can tell more colours apart


@dataclass(frozen=True, eq=False)
class Variation:
    modes: np.ndarray  # (modes, bands): the principal changes of shape, each one standard deviation long
    brightness: float  # the standard deviation of its log brightness
    prevalence: float  # the share of the pixels that hold any of it
    mixes_freely: bool = False  # few pixels are pure, so a pixel pays nothing to hold it
    evenly_lit: bool = False  # the light is so even that a pixel's brightness tells its fractions
    shade: float = 0.0  # of water: how much of it, for each part of land, may be only the land's shade


@dataclass(frozen=True, eq=False)
class Cover:
    """What a cover type has besides its spectrum and its variation: the edges that it shares with others."""

    number: int  # by which the other types of its fit know it
    edges: tuple[float, ...]  # by their numbers, the share of the scene's pixels that mixes it with each


@dataclass(frozen=True, eq=False)
class Material:
    spectrum: np.ndarray  # (bands)
    variation: Variation | None = None
    examples: np.ndarray | None = None  # (spectra, bands): the members of a class
    shade: bool = False  # it is the light that a pixel lacks
    faint: bool = False  # version 1 results only: too dark to trace in bright pixels
    cover: Cover | None = None
    rare: bool = False  # it is sought only where the others fit badly
