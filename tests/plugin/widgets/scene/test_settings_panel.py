from blindunmix.solver.options import ABUNDANCE_MODELS, Options
from support.stripes import write_stripes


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
    assert second.summary.text() == "Next run – Count: 5; Abundances: fully constrained; Seed: 7"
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


def test_of_what_version_1_stored_only_a_scenes_own_settings_are_dropped(new_window):
    store = new_window().host.settings
    stored = {
        "abundances": "full",
        "seed": "3",
        "use_endmembers": "a.sli",
        "mask": "a.tif",
        "exclude_nm": "1-9",
    }
    for name, value in stored.items():
        store.setValue(f"BlindUnmixing/settings-v1/{name}", value)
    assert new_window().dock.settings.options() == Options(abundances="full", seed=3)


def test_every_abundance_model_can_be_chosen(window):
    settings, chosen = window.dock.settings, []
    for index in range(settings.fields["abundances"].count()):
        settings.fields["abundances"].setCurrentIndex(index)
        chosen.append(settings.options().abundances)
    assert sorted(chosen) == sorted(ABUNDANCE_MODELS)


def test_the_reading_settings_reach_the_options(window):
    settings = window.dock.settings
    for name, value in {"wavelengths": "450,550", "mask_values": "4,5", "keep_clouds": "keep"}.items():
        settings.fields[name].set(value)
    assert settings.options() == Options(wavelengths="450,550", keep_clouds=True)
    settings.fields["mask"].set("classes.tif")
    assert settings.options().mask_values == "4,5"


def test_given_wavelengths_stay_with_their_scene(window, settle, home):
    field, picker = window.dock.settings.fields["wavelengths"], window.host.picker
    field.set("450,550")  # before there is a scene
    window.dock.settings.fields["exclude_nm"].set("400-500")
    for path, expected in (home / "stripes.tif", "450,550"), (write_stripes(home / "other.tif"), None):
        window.open(str(path))
        settle()
        assert window.dock.settings.options() == Options(wavelengths=expected, exclude_nm="400-500")
    field.set("650,750")
    for index, expected in enumerate(["450,550", "650,750"]):
        picker.activated.emit(index)
        assert window.dock.settings.options().wavelengths == expected


def test_what_to_find_and_to_normalise_to_reach_the_options_and_are_not_remembered(new_window):
    settings = new_window().dock.settings
    for name, value in {"find": "cover", "normalise_to": "june.tif"}.items():
        settings.fields[name].set(value)
    assert settings.options() == Options(find="cover", normalise_to="june.tif")
    assert new_window().dock.settings.options() == Options()
