import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from blindunmix import UnmixError, sparse_low_rank_nmf, unmix, unmix_raster
from support import scenes
from support.rasters import write_raster
from support.scenes import SPECTRA, contents, fractions, maps, record

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

CUBE = scenes.mixed(fractions())
MATRIX = CUBE.reshape(30, -1)


@pytest.fixture(scope="module")
def found():
    return unmix(CUBE)


def test_unmix_finds_the_count_the_spectra_and_the_fractions(found):
    assert (found.count, found.warnings) == (3, ())
    assert_allclose(found.endmembers, SPECTRA.T, atol=0.005)
    assert_allclose(found.abundances, fractions(), atol=0.02)
    assert found.rmse.shape == (24, 20) and found.rmse.mean() == pytest.approx(5e-4, rel=0.2)


def test_an_array_gives_the_answer_of_its_file_and_is_not_changed(fitted):
    values = scenes.flawed(fractions())
    values.flags.writeable = False
    result = unmix(values)
    assert_allclose(result.endmembers, fitted.spectra.T, atol=1e-6)
    assert_allclose(result.abundances, maps(fitted.folder), atol=1e-4)


@pytest.mark.parametrize(
    ("values", "axis", "shape"),
    [
        (np.moveaxis(CUBE, 0, -1), -1, (24, 20)),
        (np.moveaxis(CUBE, 0, 1), 1, (24, 20)),
        (CUBE.tolist(), 0, (24, 20)),
        (MATRIX, 0, (480,)),
        (MATRIX.T.astype(">f8"), 1, (480,)),
    ],
)
def test_the_bands_may_lie_on_any_axis(found, values, axis, shape):
    result = unmix(values, band_axis=axis)
    assert result.rmse.shape == shape
    assert_allclose(result.abundances, found.abundances.reshape(3, *shape), atol=1e-4)


def test_bands_on_another_axis_than_the_one_given_get_a_warning():
    assert "check band_axis" in unmix(np.moveaxis(CUBE, 0, -1), max_endmembers=2).warnings[-1]


@pytest.mark.parametrize("missing", [np.nan, np.inf, 0, -9999, -0.005, np.ma.masked], ids=str)
def test_missing_pixels_get_no_answer_and_are_no_material(missing):
    values = np.ma.array(CUBE.copy()) if missing is np.ma.masked else CUBE.copy()
    values[:, :, :12] = missing
    result = unmix(values)
    assert np.isnan(result.abundances[:, :, :12]).all() and np.isnan(result.rmse[:, :12]).all()
    assert_allclose(result.abundances[:, :, 12:], fractions()[:, :, 12:], atol=0.02)


def test_a_masked_band_of_integers_is_left_out():
    values = np.ma.array((1e4 * CUBE).astype("uint16"))
    values[4], values[9, 6, 6] = np.ma.masked, np.ma.masked
    result = unmix(values)
    assert np.flatnonzero(np.isnan(result.endmembers).any(axis=1)).tolist() == [4]
    assert np.argwhere(np.isnan(result.rmse)).tolist() == [[6, 6]]


@pytest.mark.parametrize("shape", [(2, 2), (2, 9), (3, 3), (30, 2), (30, 3), (30, 10), (4, 1, 5)])
def test_a_tiny_array_gets_an_answer(shape):
    result = unmix(MATRIX[: shape[0], 100 : 100 + np.prod(shape[1:])].reshape(shape))
    assert_allclose(result.abundances.sum(axis=0), np.ones(shape[1:]), atol=1e-5)


def test_unmix_takes_the_options():
    assert unmix(CUBE, endmembers=2).count == 2
    assert "maximum of 2" in unmix(CUBE, max_endmembers=2).warnings[0]
    assert unmix(CUBE, method="paper", delta=0, sparsity=0, max_endmembers=4, start="random").count == 4
    shaded = unmix(CUBE * np.where(np.arange(24) == 9, 0.5, 1)[:, None], abundances="nonnegative")
    assert_allclose(shaded.abundances[:, 9].sum(axis=0), 0.5, atol=0.02)


@pytest.mark.parametrize(
    ("values", "options", "why"),
    [
        ("scene.tif", {}, "unmix_raster"),
        (None, {}, "real numbers"),
        ([[1, 2], [3]], {}, "real numbers"),
        (CUBE * 1j, {}, "real numbers"),
        (CUBE[:, 0, 0], {}, "matrix or a cube"),
        (CUBE[None], {}, "matrix or a cube"),
        (CUBE[:, :0], {}, "matrix or a cube"),
        (CUBE[:1], {}, "from 2 to"),
        (np.ones((5000, 30)), {}, "which axis"),
        (CUBE, {"band_axis": 3}, "no axis 3"),
        (CUBE[:, :1, :1], {}, "one valid pixel"),
        (CUBE * np.nan, {}, "no valid pixels"),
        (np.ma.masked_all((9, 9)), {}, "no valid pixels"),
        (CUBE, {"endmembers": 2.5}, "from 1 to 40"),
        (CUBE, {"endmembers": 31}, "told apart"),
        (CUBE, {"seed": None}, "seed"),
        (CUBE, {"method": "best"}, "no method"),
    ],
)
def test_unmix_refuses_with_the_reason(values, options, why):
    with pytest.raises(UnmixError, match=why):
        unmix(values, **options)


