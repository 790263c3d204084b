"""What the pages of the tables share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

from ... import __version__
from ..errors import UnmixError
from ..results import Result
from ..results.report.markup import Markup, joined, swatch, tag
from ..results.report.style import STYLE

_STYLE = """
th:first-child, td:first-child { min-width: 110px }
.classes th:nth-child(2), .classes td:nth-child(2) { text-align: left }
td:nth-child(n+3) { white-space: nowrap }
td .swatch { display: inline-block; margin-right: 12px }
"""


def write_document(
    path: Path, title: str, lead: str, cautions: Iterable[str], *parts: Markup, style: str
) -> None:
    policy = "default-src 'none'; style-src 'unsafe-inline'"
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", Markup(STYLE + _STYLE + style)),
    )
    top = note(f"Blind Unmixing {__version__}"), tag("h1", title), tag("p", lead, class_="lead")
    body = tag("body", *top, *(tag("p", text, class_="warning") for text in cautions), *parts)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n".encode(errors="replace"))
    except OSError as error:
        raise UnmixError(f"{path} cannot be written ({error.strerror}); choose another file.") from error


def table(headings: Sequence[str], rows: Iterable[Sequence[object]], kind: str = "classes") -> Markup:
    lines = (tag("tr", *(tag("td", cell) for cell in row)) for row in rows)
    return tag("table", tag("tr", *(tag("th", text) for text in headings)), *lines, class_=kind)


def swatches(result: Result, materials: Iterable[int]) -> Markup:
    return joined(swatch(result.endmembers[index].colour, result.names[index]) for index in materials)


def note(text: str) -> Markup:
    return tag("p", text, class_="note")
