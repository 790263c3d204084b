"""A self-contained page in the report's style."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

from .markup import Markup, tag
from .style import STYLE

_NOTHING_EXTERNAL = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def write_document(path: Path, title: str, body: Iterable[Markup]) -> None:
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_NOTHING_EXTERNAL),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", Markup(STYLE)),
    )
    page = tag("html", head, tag("body", *body), lang="en")
    path.write_bytes(f"<!DOCTYPE html>\n{page}\n".encode(errors="replace"))


def table(headings: Sequence[object], rows: Iterable[Sequence[object]]) -> Markup:
    lines = (tag("tr", *(tag("td", cell) for cell in row)) for row in rows)
    return tag("table", tag("tr", *(tag("th", heading) for heading in headings)), *lines)
