"""What the pages of the tables share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

from ... import __version__
from ..errors import UnmixError
from ..results import Result
from ..results.report.document import table, write_document
from ..results.report.markup import Markup, joined, swatch, tag

_STYLE = """
th:first-child, td:first-child { min-width: 110px }
.classes th:nth-child(2), .classes td:nth-child(2) { text-align: left }
td:nth-child(n+3) { white-space: nowrap }
td .swatch { display: inline-block; margin-right: 12px }
"""


def write_table_page(
    path: Path, title: str, lead: str, cautions: Iterable[str], *parts: Markup, style: str
) -> None:
    top = note(f"Blind Unmixing {__version__}"), tag("h1", title), tag("p", lead, class_="lead")
    warnings = (tag("p", text, class_="warning") for text in cautions)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_document(path, title, [tag("style", Markup(_STYLE + style)), *top, *warnings, *parts])
    except OSError as error:
        raise UnmixError(f"{path} cannot be written ({error.strerror}); choose another file.") from error


def class_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Markup:
    """Its first columns are a class and its materials."""
    return tag("div", table(headings, rows), class_="classes")


def swatches(result: Result, materials: Iterable[int]) -> Markup:
    return joined(swatch(result.endmembers[index].colour, result.names[index]) for index in materials)


def note(text: str) -> Markup:
    return tag("p", text, class_="note")
