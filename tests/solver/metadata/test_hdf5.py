import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from blindunmix.solver.metadata.hdf5 import read_string, read_strings

h5py = pytest.importorskip("h5py")


def write(path, text, siblings=3, **options):
    with h5py.File(path, "w", **options) as file:
        file["a b/text"] = "an earlier text"
        for number in range(siblings):
            file[f"a b/other {number}"] = number
    with h5py.File(path, "a") as file:
        del file["a b/text"]
        file["a b/text"] = text
    return str(path)


@pytest.mark.parametrize(
    "text", ["UTM, 1", np.bytes_("UTM, 1"), ["UTM, 1"]], ids=["variable", "fixed", "array"]
)
@pytest.mark.parametrize("options", [{"siblings": 200}, {"libver": "latest"}, {"track_order": True}], ids=str)
def test_a_string_is_found_by_its_name(text, options, tmp_path):
    path = write(tmp_path / "a.h5", text, **options)
    assert read_string(path, "a b/text") == "UTM, 1"
    assert read_string(path, "a b/none") is read_string(path, "a b/other 1") is None


@pytest.mark.parametrize("siblings", [3, 12, 200])
@pytest.mark.parametrize("dtype", [object, "S"])
def test_a_list_is_found_in_a_group_of_any_size(siblings, dtype, tmp_path):
    names = ["SR_B1", "", "Cloud Flag"]
    with h5py.File(tmp_path / "a.h5", "w", track_order=True) as file:
        for number in range(siblings):
            file[f"other {number}"] = number
        file["soft"] = h5py.SoftLink("/other 1")
        file["band"] = np.array([name.encode() for name in names], dtype)
    assert read_strings(str(tmp_path / "a.h5"), "band") == names


@given(st.lists(st.tuples(st.integers(0, 2400), st.integers(0, 255)), min_size=1, max_size=20))
def test_any_damage_gives_text_or_none(tmp_path_factory, changes):
    path = tmp_path_factory.getbasetemp() / "any.h5"
    write(path, "UTM")
    data = bytearray(path.read_bytes())
    for place, byte in changes:
        data[place] = byte
    path.write_bytes(data)
    assert isinstance(read_string(str(path), "a b/text"), (str, type(None)))
