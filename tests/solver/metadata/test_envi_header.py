import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from blindunmix.solver.errors import UnmixError
from blindunmix.solver.metadata import envi

HEADER = """ENVI
description = {
  made by {a tool}, size = 3
}
; lines = 99
Data  Type=12
band names = {a {, b}
wavelength =
{ 400,
;450,
  500 , }
"""


def test_fields_survive_braces_comments_and_case():
    fields = envi.parse_header(HEADER)
    assert list(fields) == ["description", "data type", "band names", "wavelength"]
    assert fields["description"] == "made by {a tool}, size = 3"
    assert envi.numbers(fields["wavelength"]).tolist() == [400, 500]
    assert envi.data_type(fields) == np.dtype("<u2")


def test_other_text_is_no_header():
    assert envi.parse_header("BYTEORDER I\nNROWS = 3") == envi.parse_header("") == {}


def test_an_item_that_is_no_number_keeps_its_place():
    np.testing.assert_array_equal(envi.numbers("1, x, , \u22124"), [1, np.nan, np.nan, -4])
    assert envi.numbers("{1 2\n3}").tolist() == [1, 2, 3]


def test_a_header_finds_its_data_but_does_not_guess_between_two(tmp_path):
    for name in ("a.hdr", "a.png", "a.first"):
        (tmp_path / name).touch()
    assert envi.find_data_file(tmp_path / "a.hdr") == tmp_path / "a.first"
    (tmp_path / "a.second").touch()
    assert envi.find_data_file(tmp_path / "a.hdr") is None


WORDS = st.text("abcdefgh 0123.,-", min_size=1).map(str.strip).filter(bool)


@given(st.dictionaries(st.text("abcdef", min_size=1), st.lists(WORDS, min_size=1, max_size=3).map("\n".join)))
def test_what_is_written_is_read(fields):
    text = "ENVI\n" + "".join(f"{key} = {{{value}}}\n" for key, value in fields.items())
    assert envi.parse_header(text) == fields


@given(
    st.lists(st.sampled_from(["data type", "byte order", "=", "{", "}", "\n", ";", "4", "1e99"]) | st.text())
)
def test_any_text_gives_a_type_or_our_error(words):
    fields = envi.parse_header("ENVI\n" + "".join(words))
    assert all(envi.numbers(value).ndim == 1 for value in fields.values())
    try:
        assert envi.data_type(fields).kind in "iuf"
    except UnmixError as error:
        assert "header" in str(error)
