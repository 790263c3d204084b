"""Tables that hold standard deviations or notes beside a spectrum."""

import numpy as np
import pytest

from blindunmix.solver.spectra import read_library

MICRONS = [0.49, 0.56, 0.665, 0.83, 1.6, 2.2]
SOIL = [0.21, 0.25, 0.29, 0.33, 0.42, 0.45]  # it rises, as wavelengths do
WATER = [0.08, 0.07, 0.04, 0.02, 0.01, 0.01]
SD = [0.02, 0.01, 0.03, 0.02, 0.04, 0.03]


def table(*columns, heading=""):
    return heading + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns))


@pytest.mark.parametrize(
    ("text", "warnings"),
    [
        (table(SOIL, MICRONS, SD), 0),
        (table(SOIL, MICRONS, [0] * 6), 0),
        (table(SOIL, MICRONS, SOIL[::-1]), 0),
        (table(SOIL, MICRONS), 0),
        (table(SOIL, MICRONS, SD, heading="Exported signature\n"), 0),
        (table(MICRONS, SOIL, SD), 1),
        (table(MICRONS, SOIL, SD, heading="wavelength,reflectance\n"), 1),
        (table(MICRONS, SOIL, SD, heading="wavelength,mean,stdev\n"), 0),
        (table(MICRONS, SOIL, SD, heading="wavelength,Reflectance,Reflectance SD\n"), 0),
        (table(MICRONS, SD, SOIL, SOIL, SD, heading="wavelength,min,Mean value,max,±\n"), 0),
    ],
)
def test_one_spectrum_with_its_deviations_is_named_after_the_file(read, text, warnings):
    library = read(text, "loam.csv")
    assert library.names == ["loam"]
    assert library.values.tolist() == [SOIL]
    assert library.wavelength_nm.tolist() == [490, 560, 665, 830, 1600, 2200]
    assert len(library.warnings) == warnings


@pytest.mark.parametrize(
    ("heading", "names"),
    [
        ("wl,soil,soil_sd,water,water_sd\n", ["soil", "water"]),
        ("wl,soil mean,soil std. dev.,water mean,SE (water)\n", ["soil mean", "water mean"]),
        ("wl,soil,,water,\n", ["soil", "water"]),
        ("wl,soil,Granite SD,water,Spectralon std\n", ["soil", "Granite SD", "water", "Spectralon std"]),
    ],
)
def test_each_spectrum_may_have_its_own_deviations(read, heading, names):
    assert read(table(MICRONS, SOIL, SD, WATER, np.divide(WATER, 9), heading=heading)).names == names


def test_unheaded_water_beside_soil_is_a_spectrum(read):
    assert read(table(MICRONS, SOIL, WATER)).values.tolist() == [SOIL, WATER]


@pytest.mark.parametrize("count", ["  40\n", "Basalt from the Moon\n  40\n", ""])
@pytest.mark.parametrize("note", ["62231,42 bulk <1 mm", "12070 405", "45-75 um", "900"])
def test_relabs_closing_notes_are_not_data(read, count, note):
    rows = "".join(f"  {300 + 5 * i}.0  0.{100 + i}  0.002\n" for i in range(40))
    library = read(f"{count}{rows}\n C1XX01 .ASC\n\n {note}\n Source Ang: 30.00\n Date: 1-MAR-07\n", "c1.tab")
    assert library.values.tolist() == [[float(f"0.{100 + i}") for i in range(40)]]


def test_files_that_share_a_heading_are_named_after_themselves(tmp_path):
    for name, values in (("loam", SOIL), ("lake", WATER)):
        (tmp_path / f"{name}.csv").write_text(table(MICRONS, values, heading="wavelength,FieldSpec\n"))
    assert read_library(tmp_path).names == ["lake", "loam"]


def test_a_real_relab_table(data):
    library = read_library(data / "cases" / "relab_tab" / "bmr1ls101.tab")
    assert library.values.shape == (1, 3424)
    assert library.wavelength_nm[[0, -1]].tolist() == [1428.4, 25050.2]
    assert library.values[0, 0] == 0.18559


@pytest.mark.parametrize(
    ("path", "names", "first"),
    [
        ("c9mb29.tab", ["c9mb29"], 0.02854),
        ("spectral_signature_1.csv", ["spectral_signature_1"], 0.2),
        ("scp_signatures", ["1_Vegetation_1_vegetation", "2_Soil_2_soil", "3_Water_3_water"], 0.0244708),
    ],
)
def test_real_files_with_deviations(data, path, names, first):
    library = read_library(data / "cases" / "library_sd_column" / path)
    assert library.names == names
    assert library.values[0, 0] == pytest.approx(first, abs=1e-6)
