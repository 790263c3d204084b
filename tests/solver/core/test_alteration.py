import numpy as np
import pytest

from blindunmix.solver.core.alteration import alteration, with_neighbours
from support.dates import GAIN, OFFSET, SPECTRA

PIXELS = 3_000


def dates(changed, becomes, seed=0):
    """The first `changed` share of the pixels becomes something else. Noise grows with brightness."""
    rng = np.random.default_rng(seed)
    weights = rng.dirichlet([0.4] * 3, PIXELS)
    before, moved = weights @ SPECTRA[:3], rng.permutation(PIXELS) < changed * PIXELS
    after = np.where(moved[:, None], becomes(before), before) * rng.normal(1, 0.01, (PIXELS, 1))
    return before, (after + rng.normal(0, 0.002, after.shape)) * GAIN + OFFSET, moved


def roof(_):
    return SPECTRA[3]


def cloud(ground):
    return 0.7 * 0.9 + 0.3 * ground


@pytest.mark.parametrize(("changed", "becomes"), [(0.01, roof), (0.4, roof), (0.3, cloud)])
def test_change_is_found_and_the_rest_gives_the_gain(changed, becomes):
    before, after, moved = dates(changed, becomes)
    found = alteration(before, after)
    flagged = found.score(before.T, after.T) > 1
    assert flagged[moved].all()
    assert flagged[~moved].mean() < 0.03
    assert found.can_normalise
    gain, offset = found.radiometry(before, after)
    assert gain == pytest.approx(1 / GAIN, rel=0.02)
    assert offset == pytest.approx(-OFFSET / GAIN, abs=0.003)


def test_noise_alone_is_not_split_in_two():
    before, after, _ = dates(0, roof)
    assert alteration(before, after).unchanged > 0.97


def test_a_copy_has_no_change():
    before = dates(0, roof)[0]
    assert alteration(before, before * GAIN).unchanged == 1


def test_a_material_that_is_replaced_everywhere_has_changed():
    """A free linear map from one date's bands to the other's would explain this away."""
    rng = np.random.default_rng(0)
    kinds = rng.integers(4, size=PIXELS)
    before, after = (SPECTRA[each] + rng.normal(0, 0.002, (PIXELS, 6)) for each in (kinds, kinds % 3))
    flagged = alteration(before, after).score(before.T, after.T) > 1
    assert flagged[kinds == 3].all()
    assert flagged[kinds < 3].mean() < 0.02


@pytest.mark.parametrize(("changed", "becomes"), [(0.85, lambda _: SPECTRA[2]), (1, np.flipud), (0.7, roof)])
def test_too_little_unchanged_ground_gives_no_radiometry(changed, becomes):
    assert not alteration(*dates(changed, becomes)[:2]).can_normalise


def test_change_is_still_told_where_a_third_of_the_ground_is_plainly_unchanged():
    before, after, moved = dates(0.67, np.flipud)
    found = alteration(before, after)
    assert found.tells_change
    assert found.is_unchanged[~moved].mean() > 0.95
    assert not alteration(*dates(1, np.flipud)[:2]).tells_change


def test_neighbours_drop_a_faint_speck_keep_a_plain_one_and_spread_neither():
    scores = np.full((5, 9), 0.4)
    scores[2, 2], scores[2, 6], scores[0, 0] = 1.3, 50, np.nan
    heard = with_neighbours(scores)
    assert np.argwhere(heard > 1).tolist() == [[2, 6]]
    assert np.argwhere(np.isnan(heard)).tolist() == [[0, 0]]
