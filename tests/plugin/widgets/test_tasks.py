from support import stripes


def start(dock, words):
    next(action for action in dock.tasks.actions() if words in action.text()).trigger()


def test_a_library_maps_the_scene_until_the_user_finds_blindly_again(with_scene, settle, tmp_path):
    start(with_scene, "with a library")
    with_scene.settings.fields["use_endmembers"].set(str(stripes.write_library(tmp_path / "salts.csv")))
    with_scene.tasks.library_dialog.ok.click()
    assert settle().names == stripes.NAMES
    assert with_scene.results.count.caption.text() == "4 materials from salts.csv"
    start(with_scene, "materials blindly")
    assert settle().options.use_endmembers is None

    with_scene.result_list.combo.activated.emit(1)
    mapped = settle()
    assert mapped.names == stripes.NAMES
    with_scene.result_list.delete(mapped, [])
    assert settle().options.use_endmembers is None
    assert list(with_scene.host.results().values()) == ["Materials of stripes (2)"]


def test_cancel_leaves_the_library_as_it_was(with_scene):
    start(with_scene, "with a library")
    with_scene.settings.fields["use_endmembers"].set("other.sli")
    with_scene.tasks.library_dialog.reject()
    assert with_scene.settings.options().use_endmembers is None
