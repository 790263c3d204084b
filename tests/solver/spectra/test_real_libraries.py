import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from blindunmix import UnmixError
from blindunmix.solver.spectra import resample

BRICK = "splib07a_Brick_GDS355_Paving_Dk_Gry_ASDFRa_AREF.txt"
CONIFER = "jhu.becknic.vegetation.trees.conifers.solid.conifer.spectrum.txt"
LOAM = "soil.alfisol.fragiboralf.none.all.86p1994.jhu.becknic.spectrum.txt"


@pytest.mark.parametrize(
    ("file", "shape", "ends_nm", "first_name", "highest"),
    [
        ("DLR_HySU_HS_library_ASCII.txt", (7, 135), (417.4, 902.79), "Bitumen", 7892),
        ("DLR_HySU_SVC_ASCII.txt", (6, 135), (417.4, 902.79), "Mean SVC 'Bitumen' reflectance", 8716.02),
        ("Spectral_Space_3.csv", (1, 2151), (350, 2500), "bog_pine.000", 2.54005),
        ("basic_endmember_library.csv", (5, 224), (365.93, 2495.34), "SOIL", 5432.83),
        ("excel_csv_example.csv", (6, 2151), (350, 2500), "BAPI_1_Old", 0.442248),
        ("a.spectrum.txt", (1, 561), (300, 15000), "Construction Concrete", 0.4094),
        (CONIFER, (1, 550), (302, 14000), "Conifer", 0.52485),
        (LOAM, (1, 2844), (14011.2, 400), "Pale brown silty loam", 0.492593),
        ("gamsberg_field_library", (27, 2151), (350, 2500), "16_03_12_2_C1_mica_shist", 0.585908),
        ("library_berlin.sli", (75, 177), (460, 2409), "red clay tile 1", 6785.87),
        ("s07_AV95_envi.sli", (3139, 224), (383.15, 2508.2), "Wavelengths in microns", 2.5082),
        ("vegSpec.sli", (2, 2151), (350, 2500), "veg_stressed", 0.466913),
    ],
)
def test_each_file_is_read(real, file, shape, ends_nm, first_name, highest):
    library = real(file)
    assert library.values.shape == shape
    assert len(set(library.names)) == shape[0]
    assert library.names[0].startswith(first_name)
    assert_allclose(library.wavelength_nm[[0, -1]], ends_nm, rtol=1e-4)
    assert np.nanmax(library.values) == pytest.approx(highest, rel=1e-4)
    assert np.nanmin(library.values) > -0.05  # no fill value got through


@pytest.mark.parametrize(
    ("header", "file"),
    [("vegSpec.sli.hdr", "vegSpec.sli"), ("gamsberg_field_library.hdr", "gamsberg_field_library")],
)
def test_an_envi_library_opens_by_its_header_too(real, header, file):
    assert_array_equal(real(header).values, real(file).values)


def test_a_usgs_spectrum_is_read_although_its_wavelength_file_lacks_a_line(real):
    brick = real(BRICK)
    assert brick.names == ["Brick GDS355 Paving Dk Gry ASDFRa AREF"]
    assert_array_equal(brick.wavelength_nm, np.arange(350, 2501))
    assert brick.values[0, 0] == 6.5847017e-2


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("splib07a_Wavelengths_ASD_0.35-2.5_microns_2151_ch.txt", "not a material"),
        ("usgs_1995_aviris.npz", "not a spectral library"),
    ],
)
def test_other_files_are_refused(real, file, cause):
    with pytest.raises(UnmixError, match=cause):
        real(file)


def test_resampling_agrees_with_that_of_the_usgs(real):
    usgs = real("s07_AV95_envi.sli")
    ours = resample(real(BRICK), usgs.wavelength_nm, usgs.fwhm_nm)[0]
    theirs = usgs.values[usgs.names.index(real(BRICK).names[0])]
    shared = np.isfinite(ours + theirs)
    assert shared.sum() > 215
    assert_allclose(ours[shared], theirs[shared], rtol=0.005)
