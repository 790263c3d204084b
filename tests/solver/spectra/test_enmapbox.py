import json
import pickle
import sqlite3
from contextlib import closing
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from blindunmix import UnmixError
from blindunmix.solver.spectra import class_fields, read_library

PROFILE = {"x": [0.45, 0.55, 0.65, 0.85], "y": [-3, 0.25, None, 700], "xUnit": "μm", "bbl": [1, 1, 1, 1]}
# PROFILE, as Qt 5.15's QJsonDocument.toBinaryData wrote it.
QT_BINARY = bytes.fromhex(
    "71626a7301000000c800000009000000b800000014030000030062626c0000001c000000080000000c0000002a0000002a00"
    "00002a0000002a00000094070000010078003c000000080000002c000000cdccccccccccdc3f9a9999999999e13fcdcccccc"
    "cccce43f333333333333eb3f8201000082020000820300008204000093100000050078556e69740002000000bc036d009412"
    "000001007900240000000800000014000000000000000000d03faaffffff82010000000000008a5700000c00000034000000"
    "780000008c000000"
)


def geopackage(path, rows):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE gpkg_contents (table_name, data_type)")
        database.execute("""INSERT INTO gpkg_contents VALUES ('my "best" #1', 'features')""")
        database.execute('CREATE TABLE "my ""best"" #1" (fid INTEGER PRIMARY KEY, name, profiles, cover)')
        database.executemany('INSERT INTO "my ""best"" #1" VALUES (NULL, ?, ?, ?)', rows)
    return path


def geojson(*properties):
    features = [{"type": "Feature", "properties": each, "geometry": None} for each in properties]
    return json.dumps({"type": "FeatureCollection", "features": features})


@pytest.mark.parametrize(
    "stored",
    [
        json.dumps(PROFILE),
        json.dumps(PROFILE).encode(),
        QT_BINARY,
        *(pickle.dumps(PROFILE, p) for p in (3, 4)),
    ],
    ids=["text", "bytes", "Qt", "pickle 3", "pickle 4"],
)
def test_a_geopackage_of_any_release_is_read_with_its_classes(tmp_path, stored):
    rows = [("oak", stored, "tree"), ("empty", None, "none"), ("ash", stored, 2.0)]
    library = read_library(geopackage(tmp_path / "50% é#.gpkg", rows), "cover")
    assert library.names == ["oak", "ash"]
    assert library.classes == ["tree", "2"]
    assert_array_equal(library.values, [[-3, 0.25, np.nan, 700]] * 2)
    assert library.wavelength_nm.tolist() == [450, 550, 650, 850]


def test_a_pickle_that_builds_objects_is_not_loaded(tmp_path):
    stored = pickle.dumps({**PROFILE, "y": [Fraction(1, 2)] * 4})
    with pytest.raises(UnmixError, match="no field of spectra"):
        read_library(geopackage(tmp_path / "l.gpkg", [("oak", stored, "tree")]))


def test_spectra_of_two_sensors_share_one_axis(read):
    other = {"x": [450, 650], "y": [1, 3], "xUnit": "nm"}
    library = read(geojson({"profiles": PROFILE}, {"profiles": json.dumps(other)}), "l.geojson")
    assert library.values[1, [0, 2]].tolist() == [1, 3]


def test_of_several_fields_of_spectra_the_one_used_is_named(read):
    library = read(geojson({"Reference": PROFILE, "Reflectance": {**PROFILE, "y": [1] * 4}}), "l.geojson")
    assert library.values.tolist() == [[1] * 4]
    assert '"Reflectance" was used' in library.warnings[0]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (geojson({"class": "water"}), "no field of spectra"),
        (geojson({"name": "oak", "profiles": {**PROFILE, "y": [1, 2]}}), '"oak" does not have one number'),
        (geojson({"profiles": PROFILE})[:-9], "not valid GeoJSON"),
        (b"SQLite format 3\0" + bytes(200), "cannot be read as a GeoPackage"),
    ],
)
def test_what_is_no_library_is_refused_with_the_cause(read, content, said):
    with pytest.raises(UnmixError, match=said):
        read(content, "l.geojson")


def test_a_real_geojson(data):
    library = read_library(data / "cases" / "enmapbox_library" / "libraryWithBadBands.geojson")
    assert library.wavelength_nm.tolist() == [490, 560, 665, 830]
    assert_array_equal(library.values, [[95, 118, np.nan, np.nan], [103, np.nan, np.nan, np.nan]])


def test_a_real_geopackage(data):
    path = data / "cases" / "enmapbox_library" / "library.gpkg"
    library = read_library(path, "level_1")
    assert len(library.names) == 58
    assert library.wavelength_nm[0] == 460
    assert library.classes[0] == "impervious"
    assert class_fields(path) == ["name", "level_1_id", "level_1", "level_2_id", "level_2"]