def test_unmix_raster_returns_what_it_wrote(small_scene, fitted, tmp_path):
    steps = []
    result = unmix_raster(small_scene, tmp_path, progress=lambda stage, fraction: steps.append(fraction))
    assert (result.folder, result.count, list(result.names)) == (tmp_path, 3, scenes.band_names(tmp_path))
    assert_array_equal(result.endmembers, fitted.spectra.T)
    assert_allclose(result.wavelength_nm, scenes.WAVELENGTH_NM)
    assert steps == sorted(steps) and (steps[0], steps[-1]) == (0, 1)


def test_every_argument_of_unmix_raster_reaches_the_run(small_scene, true_library, tmp_path):
    mask = write_raster(tmp_path / "mask.tif", np.ones((1, 24, 20), "uint8"))
    reading = {"bands": "2-29", "exclude_nm": "1100-1200", "mask": str(mask), "library": str(true_library)}
    for settings in (
        {
            "endmembers": np.int64(2),
            "max_endmembers": 5,
            "seed": np.int64(4),
            "abundances": "full",
            **reading,
        },
        {"method": "paper", "delta": 0.3, "sparsity": 0.02, "start": "random"},
        {"use_endmembers": str(true_library), "nodata": [7, [-3, -2]]},
    ):
        unmix_raster([small_scene], tmp_path / "out", overwrite=True, **settings)
        written = record(tmp_path / "out")["settings"]
        assert {name: written[name] for name in settings} == settings


def test_an_exception_from_progress_stops_the_run(small_scene, tmp_path):
    with pytest.raises(ZeroDivisionError):
        unmix_raster(small_scene, tmp_path / "out", progress=lambda stage, fraction: 1 / (fraction < 0.7))
    assert contents(tmp_path) == {}


@pytest.mark.parametrize(
    ("arguments", "why"),
    [
        ({"path": CUBE}, "call unmix"),
        ({"path": []}, "No file"),
        ({"out": None}, "paths"),
        ({"bands": [1, 2, 3]}, "as text"),
        ({"exclude_nm": (1340, 1460)}, "as text"),
        ({"mask": CUBE[0] > 0}, "path of a file"),
        ({"nodata": "none"}, "Nodata"),
        ({"nodata": [(1, 2, 3)]}, "Nodata"),
        ({"variable": "x"}, "no variables"),
    ],
)
def test_unmix_raster_refuses_with_the_reason(small_scene, tmp_path, arguments, why):
    with pytest.raises(UnmixError, match=why):
        unmix_raster(**{"path": small_scene, "out": tmp_path / "out", **arguments})
    assert contents(tmp_path) == {}


def test_the_factorisation_rebuilds_y_from_fewer_columns_at_a_falling_cost():
    result = sparse_low_rank_nmf(MATRIX, 8)
    assert result.count == 3 and result.converged
    assert min(result.endmembers.min(), result.abundances.min()) >= 0
    assert np.linalg.norm(result.endmembers @ result.abundances.T - MATRIX) < 0.05 * np.linalg.norm(MATRIX)
    assert (np.diff(result.costs) <= 0).all()


def test_the_factorisation_takes_its_arguments():
    def short(**arguments):
        return sparse_low_rank_nmf(MATRIX, 5, **{"start": "random", "max_iterations": 4, **arguments})

    assert len(short().costs) == 5 and not short().converged
    assert short(tolerance=100).converged
    assert_array_equal(short(seed=1).endmembers, short(seed=1).endmembers)
    assert len({short(**a).costs[-1] for a in ({}, {"seed": 1}, {"start": "vca"}, {"sparsity": 0})}) == 4
    assert short(delta=1e9).count == 0


@pytest.mark.parametrize(
    "arguments",
    [
        {"Y": CUBE},
        {"Y": -MATRIX},
        {"Y": np.where(MATRIX > 0.6, np.nan, MATRIX)},
        {"Y": np.ma.masked_greater(MATRIX, 0.6)},
        {"r": 0},
        {"r": None},
        {"r": 41},
        {"delta": -1},
        {"start": "svd"},
        {"max_iterations": 1.5},
        {"tolerance": np.nan},
    ],
    ids=lambda arguments: next(iter(arguments)),
)
def test_the_factorisation_refuses_bad_arguments(arguments):
    with pytest.raises(UnmixError):
        sparse_low_rank_nmf(**{"Y": MATRIX, **arguments})
