import numpy as np
import pytest
from numpy.testing import assert_allclose

from blindunmix.solver.core.linalg import arctangent, leading_axes, principal_axes, product


def test_leading_axes_of_many_bands_are_the_principal_ones():
    rng = np.random.default_rng(0)
    pixels = rng.normal(rng.dirichlet([0.3] * 5, 400) @ rng.random((5, 700)), 0.01)
    (energy, axes), (exact_energy, exact_axes) = leading_axes(pixels, 25), principal_axes(pixels)
    assert_allclose(np.abs(axes[:, :5].T @ exact_axes[:, :5]), np.eye(5), atol=1e-6)
    assert_allclose(energy[:5], exact_energy[:5])
    assert_allclose(energy, exact_energy[:25], rtol=0.2)


@pytest.mark.parametrize("shape", [(5, 7, 20_000), (20_000, 7, 5), (300, 200, 400)])
@pytest.mark.parametrize("order", "CF")
def test_a_product_in_pieces_is_the_whole_product(shape, order, monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    rng = np.random.default_rng(0)
    a, b = (np.asarray(rng.random(size), order=order) for size in (shape[:2], shape[1:]))
    assert_allclose(product(a, b), a @ b)
    wider = np.zeros((len(a), b.shape[1] + 1))
    product(a, b, out=wider[:, 1:])
    assert_allclose(wider[:, 1:], a @ b)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_arctangent_is_numpys_at_every_angle(dtype):
    angles = np.concatenate([np.linspace(0, np.pi, 10_001), np.geomspace(1e-12, 1, 100)])
    rise, run = (np.append(3 * each(angles), [0, np.nan]).astype(dtype) for each in (np.sin, np.cos))
    assert_allclose(arctangent(rise, run), np.arctan2(rise, run), rtol=4e-7)
