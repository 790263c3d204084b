import gzip
import io
import os
import tarfile
import zipfile

import pytest

from blindunmix import UnmixError
from blindunmix.solver import scratch
from blindunmix.solver.raster.opening import archives

BAND = "LC08_L2SP_190024_20200101_20200102_02_T1_SR_B{}.TIF"


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


@pytest.mark.parametrize("nested", [False, True])
def test_an_archive_that_swells_past_the_limit_is_refused_before_it_is_written(tmp_path, monkeypatch, nested):
    monkeypatch.setattr(archives, "_ANY_ARCHIVE_BYTES", 10**5)
    content = zipped({BAND.format(band): bytes(10**6) for band in (2, 3)})
    (path := tmp_path / "a.zip").write_bytes(zipped({"inner.zip": content}) if nested else content)
    written = []
    monkeypatch.setattr(
        "shutil.copyfileobj", lambda source, copy, _: written.append(copy.write(source.read()))
    )
    with pytest.raises(UnmixError, match="a.zip would unpack to .* 300 times"):
        archives.unpacked(str(path), None)
    assert written == [len(content)] * nested


def test_a_packed_tar_is_refused_at_the_header_of_a_huge_member(tmp_path):
    member = tarfile.TarInfo(BAND.format(2))
    member.size = 2 * 10**9
    (path := tmp_path / "a.tar.gz").write_bytes(gzip.compress(member.tobuf() + bytes(10**5)))
    with pytest.raises(UnmixError, match="would unpack to 2.0 GB"):
        archives.unpacked(str(path), None)


def test_an_archive_of_too_many_files_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "MAX_ARCHIVE_FILES", 2)
    (path := tmp_path / "a.zip").write_bytes(zipped(dict.fromkeys("abc", b"1")))
    with pytest.raises(UnmixError, match="over 2 files"):
        archives.unpacked(str(path), None)


def test_an_archive_is_unpacked_anew_after_the_plugin_was_unloaded(tmp_path):
    (path := tmp_path / "a.zip").write_bytes(zipped({"band.tif": b"1"}))
    first = archives.unpacked(str(path), None)
    scratch.clear()
    assert not os.path.exists(first.name)
    assert "band.tif" in os.listdir(archives.unpacked(str(path), None).name)
