"""Products of one file a band, built here from their specifications."""

import json
import shutil
import tarfile
import zipfile

import numpy as np
import pytest
from rasterio import Affine

from blindunmix.solver.errors import Cancelled, UnmixError
from blindunmix.solver.raster import SeveralVariables, open_scene, product_layer, scenes_among
from support.rasters import UTM, cube, write_raster

COUNTS = cube(13, 12, 18, "uint16") * 100 + 8000
CLEAR = 21824
TILE = "T33UUU_20230601T101559"


def write_layers(folder, pattern, layers, metres=30, **options):
    folder.mkdir(parents=True, exist_ok=True)
    place = {**UTM, "transform": Affine(metres, 0, 366000, 0, -metres, 5806000)}
    return [
        write_raster(
            folder / pattern.format(name), values.reshape(-1, *values.shape[-2:]), place=place, **options
        )
        for name, values in layers.items()
    ]


def flags(clear, *first, dtype="uint16", shape=(12, 18)):
    values = np.full(shape, clear, dtype)
    values[0, : len(first)] = first
    return values


def landsat(folder, product, layers):
    bands = dict(zip(layers.split(), COUNTS))
    return write_layers(folder, f"{product}_{{}}.TIF", {**bands, "QA_PIXEL": flags(CLEAR, 1, 2, 4, 8, 16)})


@pytest.mark.parametrize(("satellite", "last"), [("LT04", 2215), ("LT05", 2215), ("LE07", 2220)])
def test_older_landsats_number_their_bands_otherwise(satellite, last, load, tmp_path):
    layers = "SR_B1 SR_B2 SR_B3 SR_B4 SR_B5 SR_B7 ST_B6 SR_ATMOS_OPACITY SR_CLOUD_QA"
    files = landsat(tmp_path, f"{satellite}_L2SP_044034_20010503_20200917_02_T1", layers)
    for loaded in load(tmp_path), load(*files):
        kept = loaded.bands.kept
        assert loaded.bands.wavelength_nm[kept][[0, 4, 5]].tolist() == [485, 1650, last]
        np.testing.assert_allclose(loaded.values[kept], COUNTS[:6] * 2.75e-5 - 0.2, atol=1e-6)
        causes = {"nodata or fill": 1, "cloud": 1, "cloud shadow": 1, "cirrus or a cloud's edge": 2}
        assert +loaded.left_out == causes


@pytest.mark.parametrize("form", ["txt", "xml", "json"])
def test_level_1_takes_its_scale_from_any_form_of_the_mtl(form, load, tmp_path):
    product = "LC09_L1TP_044034_20230503_20230504_02_T1"
    files = landsat(tmp_path, product, "B1 B2 B3 B4 B5 B6 B7 B9 B10 B11 SZA")
    files += write_layers(tmp_path, f"{product}_{{}}.TIF", {"B8": cube(1, 23, 35, "uint16")}, 15.4)
    items = {f"REFLECTANCE_MULT_BAND_{band}": f"{band}.0000E-05" for band in range(9, 0, -1)}
    items.update({f"REFLECTANCE_ADD_BAND_{band}": "-0.100000" for band in range(1, 10)})
    group = "LEVEL1_RADIOMETRIC_RESCALING"
    text = {
        "txt": f"GROUP = {group}\r\n" + "".join(f"  {k} = {v}\r\n" for k, v in items.items()),
        "xml": f"<{group}>" + "".join(f"<{k}>{v}</{k}>" for k, v in items.items()),
        "json": json.dumps({group: items}),
    }
    (metadata := tmp_path / f"{product}_MTL.{form}").write_text(text[form])
    expected = COUNTS[:7] * np.arange(1, 8)[:, None, None] * 1e-5 - 0.1
    np.testing.assert_allclose(load(metadata).values, expected, atol=1e-6)
    stacked = load(*files)
    np.testing.assert_allclose(stacked.values[stacked.bands.kept], expected, atol=1e-6)
    assert [stacked.bands.left_out[band] for band in (7, 9)] == ["panchromatic", "thermal"]
    chosen = load(*files, bands="1-3,10")
    np.testing.assert_array_equal(chosen.values[9], COUNTS[8])
    assert chosen.bands.insisted == (9,)


