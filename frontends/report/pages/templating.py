"""Fills a template. Everything is escaped, except the charts' own markup."""

from pathlib import Path
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from ....domain import format_time
from ....domain.compositions import format_composition
from ..charts.axes import format_number
from ..wording import describe_gap

_TEMPLATES = Path(__file__).parents[1] / "templates"


def render_page(template: str, **context: Any) -> str:
    """`template` is a file in `templates/`. It extends `base.html`, which needs a `title`."""
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,  # A page is drawn once, so folding constants costs more than it saves.
    )
    environment.filters.update(
        time=_time,
        number=format_number,
        composition=format_composition,
        unbroken=_unbroken,
        gap=describe_gap,
        anchor=_anchor,
    )
    stylesheet = Markup((_TEMPLATES / "style.css").read_text(encoding="utf-8"))
    return environment.get_template(template).render(context, stylesheet=stylesheet)


def _unbroken(text: str) -> Markup:
    """Keeps a browser from breaking a name such as VIRM-4 at its hyphen."""
    words = (
        f"<span class=nowrap>{w}</span>" if "-" in w and len(w) < 40 else w
        for w in str(escape(text)).split(" ")
    )
    return Markup(" ".join(words))


def _anchor(station: str) -> str:
    """The id of a station's sheet. It follows from the code, so a link to it holds for the next plan too."""
    return f"sheet-{quote(station, safe='')}"


def _time(time: float | None) -> str:
    return "" if time is None else format_time(round(time))
