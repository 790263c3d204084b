import pytest

from blindunmix.plugin.messages import sentence
from blindunmix.solver.errors import UnmixError


@pytest.mark.parametrize(
    ("error", "expected"),
    [
        (UnmixError("Choose one with --variable: a, b."), "Choose one with the Variable setting: a, b."),
        (UnmixError("Give --max-endmembers instead."), "Give the At most setting instead."),
        (UnmixError("a--bands.tif is missing."), "a--bands.tif is missing."),
        (ModuleNotFoundError("", name="scipy.optimize"), "The Python package scipy is missing; "),
        (MemoryError(), "The memory ran out"),
        (KeyError("x"), "(KeyError: 'x')"),
    ],
)
def test_errors_are_told_in_the_terms_of_the_window(error, expected):
    assert expected in sentence(error)
