import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from blindunmix import UnmixError
from blindunmix.solver.naming.library.ranking import rank_matches
from blindunmix.solver.spectra import read_library, resample

# Each holds the spectrum "tuff": 0.1, 0.25 and 0.5 at 400, 500 and 600 nm.
FORMATS = {
    "plot.txt": "ENVI ASCII Plot File [x]\nColumn 1: Wavelength\nColumn 2: tuff~~255,0,0\n"
    "  0.4  0.1\n  0.5  0.25\n  0.6  0.5\n",
    "ecostress.txt": "Name: tuff\nDescription: sieved\n45 75\nX Units: Wavelength (micrometers)\n"
    "Y Units:Reflectance (percent)\n\n0.4\t10\n0.5\t25\n0.6\t50\n",
    "splib06.asc": "USGS Digital Spectral Library splib06a\n(  -1.23e34  indicates a deleted number)\n"
    "----------\ntuff\ncopy of splib05a r 1\n 0.4 0.1 0.0\n 0.5 0.25*********\n 0.6 0.5 0.0\n",
    "tuff.sig": "/*** Spectra Vista SIG Data ***/\nname= x.sig\ndata= \n"
    "400 80 8 10\n500 80 20 25\n600 80 40 50\n",
    "tuff.sed": "Version: 2.3\nData:\nWvl\tRad. (Ref.)\tRad. (Target)\tReflect. %\n"
    "400\t80\t8\t10\n500\t80\t20\t25\n600\t80\t40\t50\n",
    "table.csv": "wavelength,tuff\n400,0.1\n500,0.25\n600,0.5\n",
    "rows.csv": "name;400;500;600\ntuff;0,1;0,25;0,5\n",
    "endmembers.csv": "band,wavelength_nm,tuff\n1,400,0.1\n2,500,0.25\n3,600,0.5\n",
}
USGS_SPECTRUM = " splib07a Record=7: tuff   BECKa AREF\n 1.0e-001\n-1.2300000e+034\n 5.0e-001\n"
USGS_WAVELENGTHS = " splib07a Record=1: Wavelengths BECK\n 4.0e-001\n 5.0e-001\n 6.0e-001\n"
HEADER = (
    "ENVI\nsamples = 3\nlines = 2\nbands = 1\ndata type = 2\nbyte order = 1\nheader offset = 4\n"
    "reflectance scale factor = 10000\ndata ignore value = -1\nwavelength units = Micrometers\n"
    "spectra names = {\n tuff, basalt}\nwavelength = {0.4, 0.5, 0.6}\nfwhm = {0.01, 0.01, 0.02}\n"
)
STORED = b"skip" + np.array([1000, 2500, 5000, 300, -1, 400], ">i2").tobytes()


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize(("newline", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-16")])
def test_each_text_format_gives_the_same_spectrum(read, name, newline, encoding):
    library = read(FORMATS[name].replace("\n", newline).encode(encoding), name)
    assert library.names == ["tuff"]
    assert_allclose(library.wavelength_nm, [400, 500, 600])
    assert_allclose(library.values, [[0.1, 0.25, 0.5]])


def test_an_envi_library_follows_its_header(tmp_path):
    write(tmp_path, {"a.sli": STORED, "a.hdr": HEADER})
    library = read_library(tmp_path / "a.sli")
    assert library.names == ["tuff", "basalt"]
    assert_array_equal(library.values, [[0.1, 0.25, 0.5], [0.03, np.nan, 0.04]])
    assert_allclose([library.wavelength_nm, library.fwhm_nm], [[400, 500, 600], [10, 10, 20]])


def test_the_usgs_download_is_read_whole_or_by_file(tmp_path):
    write(
        tmp_path,
        {
            "splib07a_Wavelengths_BECK.txt": USGS_WAVELENGTHS,
            "ChapterM/splib07a_tuff.txt": USGS_SPECTRUM,
            "ChapterS/splib07a_sand.txt": USGS_SPECTRUM.replace("tuff", "sand"),
            "errorbars/errorbars_for_splib07a_tuff.txt": USGS_SPECTRUM,
        },
    )
    assert read_library(tmp_path).names == ["tuff BECKa AREF", "sand BECKa AREF"]
    tuff = read_library(tmp_path / "ChapterM" / "splib07a_tuff.txt")
    assert_array_equal(tuff.values, [[0.1, np.nan, 0.5]])
    assert_allclose(tuff.wavelength_nm, [400, 500, 600])


def test_a_folder_joins_files_whose_wavelengths_differ(tmp_path):
    other = "wavelength,ash\n450,0.2\n550,0.4\n650,0.6\n"
    write(tmp_path, {"a.csv": other, "b.txt": FORMATS["ecostress.txt"], "README.txt": "Our samples"})
    library = read_library(tmp_path)
    assert library.names == ["ash", "tuff"]
    assert_allclose(resample(library, np.array([400, 500, 650])), [[np.nan, 0.3, 0.6], [0.1, 0.25, np.nan]])


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"a.sli": STORED}, "has no header"),
        ({"a.hdr": HEADER}, "only a header"),
        ({"a.sli": STORED[:-1], "a.hdr": HEADER}, "shorter than its header says"),
        ({"a.sli": STORED, "a.hdr": HEADER.replace("bands = 1", "bands = 3")}, "is an image"),
        ({"a.sli": STORED, "a.hdr": HEADER.replace("tuff", "tuff, welded")}, "no comma"),
        ({"a.sli": STORED, "a.hdr": HEADER.replace(", 0.6}", "}")}, "2 wavelengths for 3"),
        ({"a.sli": STORED, "a.hdr": HEADER.replace("lines = 2", "lines = 900000")}, "over the limit"),
        ({"a.sli": STORED, "a.hdr": HEADER.replace("samples = 3", "samples = 1e12")}, "under 512 MB"),
        ({"a.txt": USGS_SPECTRUM}, "put the USGS Wavelengths file"),
        ({"a.txt": FORMATS["plot.txt"][:-5]}, "2 numbers on each line"),
        ({"a.sig": "data=\n400,5 10,25\n500,5 25,75\n"}, "4 numbers on each line"),
        ({"a.sed": FORMATS["tuff.sed"].replace("Reflect. %", "Irr.")}, "no reflectance"),
        ({"a.xlsx": b"PK\3\4"}, "save the sheet as CSV"),
        ({"a.tif": b"II*\0" + bytes(range(99))}, "not a spectral library"),
    ],
)
def test_a_broken_file_is_refused_with_the_cause(tmp_path, files, cause):
    write(tmp_path, files)
    with pytest.raises(UnmixError, match=cause):
        read_library(tmp_path / next(iter(files)))


