import numpy as np
import pytest
from rasterio.crs import CRS

from blindunmix.solver.raster import Grid, Window
from blindunmix.solver.raster.backends import choose_backend
from blindunmix.solver.raster.ground import pixel_areas_m2

MARS = 3376200.0
MARS_POLAR = f"+proj=stere +lat_0=-90 +lon_0=0 +k=1 +R={MARS}"


def grid_of(crs, transform, width=8, height=6):
    return Grid(width, height, transform, crs and CRS.from_user_input(crs).to_wkt())


def areas_of(grid):
    return np.broadcast_to(pixel_areas_m2(grid, grid.whole), (grid.height, grid.width))


@pytest.mark.parametrize(
    ("crs", "transform", "area"),
    [
        ("EPSG:32633", (5e5, 3, 4, 2000, 4, -3), 25),
        ("EPSG:2263", (1e6, 10, 0, 2e5, 0, -10), 100 * 0.3048006**2),
        ("EPSG:4326", (10, 0.001, 0, 60, 0, -0.001), 111.412 * 55.800),
        ("EPSG:4326", (179.996, 0.001, 0, 60, 0, -0.001), 111.412 * 55.800),
        ("EPSG:3857", (0, 10, 0, 8399738, 0, -10), 25 * 1.0034),  # the map is of a sphere, the ground is not
        ("+proj=eqc +R=3396190", (0, 10, 0, 3396190 * np.pi / 3, 0, -10), 50),
        # At the pole these two have scales of 0.97277 and 0.96986, and pixels lie on both sides of it.
        ("EPSG:3031", (-45, 10, 0, 35, 0, -10), 100 / 0.97277**2),
        ("EPSG:3413", (-40, 10, 0, 30, 0, -10), 100 / 0.96986**2),
        (
            MARS_POLAR,
            (0, 10, 0, 2 * MARS * np.tan(np.radians(10)), 0, -10),
            100 * np.cos(np.radians(10)) ** 4,
        ),
        ("EPSG:32633", (1.5e6, 10, 0, 0, 0, -10), 100 / (0.9996 * np.cosh(1e6 / 0.9996 / 6356752)) ** 2),
        ("EPSG:6933", (1e6, 10, 0, 7e6, 0, -10), 100),
    ],
)
def test_a_pixel_has_its_area_on_the_ground(crs, transform, area):
    assert areas_of(grid_of(crs, transform)) == pytest.approx(area, rel=1e-3)


def test_a_utm_pixel_keeps_its_round_area():
    grid = grid_of("EPSG:32633", (2e5, 30, 0, 4e6, 0, -30), 7800, 7800)
    assert pixel_areas_m2(grid, grid.whole).tolist() == [[900]]


def test_the_pixels_of_a_polar_cap_add_up_to_it():
    edge = 2 * MARS * np.tan(np.radians(15))  # 60° south
    grid = grid_of(MARS_POLAR, (-edge, edge / 200, 0, edge, 0, -edge / 200), 400, 400)
    inside = np.hypot(*np.meshgrid(*[np.arange(400) - 199.5] * 2)) < 200
    cap = 2 * np.pi * MARS**2 * (1 - np.sin(np.radians(60)))
    assert areas_of(grid)[inside].sum() == pytest.approx(cap, rel=1e-3)


def test_a_global_grid_adds_up_to_the_earth():
    grid = grid_of("EPSG:4326", (-180, 1, 0, 90, 0, -1), 360, 180)
    assert areas_of(grid).sum() == pytest.approx(510.066e12, rel=1e-3)


def test_a_world_map_whose_corners_are_off_the_globe_has_areas():
    grid = grid_of("+proj=moll +R=6371000", (-18e6, 1e5, 0, 9e6, 0, -1e5), 360, 180)
    assert areas_of(grid) == pytest.approx(1e10, rel=1e-3)


def test_a_window_has_its_part_of_the_whole():
    grid, window = grid_of("EPSG:3031", (0, 9e3, 0, 2e6, 0, -9e3), 200, 150), Window(31, 170, 9, 30)
    assert pixel_areas_m2(grid, window) == pytest.approx(areas_of(grid)[window.slices])


@pytest.mark.parametrize("crs", ['LOCAL_CS["Arbitrary",UNIT["metre",1]]', None])
def test_with_no_planet_the_area_is_unknown(crs):
    grid = grid_of(crs, (0, 1, 0, 5, 0, -1))
    assert pixel_areas_m2(grid, grid.whole) is None


def test_a_place_on_mars_has_none_on_the_earth(backend):
    mars, earth = (CRS.from_user_input(crs).to_wkt() for crs in (MARS_POLAR, "EPSG:4326"))
    assert np.isnan(choose_backend(backend).reproject(np.ones(9999), np.ones(9999), mars, earth)).all()
