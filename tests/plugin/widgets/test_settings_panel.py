from blindunmix.solver.options import Options


def test_the_defaults_are_the_solvers(window):
    assert window.dock.settings.options() == Options()
    assert window.dock.settings.summary.text() == ""


def test_settings_are_remembered_and_named_while_folded(new_window):
    first = new_window().dock.settings
    for name, value in {"endmembers": "5", "abundances": "full", "seed": "7", "area": "view"}.items():
        first.fields[name].set(value)
    second = new_window().dock.settings
    assert second.options() == Options(endmembers=5, abundances="full", seed=7)
    assert second.value("area") == ""
    assert not second.fields["seed"].isVisible()
    assert second.summary.text() == "Materials: 5; Abundances: fully constrained; Seed: 7"
    second.reset()
    assert new_window().dock.settings.options() == Options()


def test_settings_that_do_not_apply_are_left_out(window):
    settings = window.dock.settings
    for name, value in {"endmembers": "5", "delta": "0,5"}.items():
        settings.fields[name].set(value)
    assert settings.options() == Options(endmembers=5)
    settings.fields["method"].set("paper")
    assert settings.options() == Options(method="paper", delta=0.5)
    settings.fields["use_endmembers"].set('"known.sli"')
    assert settings.options() == Options(use_endmembers="known.sli")


def test_damaged_stored_settings_fall_back_to_the_defaults(new_window):
    store = new_window().host.settings
    for name in ("endmembers", "abundances", "seed"):
        store.setValue(f"BlindUnmixing/settings-v1/{name}", "-nonsense")
    assert new_window().dock.settings.options() == Options()
