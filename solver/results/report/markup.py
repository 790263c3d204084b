"""HTML built so that a plain string is always text, never markup."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape


class Markup(str):
    """HTML that `tag` takes as it is."""


def tag(name: str, /, *children: object, **attributes: object) -> Markup:
    """An element. Attribute names are spelled as in Python: `class_`, `aria_label`."""
    opening = name + "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(str(value))}"' for key, value in attributes.items()
    )
    if name in ("img", "meta"):
        return Markup(f"<{opening}>")
    return Markup(f"<{opening}>{joined(children)}</{name}>")


def joined(parts: Iterable[object]) -> Markup:
    return Markup("".join(part if isinstance(part, Markup) else escape(str(part)) for part in parts))


def swatch(colour: str, name: str) -> Markup:
    return tag("span", tag("i", style=f"background:{colour}"), name, class_="swatch")


def note(text: str) -> Markup:
    return tag("p", text, class_="note")


def facts(rows: Iterable[Sequence[object]]) -> Markup:
    """A list of labels and values."""
    return tag("dl", *(joined([tag("dt", label), tag("dd", value)]) for label, value in rows))
