from collections import Counter

import numpy as np
import pytest

from blindunmix import UnmixError
from blindunmix.solver.spectra import class_fields, read_library, write_csv, write_sli

BANDS = np.array([450.0, 550, 650])
CLASSES = ["tree", "roof", "tree"]


@pytest.fixture
def beside(tmp_path):
    """An ENVI library of three spectra, with this table beside it."""

    def write(table, names=("oak", "tile", "ash"), encoding="utf-8"):
        write_sli(tmp_path / "lib.sli", names, np.eye(3), BANDS)
        (tmp_path / "lib.csv").write_bytes(table.encode(encoding))
        return tmp_path / "lib.sli"

    return write


@pytest.mark.parametrize(
    "table",
    [
        "name,cover,450,550,650\noak,tree,.1,.2,.3\ntile,roof,.4,.3,.5\nash,tree,.2,.1,.3",
        "450;550;650;Cover\n0,1;0,2;0,3;tree\n0,4;0,3;0,5; roof\n0,2;0,1;0,3;TREE",
        "cover,tree,roof,tree\nwavelength,oak,tile,ash\n450,.1,.4,.2\n550,.2,.3,.1\n650,.3,.5,.3",
        "band,nm,oak,tile,ash\ncover,,tree,roof,tree\n1,450,.1,.4,.2\n2,550,.2,.3,.1\n3,650,.3,.5,.3",
    ],
)
def test_a_table_gives_classes_from_any_line_that_is_not_a_band(tmp_path, table):
    (path := tmp_path / "lib.csv").write_text(table)
    library = read_library(path, "cover")
    assert library.classes == CLASSES
    assert library.values.tolist() == [[0.1, 0.2, 0.3], [0.4, 0.3, 0.5], [0.2, 0.1, 0.3]]
    assert read_library(path).classes is None


def test_codes_and_repeated_headings_are_classes_too(tmp_path):
    (path := tmp_path / "lib.csv").write_text(
        "code,450,550,650\n1,.1,.2,.3\n2,.4,.3,.5\n,.2,.1,.3\n01,.2,.2,.3"
    )
    assert read_library(path, "code").classes == ["1", "2", "", "01"]
    path.write_text("wavelength,tree,roof,tree\n450,.1,.4,.2\n550,.2,.3,.1")
    assert class_fields(path) == ["name"] and read_library(path, "name").classes == CLASSES


@pytest.mark.parametrize(
    "table",
    [
        'spectra names,cover,wkt\r\noak,tree,\r\ntile,roof,"MULTIPOINT (1 2,3 4)"\r\nash,tree,\r\n',
        "Name\tcover\noak\ttree\ntile\troof\nash\ttree",
        "sep=;\nMy library;\n\nspectra names;cover\noak;tree\ntile;roof\nash;tree\n;\n",
        "spectra names,cover\nash,tree\nelm,shrub\noak,tree\ntile,roof",  # sorted, and with one more
        "spectra names,cover\nOak,tree\nroof tile,roof\nash,tree",  # one was renamed
        "id,cover\n1,tree\n2,roof\n3,tree",
        "cover\ntree\nroof\ntree",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_classes_come_from_the_table_beside_an_envi_library(beside, table, encoding):
    path = beside(table, encoding=encoding)
    assert read_library(path, "cover").classes == CLASSES
    assert read_library(path.with_suffix(".hdr"), "cover").classes == CLASSES
    assert read_library(path.parent, "cover").classes == CLASSES
    assert class_fields(path)[-1] == "cover"


def test_spectra_of_one_name_keep_their_own_rows(beside):
    path = beside("name,cover\nb,roof\na,tree\na,grass", names="aba")
    assert read_library(path, "cover").classes == ["tree", "roof", "grass"]


def test_a_spectrum_with_no_class_or_no_row_gets_none(beside):
    assert read_library(beside("name,cover\noak,NA\nash,tree"), "cover").classes == ["", "", "tree"]


@pytest.mark.parametrize(
    ("table", "names", "cause"),
    [
        ("name,cover\na,tree\nb,roof", "aba", 'which row is that of the spectrum "a"'),
        ("name,cover\nx,tree\ny,roof", "abc", "which row"),
        ("name,cover\na,tree\nb,roof, red\nc,tree", "abc", 'the row of "b" has more cells'),
        ('name,cover\na,tree\nb,"roof\nc,tree\n', "abc", "unclosed quote"),
        ("name,level_1,level_2\na,1,2\nb,1,2\nc,1,2", "abc", "choose one of name, level_1, level_2."),
        ("cover\ntree\nroof", "abc", "a row for each spectrum"),
        ("", "abc", "nor any other"),
    ],
)
def test_classes_that_cannot_be_told_are_refused_and_the_spectra_still_read(beside, table, names, cause):
    path = beside(table, names)
    with pytest.raises(UnmixError, match=cause):
        read_library(path, "cover")
    assert len(read_library(path).names) == 3


def test_a_results_own_table_is_not_taken_for_attributes(beside, tmp_path):
    path = beside("")
    write_csv(tmp_path / "lib.csv", ["oak", "tile", "ash"], np.eye(3), BANDS)
    assert class_fields(path) == class_fields(tmp_path / "lib.csv") == []


def test_real_libraries_give_their_classes(data):
    berlin = data / "truth" / "library_berlin.sli"
    assert class_fields(berlin) == ["spectra names", "level_1", "level_2", "level_3"]
    library = read_library(berlin, "level_3")
    assert set(library.classes) == {"roof", "pavement", "low vegetation", "tree", "soil", "water"}
    assert library.classes[library.names.index("asphalt 1")] == "pavement"
    emit = read_library(data / "libraries" / "basic_endmember_library.csv", "class")
    assert Counter(emit.classes)["SOIL"] == 3
    ecosis = read_library(data / "libraries" / "excel_csv_example.csv", "Latin Genus")
    assert ecosis.classes[0] == "Baccharis" and "Wavelength Units" in ecosis.attributes


def test_a_stray_byte_in_a_note_leaves_the_classes_whole(beside):
    path = beside("")
    table = "name,cover,note\noak,forêt,\ntile,Dächer,\nash,forêt,20".encode() + b"\xb0C"
    path.with_suffix(".csv").write_bytes(table)
    assert read_library(path, "cover").classes == ["forêt", "Dächer", "forêt"]


def test_classes_and_fields_that_differ_only_in_unicode_form_are_one(tmp_path):
    spellings = ["Pre\u0301", "Pr\u00e9", "PR\u00c9", "Pr\u00e9\u200b", "Pre"]
    rows = "".join(f"s{i},{name},0.1,0.3,0.2\n" for i, name in enumerate(spellings))
    (tmp_path / "l.csv").write_text(f"name,cate\u0301gorie,450,550,650\n{rows}", encoding="utf-8")
    assert read_library(tmp_path / "l.csv", "cat\u00e9gorie").classes == ["Pr\u00e9"] * 4 + ["Pre"]
