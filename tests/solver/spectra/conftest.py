import pytest

from blindunmix.solver.spectra import read_library


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as a library file."""

    def read(content, name="library.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_library(path)

    return read


@pytest.fixture
def real(data):
    return lambda name: read_library(data / "libraries" / name)