def test_a_zero_in_one_band_is_fill_and_not_a_negative_reflectance(load, tmp_path):
    counts = COUNTS[:3] // 10
    counts[1, 5, 5] = 0
    write_layers(tmp_path, "LC08_L2SP_044034_20210503_20210508_02_T1_SR_B{}.TIF", dict(zip("123", counts)))
    assert np.argwhere(~load(tmp_path).complete).tolist() == [[5, 5]]


@pytest.mark.parametrize(
    ("pattern", "value", "is_saturated"),
    [
        (TILE + "_B0{}.tif", 65535, True),
        ("LC08_L2SP_044034_20210503_20210508_02_T1_SR_B{}.TIF", 65535, True),
        ("HLS.S30.T33UUU.2023152T101559.v2.0.B0{}.tif", 12000, True),
        (TILE + "_B0{}.tif", 12000, False),
    ],
)
def test_a_products_saturation_code_in_one_band_is_missing(pattern, value, is_saturated, load, tmp_path):
    counts = COUNTS[:3] // 10
    counts[1, 5, 6] = value
    write_layers(tmp_path, pattern, dict(zip("234", counts)))
    assert np.argwhere(~load(tmp_path).complete).tolist() == [[5, 6]] * is_saturated


def test_saturation_is_not_averaged_into_a_coarser_pixel(load, tmp_path):
    counts = COUNTS[:3] // 10
    counts[1, 5, 6] = 65535
    write_layers(tmp_path, TILE + "_{}_10m.tif", dict(zip(("B02", "B03", "B04"), counts)), 10)
    write_layers(tmp_path, TILE + "_{}_20m.tif", {"B11": counts[0, :6, :9]}, 20)
    assert np.argwhere(~load(tmp_path).complete).tolist() == [[2, 3]]


@pytest.mark.parametrize(
    ("values", "scale"),
    [(COUNTS, 2.75e-5), (COUNTS.astype("float32"), 2.75e-5), (COUNTS / 4e4, 1), (COUNTS - 8000, 1)],
    ids=["as stored", "as floats", "as reflectance", "times 10000"],
)
def test_a_copy_is_scaled_only_if_its_author_did_not(values, scale, load, tmp_path):
    names = [f"SR_B{band}" for band in range(2, 8)]
    export = write_raster(
        tmp_path / "a.tif", values[:6], edit=lambda file: setattr(file, "descriptions", names)
    )
    clips = write_layers(
        tmp_path, "LC08_L2SP_044034_20210503_20210508_02_T1_{}_clip.tif", dict(zip(names, values))
    )
    medians = [f"{name}_median" for name in names]
    reduced = write_raster(
        tmp_path / "b.tif", values[:6], edit=lambda file: setattr(file, "descriptions", medians)
    )
    for loaded in load(export), load(*clips), load(reduced):
        assert (set(loaded.bands.scale), loaded.bands.wavelength_nm[0]) == ({scale}, 482)


def test_a_folder_of_several_products_offers_them(load, tmp_path):
    products = [f"LC08_L2SP_044034_2021050{day}_20210508_02_T1" for day in (1, 2)]
    for product in products:
        landsat(tmp_path, product, "SR_B1 SR_B2 SR_B3")
    with pytest.raises(SeveralVariables, match="several products") as choice:
        load(tmp_path)
    assert list(choice.value.variables) == products
    with open_scene([tmp_path], variable=products[1]) as scene:
        layer = product_layer(scene, tmp_path / "pictures")
    assert load(layer).scene.name == products[1]


