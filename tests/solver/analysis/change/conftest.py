import pytest


@pytest.fixture(autouse=True)
def blocks():
    """The sizes that the other tables' tests vary have no effect on a comparison."""
