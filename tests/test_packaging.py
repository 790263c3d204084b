"""What users install: the plugin's zips, a wheel, and a git URL. Building them needs the network."""

import configparser
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path, PurePosixPath

import pytest

from blindunmix import __version__

pytestmark = pytest.mark.once

ROOT = Path(__file__).resolve().parents[1]
PROJECT = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
SOURCE = {
    path.relative_to(ROOT).as_posix()
    for folder in ("plugin", "solver", "resources")
    for path in (ROOT / folder).rglob("[!.]*.*")
    if "__pycache__" not in path.parts
}


def run(*command, cwd=None):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def names_in(archive):
    with zipfile.ZipFile(archive) as opened:
        return set(opened.namelist())


@pytest.fixture(scope="module")
def zips(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, ROOT / "scripts" / "build_zip.py", folder)
    return {kind: folder / f"blindunmix-{__version__}{kind}.zip" for kind in ("", "-official")}


@pytest.fixture
def checkout(tmp_path):
    """A copy, so that building leaves nothing in the real one."""
    unwanted = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "dist", "blindunmix-demo*")
    return Path(shutil.copytree(ROOT, tmp_path / "blind-unmixing", ignore=unwanted))


def test_the_plugin_metadata_agrees_with_the_package():
    parser = configparser.ConfigParser()
    parser.read(ROOT / "metadata.txt", encoding="utf-8")
    metadata = parser["general"]
    assert metadata["version"] == __version__ == re.search(r'^version = "(.*)"', PROJECT, re.M)[1]
    assert metadata["icon"] in SOURCE
    assert all(package in metadata["about"] for package in ("scipy", "pyqtgraph"))


def test_pyproject_lists_every_package():
    folders = {PurePosixPath("blindunmix", file).parent for file in SOURCE if file.endswith(".py")}
    listed = re.findall(r'"(.*)"', re.search(r"^packages = \[(.*?)\]", PROJECT, re.M | re.S)[1])
    assert set(listed) == {"blindunmix", *(".".join(folder.parts) for folder in folders)}


def test_the_official_zip_holds_the_plugin_and_nothing_else(zips):
    expected = SOURCE | {"__init__.py", "metadata.txt", "LICENSE", "README.md"}
    assert names_in(zips["-official"]) == {f"blindunmix/{file}" for file in expected}


def test_the_full_zip_adds_only_pyqtgraph_with_its_licence(zips):
    full, official = names_in(zips[""]), names_in(zips["-official"])
    vendor = "blindunmix/vendor/pyqtgraph/"
    assert {name for name in full if not name.startswith(vendor)} == official
    assert {vendor + "__init__.py", vendor + "LICENSE.txt"} <= full
    assert not [name for name in full if re.search(r"\.(pyc|so|pyd|dll|exe)$|/(tests|examples)/", name)]
    assert zips[""].stat().st_size < 25e6


def test_the_official_zip_passes_bandit(zips, tmp_path):
    pytest.importorskip("bandit")
    shutil.unpack_archive(zips["-official"], tmp_path)
    assert "No issues identified" in run(sys.executable, "-m", "bandit", "--ignore-nosec", "-r", tmp_path)


def assert_works_when_installed(requirement, folder):
    venv.create(folder, symlinks=os.name != "nt")
    scripts = folder / ("Scripts" if os.name == "nt" else "bin")
    package = next(folder.glob("**/site-packages")) / "blindunmix"
    # A path in a .pth file lends our pip, numpy and rasterio, but not the editable install of the checkout.
    (package.parent / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    run(scripts / "python", "-m", "pip", "install", "--no-deps", "--ignore-installed", requirement)
    assert not [name for name in ("plugin", "solver", "tests") if (package.parent / name).exists()]
    assert [file for file in SOURCE if not (package / file).is_file()] == []
    script = "from blindunmix.solver import demo; demo.write_demo_scene('scene.tif'); print(demo.__file__)"
    assert (
        package.resolve() in Path(run(scripts / "python", "-c", script, cwd=folder).strip()).resolve().parents
    )
    run(scripts / "blindunmix", "run", "scene.tif", "-o", "result", cwd=folder)
    assert (folder / "result" / "abundances.tif").is_file()


def test_a_wheel_works_outside_the_checkout(checkout, tmp_path):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, checkout)
    shutil.rmtree(checkout)
    assert_works_when_installed(tmp_path / f"blindunmix-{__version__}-py3-none-any.whl", tmp_path / "env")


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_pip_installs_from_a_git_url(checkout, tmp_path):
    author = ("-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false")
    for arguments in (["init"], ["add", "."], [*author, "commit", "-m", "Copy the checkout"]):
        run("git", *arguments, cwd=checkout)
    assert_works_when_installed(f"git+{checkout.as_uri()}", tmp_path / "env")