def test_a_cloud_layer_of_a_larger_extent_is_cut_and_of_a_smaller_is_told(load, tmp_path):
    product = "LC08_L2SP_044034_20210503_20210508_02_T1"
    landsat(tmp_path, product, "SR_B1 SR_B2 SR_B3")
    write_layers(tmp_path, f"{product}_{{}}.TIF", {"QA_PIXEL": flags(CLEAR, 8, shape=(20, 20))})
    assert load(tmp_path).left_out["cloud"] == 1
    write_layers(tmp_path, f"{product}_{{}}.TIF", {"QA_PIXEL": flags(CLEAR, 8, shape=(5, 5))})
    assert "Clouds are not left out" in load(tmp_path).warnings


def sentinel2_l1c(product, offsets=True):
    images = product / "GRANULE" / "L1C_T33UUU" / "IMG_DATA"
    sizes = {10: "02 03 04 08", 20: "05 06 07 8A 11 12", 60: "01 09 10"}
    for metres, bands in sizes.items():
        values = cube(1, 120 // metres, 180 // metres, "uint16", metres) * 40 + 1000
        write_layers(images, f"{TILE}_B{{}}.tif", dict.fromkeys(bands.split(), values), metres)
    clouds = np.zeros((3, 2, 3), "uint8")
    clouds[0, 0, 0] = clouds[1, 0, 1] = clouds[2, 0, 2] = 1  # the third is snow, which stays
    write_layers(images.parent / "QI_DATA", "MSK_{}.jp2", {"CLASSI_B00": clouds}, 60)
    added = "".join(
        f'<RADIO_ADD_OFFSET band_id="{band}">{-1000 - band}</RADIO_ADD_OFFSET>' for band in range(13)
    )
    (product / "MTD_MSIL1C.xml").write_text(
        f"<IMAGE_FILE>{TILE}_B01</IMAGE_FILE><Product_Image_Characteristics>"
        f'<QUANTIFICATION_VALUE unit="none">10000</QUANTIFICATION_VALUE>{added * offsets}'
        "</Product_Image_Characteristics>"
    )
    return sorted(images.iterdir())


@pytest.mark.parametrize("form", ["folder", "stack", "stored zip"])
def test_sentinel2_l1c(form, load, tmp_path, small_windows):
    paths = sentinel2_l1c(product := tmp_path / "S2A.SAFE")
    if form == "stored zip":
        with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
            for path in product.rglob("*"):
                archive.write(path, path.relative_to(tmp_path))
    loaded = load(*{"folder": [product], "stack": paths, "stored zip": [tmp_path / "a.zip"]}[form])
    kept = loaded.bands.kept
    np.testing.assert_allclose(
        -1e4 * loaded.bands.offset[kept] - 1000, [1, 2, 3, 4, 5, 6, 7, 8, 11, 12], atol=1e-6
    )
    fine = cube(1, 12, 18, "uint16", 10).reshape(6, 2, 9, 2).mean(axis=(1, 3)) * 40
    np.testing.assert_allclose(loaded.values[kept[0]], (fine - 1) / 1e4, atol=1e-6)
    assert +loaded.left_out == {"cloud": 9, "cirrus or a cloud's edge": 9}


def test_where_sentinel2s_offset_comes_from(load, tmp_path):
    def offset(folder, pattern, **options):
        loaded = load(
            *write_layers(tmp_path / folder, pattern, dict(zip(("02", "8A"), COUNTS // 5)), **options)
        )
        return loaded.bands.offset[0], "offset" in loaded.warnings

    assert offset("a", TILE + "_B{}_20m.jp2") == (-0.1, False)
    assert offset("b", TILE + "_B{}_20m.tif") == offset("c", "B{}.tif") == (0, True)
    old = "T33UUU_20190601T101559_B{}_20m.jp2"
    assert offset("S2A_MSIL2A_20190601T101559_N0212_R065", old) == (0, False)
    assert offset("S2A_MSIL2A_20190601T101559_N0500_R065", old) == (-0.1, False)

    def give(file):
        file.scales, file.offsets = [1e-4], [-0.1]

    assert offset("d", "B{}.tif", edit=give) == (-0.1, False)
    sentinel2_l1c(tmp_path / "before 2022", offsets=False)
    assert not load(tmp_path / "before 2022").bands.offset.any()
    assert load(tmp_path / "c").bands.wavelength_nm.tolist() == [492.4, 864.7]


@pytest.mark.parametrize(
    ("kind", "bands", "count"),
    [("L30", "01 02 03 04 05 06 07 09 10 11", 7), ("S30", "01 02 03 04 05 06 07 08 8A 09 10 11 12", 11)],
)
def test_hls(kind, bands, count, load, tmp_path):
    layers = {f"B{band}": values.astype("int16") // 5 for band, values in zip(bands.split(), COUNTS)}
    layers.update(SZA=COUNTS[0], Fmask=flags(64, 255, 66, 68, 72, 80, 96, dtype="uint8"))
    files = write_layers(tmp_path, f"HLS.{kind}.T33UUU.2023152T101559.v2.0.{{}}.tif", layers)
    for loaded in load(tmp_path), load(*files):
        assert (len(loaded.bands.kept), loaded.scene.product) == (count, f"HLS {kind}")
        np.testing.assert_allclose(loaded.values[0], COUNTS[0] // 5 / 1e4, rtol=1e-6)
        assert loaded.has_data[0, :7].tolist() == [False] * 4 + [True] * 3  # snow and water stay


@pytest.mark.parametrize("prefix", ["", "ENMAP01-____L2A-DT01_20230101T000000Z-"])
def test_enmap_from_the_zip_inside_its_tar(prefix, load, tmp_path):
    layers = {
        f"QL_QUALITY_{name}": flags(0, *first, dtype="uint8")
        for name, first in {"CLOUD": [1], "CLOUDSHADOW": [1, 1], "CIRRUS": [0, 0, 3], "SNOW": [1] * 9}.items()
    }
    files = write_layers(tmp_path / "product", prefix + "{}.TIF", {"SPECTRAL_IMAGE": COUNTS[:2], **layers})
    band = "<wavelengthCenterOfBand>{}</><FWHMOfBand>8</><GainOfBand>0.0001</><OffsetOfBand>0</>"
    (tmp_path / "product" / f"{prefix}METADATA.XML").write_text(
        f"<bandCharacterisation>{band.format(420)}{band.format(430)}</bandCharacterisation>"
    )
    with tarfile.open(tmp_path / "order.tar.gz", "w:gz") as tar:
        tar.add(shutil.make_archive(tmp_path / "inner", "zip", tmp_path / "product"), "dims/inner.ZIP")
    for path in tmp_path / "order.tar.gz", tmp_path / "product", files[0]:
        loaded = load(path)
        assert (loaded.bands.scale[0], loaded.has_data[0, :4].tolist()) == (0.0001, [False] * 3 + [True])
    assert scenes_among([str(path) for path in (tmp_path / "product").iterdir()]) == [str(files[0])]


def test_downloads_that_are_not_whole(load, tmp_path):
    files = landsat(tmp_path / "a", "LC08_L2SP_044034_20210503_20210508_02_T1", "SR_B1 SR_B2")
    for form in "tar", "gztar", "zip":
        with open(archive := shutil.make_archive(tmp_path / "cut", form, tmp_path / "a"), "r+b") as file:
            file.truncate(900 if form == "gztar" else 2500 if form == "tar" else 1200)
        with pytest.raises(UnmixError, match="^cut.* (cannot be read as an archive|download)"):
            load(archive)
    files[0].unlink()
    with pytest.raises(UnmixError, match="has 1 of its spectral bands"):
        load(tmp_path / "a")


def test_an_archive_is_unpacked_only_inside_its_folder(load, tmp_path, monkeypatch):
    (temporary := tmp_path / "temporary").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(temporary))
    files = landsat(tmp_path / "a", "LC08_L2SP_044034_20210503_20210508_02_T1", "SR_B1 SR_B2")
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in files:
            archive.write(path, path.name)
        archive.writestr("../stray.txt", "")
    assert load(tmp_path / "a.zip").scene.files == (str(tmp_path / "a.zip"),)
    assert not list(tmp_path.rglob("stray.txt"))


@pytest.mark.parametrize("form", ["gztar", "zip"])
def test_unpacking_can_be_cancelled_and_leaves_nothing(form, load, tmp_path, monkeypatch):
    (temporary := tmp_path / "temporary").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(temporary))
    landsat(tmp_path / "a", "LC08_L2SP_044034_20210503_20210508_02_T1", "SR_B1 SR_B2")
    (tmp_path / "a" / "large").write_bytes(np.random.default_rng(0).bytes(2**18))
    archive = shutil.make_archive(tmp_path / "a", form, tmp_path / "a")
    with pytest.raises(Cancelled):
        load(archive, cancelled=lambda: any(temporary.glob("*/large")))
    assert not list(temporary.iterdir())
    assert load(archive).bands.count == 2


LEVEL_2 = "LC08_L2SP_044034_20210503_20210508_02_T1"


def assert_is_level_2(loaded):
    kept = loaded.bands.kept
    np.testing.assert_allclose(loaded.values[kept], COUNTS[:3] * 2.75e-5 - 0.2, atol=1e-6)
    assert (loaded.bands.wavelength_nm[kept].tolist(), loaded.left_out["cloud"]) == ([443, 482, 561.4], 1)


@pytest.mark.parametrize(
    "rename",
    [
        str.lower,
        lambda name: f"clip_{name}",
        lambda name: name.replace(".", " (1)."),
        lambda name: name.replace(LEVEL_2, "lake"),
        lambda name: name.replace(f"{LEVEL_2}_", "").replace("SR_", ""),
    ],
)
def test_a_renamed_product_keeps_its_scale_and_clouds(rename, load, tmp_path):
    landsat(tmp_path, LEVEL_2, "SR_B1 SR_B2 SR_B3 ST_B10")
    (tmp_path / f"{LEVEL_2}_MTL.txt").write_text(f'LANDSAT_PRODUCT_ID = "{LEVEL_2}"')
    paths = [path.rename(path.with_name(rename(path.name))) for path in sorted(tmp_path.iterdir())]
    for given in [tmp_path], paths, paths[:1]:
        assert_is_level_2(load(*given))
    assert load(tmp_path, keep_clouds=True, mask=paths[1]).inside[0, :6].tolist() == [False] * 5 + [True]


def test_a_virtual_raster_of_a_products_files_is_that_product(load, tmp_path):
    bands = "".join(
        '<VRTRasterBand dataType="UInt16"><SimpleSource><SourceFilename relativeToVRT="1">'
        f"{path.name}</SourceFilename></SimpleSource></VRTRasterBand>"
        for path in landsat(tmp_path, LEVEL_2, "SR_B1 SR_B2 SR_B3 ST_B10")[3::-1]
    )
    place = "<SRS>EPSG:32633</SRS><GeoTransform>366000,30,0,5806000,0,-30</GeoTransform>"
    (tmp_path / "a.vrt").write_text(
        f'<VRTDataset rasterXSize="18" rasterYSize="12">{place}{bands}</VRTDataset>'
    )
    loaded = load(tmp_path / "a.vrt")
    np.testing.assert_allclose(loaded.values[1:], COUNTS[2::-1] * 2.75e-5 - 0.2, atol=1e-6)
    assert loaded.bands.wavelength_nm[loaded.bands.kept].tolist() == [561.4, 482, 443]
    assert loaded.left_out["cloud"] == 1


@pytest.mark.parametrize("folder", ["./", "a/b/", "a\\", "forêt/", "long" * 20 + "/"])
def test_an_archive_opens_whatever_its_folders_are_called(folder, load, tmp_path):
    with tarfile.open(tmp_path / "a.tar", "w") as tar, zipfile.ZipFile(tmp_path / "a.zip", "w") as zipped:
        for path in landsat(tmp_path / "a", LEVEL_2, "SR_B1 SR_B2 SR_B3"):
            tar.add(path, folder + path.name)
            zipped.writestr(folder + path.name, path.read_bytes())
    for archive in "a.tar", "a.zip":
        assert_is_level_2(load(tmp_path / archive))


def test_a_wildcard_may_give_gap_masks_previews_and_other_dates(load, tmp_path):
    product = "LE07_L1TP_044034_20050503_20200917_02_T1"
    landsat(tmp_path, product, "B1 B2 B3 GM_B1 GM_B2")
    (tmp_path / f"{product}.jpg").write_text("a preview")
    assert load(*tmp_path.iterdir()).bands.kept.tolist() == [0, 1, 2]
    landsat(tmp_path, product.replace("0503", "0519"), "B1 B2 B3")
    assert "Band 1 is there 2 times" in load(*tmp_path.iterdir()).warnings


@pytest.mark.parametrize(
    "pattern",
    ["HLS.L30.T33UUU.2023152T101559.v2.0.{}.subset.tif", "HLSL30.020_{}_doy2023152_aid0001_33N.tif"],
)
def test_hls_as_it_is_cut_out_for_a_user(pattern, load, tmp_path):
    layers = dict(zip(("B04", "B05", "B10"), COUNTS.astype("int16") // 5))
    write_layers(tmp_path, pattern, {**layers, "Fmask": flags(64, 66, dtype="uint8")})
    loaded = load(tmp_path)
    np.testing.assert_allclose(loaded.values, COUNTS[:2] // 5 / 1e4, rtol=1e-6)
    assert (loaded.bands.wavelength_nm.tolist(), loaded.left_out["cloud"]) == ([654.6, 864.7], 1)


def test_sentinel2_in_a_bare_folder_for_each_resolution(load, tmp_path):
    product = tmp_path / "S2A_MSIL2A_20230601T101559_N0509_R065"
    for metres, bands in {10: "B02 B08", 20: "B01 B02 B8A", 60: "B01 B02 B09"}.items():
        values = cube(1, 120 // metres, 180 // metres, "uint16") * 40 + 1000
        write_layers(product / f"R{metres}m", "{}.jp2", dict.fromkeys(bands.split(), values), metres)
    loaded = load(product, keep_clouds=True)
    assert loaded.bands.wavelength_nm.tolist() == [492.4, 832.8, 864.7]
    assert (set(loaded.bands.offset), loaded.grid.transform[1], loaded.warnings) == ({-0.1}, 20, "")


@pytest.mark.parametrize("prefixes", [("ENMAP01-", ""), ("", "ENMAP01-"), ("lake_", "lake_")])
def test_enmap_with_some_prefixes_changed(prefixes, load, tmp_path):
    layers = {"SPECTRAL_IMAGE": COUNTS[:2], "QL_QUALITY_CLOUD": flags(0, 1), "QL_VNIR": COUNTS[:3]}
    write_layers(tmp_path, prefixes[0] + "{}.TIF", layers)
    band = "<wavelengthCenterOfBand>{}</><FWHMOfBand>8</><GainOfBand>0.0001</><OffsetOfBand>0</>"
    (metadata := tmp_path / f"{prefixes[1]}METADATA.XML").write_text(
        f"<bandCharacterisation>{band.format(420)}{band.format(430)}</bandCharacterisation>"
    )
    for loaded in load(tmp_path), load(metadata), load(*tmp_path.iterdir()):
        assert (loaded.bands.wavelength_nm.tolist(), loaded.left_out["cloud"]) == ([420, 430], 1)


def test_a_wildcard_gives_each_scene_once():
    names = "a a.hdr b.bsq b.HDR b.bsq.aux.xml c.img c.img.hdr c.lbl d.hdr d2.tif d2.tif.ovr"
    assert scenes_among(names.split()) == ["a", "b.bsq", "c.img", "d.hdr", "d2.tif"]


def test_folders_of_one_name_are_told_apart(load, tmp_path):
    for month, counts in ("may", COUNTS), ("june", COUNTS[2:]):
        write_layers(tmp_path / month / "bands", "{}.tif", dict(zip(("B02", "B8A"), counts)))
    with pytest.raises(SeveralVariables, match="june/bands, may/bands"):
        load(tmp_path)
    np.testing.assert_allclose(load(tmp_path, variable="may/bands").values, COUNTS[:2] / 1e4, rtol=1e-6)
