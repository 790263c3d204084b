"""Cloud Optimised GeoTIFFs on a server of our own."""

import logging
from itertools import count
from urllib.parse import quote

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from blindunmix import UnmixError, unmix_raster
from blindunmix.solver.addresses import private, public
from blindunmix.solver.raster import open_scene
from support.rasters import write_raster
from support.scenes import SPECTRA, WAVELENGTH_NM, fractions, maps, mixed, write_library, write_scene
from support.web import SECRET, serving

TILED = {"tiled": True, "blockxsize": 256, "blockysize": 256}
VALUES = np.random.default_rng(0).integers(1, 9999, (3, 1000, 1200), "uint16")
CORNER = [[[(20, 20), (120, 20), (120, 120), (20, 120)]]]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    write_raster(folder / "tiles.tif", VALUES, compress="deflate", zlevel=1, **TILED)
    write_raster(folder / "planes.tif", VALUES, interleave="band", **TILED)
    write_raster(folder / "strips.tif", VALUES)
    write_scene(folder / "scene.tif", mixed(fractions()))
    write_raster(folder / "mask.tif", np.ones((1, 24, 20), "uint8"))
    (folder / "page.tif").write_text("<html>Please sign in</html>")
    return folder


@pytest.fixture
def server(folder, monkeypatch):
    monkeypatch.setattr("blindunmix.solver.raster.backends.web.WAITS_S", (0, 0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving(folder) as server:
        yield server


def read_all(path, backend, **options):
    values = np.zeros_like(VALUES)
    with open_scene([path], backend=backend, **options) as scene:
        for window in scene.windows():
            spectra = scene.read(window).spectra(np.arange(window.height * window.width))
            values[(slice(None), *window.slices)] = spectra.T.reshape(-1, window.height, window.width)
    return values


@pytest.mark.parametrize("name", ["tiles.tif", "planes.tif", "strips.tif"])
def test_nothing_is_fetched_twice(server, folder, backend, name):
    assert_array_equal(read_all(server.signed(name), backend), VALUES)
    assert server.bytes_sent < 1.05 * (folder / name).stat().st_size
    server.sent.clear()
    assert_array_equal(read_all(server.url(name), backend), VALUES)
    assert server.sent == []


@pytest.mark.parametrize("name", ["tiles.tif", "planes.tif"])
def test_only_the_area_is_fetched(server, folder, backend, name):
    values = read_all(server.signed(name), backend, area=CORNER)
    assert_array_equal(values[:, 20:120, 20:120], VALUES[:, 20:120, 20:120])
    assert server.bytes_sent < 0.13 * (folder / name).stat().st_size  # 2 tiles of 20, and the header


def test_a_virtual_raster_of_files_on_the_web_is_fetched_once_too(server, backend, tmp_path):
    source = "/vsicurl/" + server.signed("tiles.tif").replace("&", "&amp;")
    bands = "".join(
        f'<VRTRasterBand dataType="UInt16" band="{band}"><SimpleSource><SourceFilename>{source}'
        f"</SourceFilename><SourceBand>{band}</SourceBand></SimpleSource></VRTRasterBand>"
        for band in (1, 2, 3)
    )
    (vrt := tmp_path / "v.vrt").write_text(
        f'<VRTDataset rasterXSize="1200" rasterYSize="1000">{bands}</VRTDataset>'
    )
    assert_array_equal(read_all(vrt, backend), VALUES)
    server.sent.clear()
    read_all(vrt, backend)
    assert server.sent == []


@pytest.mark.parametrize(
    ("name", "failure"), [("tiles.tif", "hang up"), ("planes.tif", "drop"), ("strips.tif", 503)]
)
@pytest.mark.parametrize("from_byte", [0, 2_000_000])
def test_a_failure_that_passes_is_retried(server, backend, name, failure, from_byte):
    failures = count()
    server.failure = lambda start: failure if start >= from_byte and next(failures) < 2 else None
    assert_array_equal(read_all(server.signed(name), backend), VALUES)


@pytest.mark.parametrize("name", ["tiles.tif", "strips.tif"])
@pytest.mark.parametrize(
    ("failure", "said"),
    [("drop", "connection drops"), ("hang up", "Empty reply"), (503, "503"), (403, "403.*fresh token")],
)
def test_a_failure_that_lasts_is_told_with_its_cause(server, backend, name, failure, said, caplog):
    caplog.set_level(logging.DEBUG)
    server.failure = lambda start: failure if server.bytes_sent > 2_000_000 else None
    with pytest.raises(UnmixError, match=f"{name} cannot be fetched.*{said}") as refusal:
        read_all(server.signed(name), backend)
    assert SECRET not in str(refusal.value) + caplog.text
    server.failure = lambda start: None
    assert_array_equal(read_all(server.signed(name), backend), VALUES)


@pytest.mark.parametrize(("name", "said"), [("none.tif", "404.*address"), ("page.tif", "is of a raster")])
def test_an_address_of_no_raster_is_refused(server, backend, name, said):
    with pytest.raises(UnmixError, match=said) as refusal:
        open_scene([server.signed(name)], backend=backend)
    assert SECRET not in str(refusal.value)


def test_a_fresh_token_works_after_a_stale_one(server, backend):
    with pytest.raises(UnmixError, match="403.*fresh token"):
        open_scene([server.url("scene.tif?sig=stale")], backend=backend)
    assert open_scene([server.signed("scene.tif")], backend=backend).name == "scene.tif"


@pytest.mark.parametrize("form", ["token", "password", "options"])
def test_no_secret_reaches_a_result(server, folder, tmp_path, form, caplog):
    caplog.set_level(logging.DEBUG)
    scene, mask = (
        {
            "token": server.signed(name),
            "password": "/vsicurl/" + server.url(name, f"user:{SECRET}@"),
            "options": "/vsicurl?max_retry=1&url=" + quote(server.signed(name), safe=""),
        }[form]
        for name in ("scene.tif", "mask.tif")
    )
    library = write_library(tmp_path / "l.csv", SPECTRA, wavelength_nm=WAVELENGTH_NM)
    result = unmix_raster(scene, tmp_path / "out", mask=mask, use_endmembers=library)
    assert np.abs(maps(result.folder) - fractions()).mean() < 0.01
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert [path.name for path in files if SECRET.encode() in path.read_bytes()] == []
    assert SECRET not in caplog.text


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("https://example.org/a.tif?sig=1", "https://example.org/a.tif"),
        ("/vsicurl/https://me:p@ss@example.org/b.TIF", "/vsicurl/https://example.org/b.TIF"),
        (
            'NETCDF:"/vsicurl/https://example.org/c.nc?t=1":red',
            'NETCDF:"/vsicurl/https://example.org/c.nc":red',
        ),
        ("/vsis3/bucket/d.tif", "/vsis3/bucket/d.tif"),
        ("C:/what?/e@f.tif", "C:/what?/e@f.tif"),
    ],
)
def test_a_name_loses_its_secrets_and_gets_them_back(name, shown):
    assert public(name) == shown
    assert private(shown).removeprefix("/vsicurl/") == name.removeprefix("/vsicurl/")


def test_files_that_differ_only_in_their_query_keep_apart():
    first, second = (public(f"https://example.org/get?band={band}") for band in (1, 2))
    assert [private(first)[-1], private(second)[-1]] == ["1", "2"]


def test_a_message_that_quotes_an_address_has_no_secret():
    said = UnmixError(f"https://me:{SECRET}@example.org/a.tif?sig={SECRET} is out of view.")
    assert str(said) == "https://example.org/a.tif is out of view."
