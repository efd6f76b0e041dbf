"""Fills a template. Everything is escaped, except the charts' own markup."""

from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
from jinja2 import Environment, FileSystemBytecodeCache, FileSystemLoader, StrictUndefined
from jinja2.bccache import Bucket
from markupsafe import Markup, escape

from ....domain import format_time
from ....domain.compositions import format_composition
from ..charts.axes import format_number
from ..wording import describe_gap

_TEMPLATES = Path(__file__).parents[1] / "templates"


def render_page(template: str, **context: Any) -> str:
    """`template` is a file in `templates/`. It extends `base.html`, which needs a `title`."""
    stylesheet = Markup((_TEMPLATES / "style.css").read_text(encoding="utf-8"))
    return _environment().get_template(template).render(context, stylesheet=stylesheet)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        bytecode_cache=_compiled_templates(),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,  # Folding constants costs more than it saves.
    )
    environment.filters.update(
        time=_time,
        number=format_number,
        composition=format_composition,
        unbroken=_unbroken,
        gap=describe_gap,
        anchor=_anchor,
    )
    return environment


class _OptionalCache(FileSystemBytecodeCache):
    """A full or read-only disk must not cost the page."""

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


def _compiled_templates() -> _OptionalCache | None:
    """Compiling the templates takes longer than filling them, so the code is kept between commands.

    Jinja keeps it in a temporary folder that only this user can read, and notices an edited template.
    """
    try:
        return _OptionalCache(pattern=f"recouple-{jinja2.__version__}-%s.cache")
    except (OSError, RuntimeError):
        return None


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
