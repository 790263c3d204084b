import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from blindunmix.solver.metadata.envi import numbers
from blindunmix.solver.raster.formats.labels import parse_label
from support.rasters import cube

PDS3 = """PDS_VERSION_ID = PDS3
RECORD_TYPE = FIXED_LENGTH
RECORD_BYTES = 28
^IMAGE = "CUBE.IMG"
OBJECT = IMAGE
  LINES = 9
  LINE_SAMPLES = 7
  BANDS = 3
  SAMPLE_TYPE = PC_REAL
  SAMPLE_BITS = 32
  BAND_STORAGE_TYPE = LINE_INTERLEAVED
  GROUP = BAND_BIN
    BAND_BIN_CENTER = (0.45, 0.55,
                       0.65)
    BAND_BIN_WIDTH = (0.01, 0.01, 0.02)
    BAND_BIN_UNIT = MICROMETER
  END_GROUP = BAND_BIN
END_OBJECT = IMAGE
END
"""


def test_a_pds3_cube_opens_by_its_label_or_its_data(load, tmp_path):
    values = cube(3, dtype="<f4")
    (tmp_path / "CUBE.IMG").write_bytes(values.transpose(1, 0, 2).tobytes())
    (tmp_path / "CUBE.LBL").write_bytes(PDS3.replace("\n", "\r\n").encode())
    for name in ("CUBE.LBL", "CUBE.IMG"):
        loaded = load(tmp_path / name)
        np.testing.assert_array_equal(loaded.values, values)
        assert (loaded.bands.wavelength_nm.tolist(), loaded.bands.fwhm_nm.tolist()) == (
            [450, 550, 650],
            [10, 10, 20],
        )


@pytest.mark.parametrize(
    "label",
    [
        "Group = Map\n Center = 7\nEnd_Group\nGroup = BandBin\n Center = (450, 5-\n   50) <nm>\nEnd_Group",
        "Group = BandBin\n  FilterCenter = (1, 2)\n  Center = (450 <nm>, 550 <nm>)\nEnd_Group",
        "".join(f'<sp:center_wavelength unit="nm">{nm}</sp:center_wavelength>' for nm in (450, 550)),
    ],
)
def test_isis3_and_pds4_labels(label):
    fields = parse_label(label)
    assert (numbers(fields["wavelength"]).tolist(), fields["wavelength units"]) == ([450, 550], "nm")


@given(st.lists(st.sampled_from([*PDS3.split(" "), "Group = BandBin", "Center", "(", "<", "\n"]) | st.text()))
def test_any_label_gives_fields(words):
    assert set(parse_label(" ".join(words))) <= {"wavelength", "fwhm", "wavelength units"}
