"""Whatever is released stays. These lists may grow, and nothing in them may change."""

import inspect
import re
from dataclasses import fields
from pathlib import Path

import pytest

import blindunmix
from blindunmix.solver import api
from blindunmix.solver.cli.arguments import parse

FITTING = (
    "endmembers=None, max_endmembers=None, seed=0, method='auto', delta=None, sparsity=None, start=None, "
    "abundances='sparse'"
)
MIXING = "mixing='linear', incidence=30.0, emission=0.0"
SIGNATURES = {
    "unmix": f"(array, *, band_axis=0, {FITTING}, {MIXING}, find='materials')",
    "unmix_raster": f"(path, out, *, overwrite=False, {FITTING}, variable=None, bands=None, exclude_nm=None, "
    "mask=None, nodata=None, library=None, use_endmembers=None, progress=None, wavelengths=None, "
    f"mask_values=None, keep_clouds=False, class_field=None, {MIXING}, find='materials', "
    "normalise_to=None)",
    "sparse_low_rank_nmf": "(Y, r=10, *, delta=None, sparsity=None, start='vca', seed=0, "
    "max_iterations=1000, tolerance=1e-05)",
}
RETURNED = {
    api.Unmixing: "endmembers abundances rmse warnings",
    api.RasterUnmixing: "folder names endmembers wavelength_nm warnings",
    api.Factorisation: "endmembers abundances costs converged",
}
READING = "--bands --exclude-nm --mask --nodata --variable --wavelengths --mask-values --keep-clouds"
UNMIXING = (
    f"{READING} -o --output --overwrite --endmembers --max-endmembers --seed --method --delta --sparsity "
    "--start --abundances --library --use-endmembers --class-field --mixing --incidence --emission --find "
    "--normalise-to"
)
FLAGS = {
    "run": f"{UNMIXING} --stack",
    "batch": f"{UNMIXING} --scheduler",
    "change": UNMIXING,
    "info": f"{READING} --stack",
    "view": "",
    "demo": "-o --output",
}


def test_the_package_exports_these_names():
    assert set(blindunmix.__all__) == {"UnmixError", *SIGNATURES}


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_function_keeps_its_signature(name):
    parameters = inspect.signature(getattr(blindunmix, name)).parameters.values()
    assert str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters])) == SIGNATURES[name]


@pytest.mark.parametrize("kind", RETURNED)
def test_what_is_returned_keeps_its_fields(kind):
    assert [field.name for field in fields(kind)] == RETURNED[kind].split()


@pytest.mark.parametrize("command", FLAGS)
def test_a_command_keeps_its_flags_and_the_manual_has_them(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        parse([command, "--help"])
    flags = set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", capsys.readouterr().out)) - {"-h", "--help"}
    assert flags == set(FLAGS[command].split())
    manual = (Path(__file__).parents[2] / "docs" / "command-line.md").read_text(encoding="utf-8")
    assert [flag for flag in flags if flag not in manual] == []


def test_the_version_is_printed(capsys):
    with pytest.raises(SystemExit, match="0"):
        parse(["--version"])
    assert capsys.readouterr().out == f"blindunmix {blindunmix.__version__}\n"
