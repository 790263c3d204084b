import numpy as np
import pytest

from blindunmix.solver.naming import short_name
from blindunmix.solver.naming.library.ranking import rank_matches
from blindunmix.solver.spectra import Library, read_library

BUILT = ("roof", "tile", "bitumen", "asphalt", "concrete", "railtrack", "zinc")


@pytest.fixture
def real(data):
    return lambda name: read_library(data / "libraries" / name)


def test_airborne_spectra_are_named_after_their_field_spectra(real):
    airborne = real("DLR_HySU_HS_library_ASCII.txt")
    ranked = rank_matches(airborne.values, real("DLR_HySU_SVC_ASCII.txt"), airborne.wavelength_nm)
    assert [matches[0].name.split("'")[1] for matches in ranked] == [
        *("Bitumen", "Red Metal", "Blue Fabric", "Red Fabric", "Green Fabric", "Green Fabric", "Grass")
    ]
    assert all(matches[0].close and not matches[1].close for matches in ranked)


def test_roofs_and_roads_are_not_even_guessed_to_be_minerals(real):
    berlin = real("library_berlin.sli")
    built = [any(word in name for word in BUILT) for name in berlin.names]
    ranked = rank_matches(berlin.values[built], real("s07_AV95_envi.sli"), berlin.wavelength_nm, top=1)
    assert len(ranked) > 25
    assert [best.name for [best] in ranked if best.plausible] == []


def as_from_the_air(spectrum, wavelength_nm, random):
    """Mixed with grey ground, tilted, with noise, and without the bands of water vapour."""
    share = random.uniform(0.35, 1)
    seen = share * spectrum / np.nanmean(spectrum) + 1 - share
    seen *= 1 + random.uniform(-0.25, 0.25) * (wavelength_nm - 1450) / 1050
    is_vapour = (np.abs(wavelength_nm - 1400) < 60) | (np.abs(wavelength_nm - 1875) < 85)
    return np.where(is_vapour, np.nan, seen + random.normal(0, 0.005, len(seen)))


@pytest.mark.parametrize(
    "minerals",
    [
        ("Alunite", "Kaolinite", "Montmorillonite", "Muscovite", "Jarosite", "Gypsum", "Talc"),
        ("Calcite", "Dolomite"),
        ("Hematite", "Goethite"),
    ],
)
def test_a_sample_that_the_library_lacks_is_matched_with_its_mineral(real, minerals):
    usgs, random = real("s07_AV95_envi.sli"), np.random.default_rng(0)
    samples = np.array([name.split()[1].split(".")[0] for name in usgs.names])
    is_whole = np.isfinite(usgs.values).mean(axis=1) > 0.95
    right, outright = [], []
    for mineral in minerals:
        own = np.flatnonzero(is_whole & [name.startswith(mineral + " ") for name in usgs.names])
        for index in random.choice(own, 14 // len(minerals)):
            kept = np.flatnonzero(samples != samples[index])
            rest = Library([usgs.names[i] for i in kept], usgs.values[kept], usgs.wavelength_nm)
            seen = as_from_the_air(usgs.values[index], usgs.wavelength_nm, random)
            [[best]] = rank_matches(seen[None], rest, usgs.wavelength_nm, top=1)
            right.append(mineral in short_name(best.name))
            outright.append(best.close)
    assert np.mean(right) >= 0.6
    assert np.sum(outright & ~np.array(right)) <= 1
