import numpy as np
import pytest

from blindunmix.solver.errors import UnmixError
from blindunmix.solver.metadata.wavelengths import parse_wavelengths


@pytest.mark.parametrize(
    ("text", "has_widths"),
    [
        ("450.5\n550\n2200\n", False),
        ("450,5\n550\n2200\n", False),
        ("[450.5, 550, 2200]", False),
        ("# from the camera\nWavelength (um)\n0.4505\n0.55\n\n2.2", False),
        ("450.5 nm\n550 nm\n2200 nm", False),
        ("1 450.5\n2 550\n3 2200", False),
        ("0 0.4505 0.01\n1 0.55 0.01\n2 2.2 0.01", True),
        ("band,fwhm,centre\nblue,10,450.5\ngreen,10,550\nswir,10,2200", True),
        ("nm;width\n450,5;10\n550;10\n2200;10", True),
        ("ENVI\nwavelength = {450.5, 550,\n 2200}\nfwhm = {10, 10, 10}", True),
        ("band;nm;fwhm\n1;450,5;10\n2;550;10\n3;2.200,0;10", True),
        ('"band","nm"\n"1","450.5"\n"2","550"\n"3","2,200.0"', False),
        ("450,5\n550\n2.200", False),
        ("450.5\n550\n2 200", False),
        ("1,450.5\n2,550.0\n3,2200.0", False),
        ("```\nband,nm\nblue,450.5\ngreen,550\nswir,2200\n```", False),
    ],
)
def test_forms_of_a_list(text, has_widths):
    centres, widths = parse_wavelengths(text, "a.txt")
    assert centres.tolist() == [450.5, 550, 2200]
    np.testing.assert_array_equal(widths, [10 if has_widths else np.nan] * 3)


@pytest.mark.parametrize(
    "text", ["", "no numbers", "450\n-550", "1\n2\n3", "1,n/a\n2,550\n3,650", "450\n550 10\n650 10 1\n700"]
)
def test_what_is_no_list_is_refused(text):
    with pytest.raises(UnmixError, match="^a.txt"):
        parse_wavelengths(text, "a.txt")
