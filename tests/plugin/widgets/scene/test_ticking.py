import pytest

from blindunmix.plugin.qt import Qt
from blindunmix.plugin.widgets.scene.ticking import TickDialog
from support import stripes


@pytest.fixture
def dialog(with_scene, tmp_path, settle):
    fields = with_scene.settings.fields
    fields["use_endmembers"].set(str(stripes.write_class_library(tmp_path / "many.csv", each=800)))
    fields["ticked"].click()
    settle()
    return with_scene.findChild(TickDialog)


def test_spectra_are_ticked_out_of_thousands_and_mapped(with_scene, dialog, settle):
    for words in ("799 chalk", "ALUM 798"):
        dialog.filter.setText(words)
        dialog.spectra.setData(dialog.spectra.index(0), Qt.CheckState.Checked)
    assert dialog.spectra.labels[0] == "Alum 0  (410-2370 nm)"
    assert dialog.status.text() == "1 of 3,200 shown, 2 ticked."
    dialog.ok.click()
    with_scene.scene.unmix()
    assert settle().names == ["Alum 798", "Chalk 799"]
    with_scene.settings.fields["use_endmembers"].set("another.sli")
    assert with_scene.settings.ticked() == []


def test_too_many_for_a_map_each_are_refused(dialog):
    dialog.tick_shown.click()
    assert not dialog.ok.isEnabled() and "at most 40" in dialog.status.text()


def test_a_failed_run_says_why_and_leaves_no_library(with_scene, dialog, settle, tmp_path):
    dialog.reject()
    fields = with_scene.settings.fields
    fields["ticked"].set('["Alum 0", "Gone"]')
    with_scene.scene.unmix()
    assert settle() is None and 'no longer holds "Gone"' in with_scene.host.message.text()
    fields["ticked"].set('["Alum 0"]')
    fields["bands"].set("900")
    with_scene.scene.unmix()
    assert settle() is None and not list(tmp_path.glob("results/Libraries/*"))