def test_a_missing_file_and_an_empty_folder_are_refused(tmp_path):
    with pytest.raises(UnmixError, match="does not exist"):
        read_library(tmp_path / "a.csv")
    with pytest.raises(UnmixError, match="holds no spectra"):
        read_library(tmp_path)


PIECES = st.sampled_from([*',;\t \n"{}=.-%0\0', "", "nan", "1e999", "1e300", "1,000", "nm", "fwhm", "²"])


@st.composite
def damaged(draw, text):
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(text)))
        text = text[:start] + draw(PIECES | st.text(max_size=3)) + text[start + draw(st.integers(0, 6)) :]
    return text


def assert_usable_or_refused(folder, files):
    write(folder, files)
    with suppress(UnmixError):
        library = read_library(folder / next(iter(files)))
        assert library.values.shape == (len(set(library.names)), len(library.wavelength_nm))
        assert not np.isinf(library.values).any()
        assert len(rank_matches(np.ones((1, 3)), library, np.array([410.0, 500, 590]), np.full(3, 9.0))) == 1


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damaged")


@pytest.mark.filterwarnings("error::RuntimeWarning")
class TestAnyInputGivesALibraryOrOurError:
    @settings(max_examples=250)
    @given(st.sampled_from([*FORMATS.values(), USGS_SPECTRUM]).flatmap(damaged))
    def test_damaged_text(self, folder, text):
        assert_usable_or_refused(folder, {"a.txt": text, "splib07a_Wavelengths.txt": USGS_WAVELENGTHS})

    @given(damaged(HEADER), st.binary(min_size=16, max_size=60))
    def test_damaged_envi_library(self, folder, header, stored):
        assert_usable_or_refused(folder, {"b.sli": stored, "b.hdr": header})

    @given(
        st.lists(
            st.lists(PIECES | st.floats().map(str) | st.integers(0, 999).map(str), max_size=5), max_size=6
        )
    )
    def test_any_table(self, folder, rows):
        assert_usable_or_refused(folder, {"c.csv": "\n".join(map(",".join, rows))})

    @given(st.binary())
    def test_any_bytes(self, folder, content):
        assert_usable_or_refused(folder, {"d.csv": content})


@pytest.mark.parametrize(
    ("name", "pattern", "replacement"),
    [
        ("tuff.sed", r"\t", ","),
        ("tuff.sed", r"\t", ";"),
        ("tuff.sed", r"\t", " \t"),
        ("tuff.sed", r"[^\t\n]+", r'"\g<0>"'),
        ("tuff.sed", r"Data:", "Data:\t\t\t\nPlot 4\t\t\t\n\t\t\t"),
        ("tuff.sed", r"(?m)^(.*?)\t(.*)$", r"\2\t\1"),
        ("tuff.sig", r" ", ","),
        *((name, r"\n", f"{mark}\n") for name in ("tuff.sig", "tuff.sed", "splib06.asc") for mark in ",;"),
    ],
)
def test_an_instruments_file_that_a_spreadsheet_saved_gives_only_its_reflectance(
    read, name, pattern, replacement
):
    library = read(re.sub(pattern, replacement, FORMATS[name]).encode(), name)
    assert library.names == ["tuff"]
    assert_allclose(library.wavelength_nm, [400, 500, 600])
    assert_allclose(library.values, [[0.1, 0.25, 0.5]])
