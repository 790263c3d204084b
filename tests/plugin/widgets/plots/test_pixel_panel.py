import numpy as np
import pytest

from blindunmix.plugin.qt import Qt, QtCore
from support import stripes


@pytest.fixture
def click(with_result, qtbot, settle):
    view = with_result.host.view
    with_result.results.spectra.inspect.click()

    def at(row, column):
        view.grab()
        place = view.mapFromScene(view.box.mapViewToScene(QtCore.QPointF(column + 0.5, row + 0.5)))
        qtbot.mouseClick(view.viewport(), Qt.MouseButton.LeftButton, pos=place)
        settle()
        return with_result.results.spectra.pixel

    return at


def test_a_click_shows_the_pixel_its_fit_and_its_fractions(with_result, click):
    panel = click(22, 31)
    pixel, reconstruction, residual = (curve.values for curve in panel.plot.curves)
    assert np.allclose(pixel, stripes.cube()[:, 22, 31], equal_nan=True)
    assert np.allclose(reconstruction + residual, pixel, equal_nan=True)
    shown = {name: fraction for name, _, fraction in panel.bar.parts}
    fractions = [shown.get(name, 0) for name in with_result.session.result.names]
    assert fractions == pytest.approx(stripes.fractions()[:, 22, 31], abs=0.04)
    assert panel.plot.isVisible()


def test_a_click_outside_the_scene_says_so(click):
    panel = click(-1, 5)
    assert "outside the scene" in panel.caption.text()
    assert not panel.add_button.isEnabled()


def test_a_pixel_becomes_an_endmember_once(with_result, click, settle):
    panel = click(22, 31)
    panel.add_button.click()
    assert len(settle().names) == 5
    assert "Only a mixture of what is already there" in with_result.host.message.text()
    assert panel.bar.parts[0][::2] == ("Pixel 22, 31", pytest.approx(1, abs=0.01))
    panel.add_button.click()
    assert len(settle().names) == 5
    assert "an endmember already" in with_result.host.message.text()
