import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from blindunmix.solver.metadata.envi import parse_header, split_list
from blindunmix.solver.spectra import read_library, write_csv, write_sli

WAVELENGTHS = np.array([450.25, 1650, 850, 2200.5])
WRITERS = {"endmembers.csv": write_csv, "endmembers.sli": write_sli}
AWKWARD_NAMES = [
    *("=1+1", "+a", "-b", "@c", "\t=2", "'=quoted", "'tis", " spaced ", "a,b", 'say "hi"', "two\nlines"),
    *("x}\nbands = 9\ny = {", "; note", "100%25", "fwhm", "wavelength", "450", "NA", "Grüne 草 🌿", "<b>"),
    *("a\ndata=\nb", "x Record=1: y", "z\nColumn 1: x"),
]


def spectra_for(names):
    spectra = np.random.default_rng(0).uniform(-0.01, 9000, (len(names), 4))
    spectra[:, 1] = np.nan
    return spectra


@pytest.mark.parametrize("file", WRITERS)
@pytest.mark.parametrize("wavelengths", [WAVELENGTHS, np.full(4, np.nan)], ids=["wavelengths", "none"])
def test_what_is_written_is_read_back(tmp_path, file, wavelengths):
    spectra = spectra_for(AWKWARD_NAMES)
    WRITERS[file](tmp_path / file, AWKWARD_NAMES, spectra, wavelengths)
    library = read_library(tmp_path / file)
    assert library.names == AWKWARD_NAMES
    assert_allclose(library.values, spectra, rtol=1e-7)
    assert_allclose(library.wavelength_nm, wavelengths)


@pytest.mark.parametrize("file", WRITERS)
@given(st.lists(st.text(st.characters(exclude_categories=["Cs", "Cc"]), min_size=1), min_size=1, unique=True))
def test_any_names_are_read_back(tmp_path_factory, file, names):
    path = tmp_path_factory.getbasetemp() / file
    WRITERS[file](path, names, spectra_for(names), WAVELENGTHS)
    assert read_library(path).names == names


def test_the_table_has_a_row_for_every_band_and_empty_cells_for_the_unknown(tmp_path):
    write_csv(tmp_path / "a.csv", ["a", "b"], np.array([[0.5, np.nan], [2, np.nan]]), np.array([np.nan, 500]))
    assert (tmp_path / "a.csv").read_bytes() == b"band,wavelength_nm,a,b\r\n1,,0.5,2\r\n2,500,,\r\n"


def test_no_name_is_a_formula_to_a_spreadsheet(tmp_path):
    write_csv(tmp_path / "a.csv", AWKWARD_NAMES, spectra_for(AWKWARD_NAMES), WAVELENGTHS)
    with open(tmp_path / "a.csv", encoding="utf-8-sig", newline="") as file:
        headings = next(csv.reader(file))
    assert len(headings) == 2 + len(AWKWARD_NAMES)
    assert not [heading for heading in headings if heading.lstrip().startswith(("=", "+", "-", "@"))]


def test_no_name_becomes_part_of_the_envi_header(tmp_path):
    write_sli(tmp_path / "a.sli", AWKWARD_NAMES, spectra_for(AWKWARD_NAMES), WAVELENGTHS, np.full(4, 9.5))
    header = parse_header((tmp_path / "a.hdr").read_text(encoding="utf-8"))
    assert (header["bands"], header["file type"]) == ("1", "ENVI Spectral Library")
    assert len(split_list(header["spectra names"])) == len(AWKWARD_NAMES)
    assert not set(header["spectra names"]) & set("{}=")
    assert split_list(header["bbl"]) == ["1", "0", "1", "1"]
    assert split_list(header["fwhm"]) == ["9.5"] * 4
