"""What is public is promised for ever. Additions pass, and removals fail.

`public_api/released.json` was made from the first release, and must not be edited. To pin what has been
added since in `public_api/current.json`, run this file as a script.
"""

import json
import pydoc
import subprocess
import sys
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

import pytest
import typer

import recouple

from support import public_api
from support.public_api import broken_promises, commands, describe, undocumented

PINS = Path(__file__).with_name("public_api")
PARTS = {"library": public_api.library, "commands": commands, "routes": public_api.routes}


@pytest.mark.parametrize("part", PARTS)
def test_nothing_public_is_lost(part):
    if part == "routes":
        pytest.importorskip("litestar")
    now = PARTS[part]()
    for file in PINS.glob("*.json"):
        pinned = json.loads(file.read_text(encoding="utf-8"))[part]
        assert pinned
        assert list(broken_promises(pinned, now)) == [], file.name


def test_every_public_name_has_a_docstring():
    values = dict(public_api.public_values())
    assert "instances.importers.import_gtfs" in values
    assert [name for item in values.items() for name in undocumented(*item)] == []


def test_help_shows_every_keyword():
    assert "time_limit_s: float | None = None" in pydoc.render_doc(recouple.reschedule)


def test_a_missing_docstring_is_noticed():
    class Pair(NamedTuple):
        first: int

        @property
        def twice(self):
            return 2 * self.first

    Pair.__module__ = "recouple.example"
    assert list(undocumented("Pair", Pair)) == ["Pair", "Pair.twice"]


def test_importing_recouple_loads_nothing_until_it_is_used():
    script = "import sys, recouple; print(*sys.modules); assert {*recouple.__all__} <= {*dir(recouple)}"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {name for name in loaded if name.startswith(("recouple", "numpy", "attr"))} == {
        "recouple",
        "recouple.lazy",
    }
    assert recouple.reschedule is recouple.engine.reschedule
    with pytest.raises(AttributeError, match="reshedule"):
        _ = recouple.reshedule


@pytest.mark.parametrize(
    ("later", "complaints"),
    [
        (lambda a, b=1, *, c=2, d=3: None, []),
        (lambda a=0, b=1, c=2: None, []),
        (lambda a, b=1: None, ["f has lost c"]),
        (lambda a, b, *, c=2: None, ["f now requires b"]),
        (lambda a, b=1, *, c=2, d: None, ["f now requires d"]),
        (lambda a, *, b=1, c=2: None, ["f has moved b"]),
    ],
)
def test_the_pin_allows_only_what_keeps_callers_working(later, complaints):
    pinned = dict(describe("f", lambda a, b=1, *, c=2: None))
    assert list(broken_promises(pinned, dict(describe("f", later)))) == complaints
    assert list(broken_promises(pinned, {})) == ["f is gone"]


def test_the_pin_notices_a_changed_command():
    def first(
        file: str,
        way: Literal["fast", "plain"] = "fast",
        quiet: Annotated[bool, typer.Option("--quiet", "-q")] = False,
    ): ...

    def later(
        renamed: str,
        other: str,
        way: Literal["fast", "new"] = "fast",
        quiet: Annotated[bool, typer.Option("--quiet")] = False,
    ): ...

    def described(function):
        app = typer.Typer(add_completion=False)
        app.command()(function)
        return commands(typer.main.get_command(app), "go")

    assert list(broken_promises(described(first), described(later))) == [
        "go has lost --way:plain",
        "go has lost -q",
        "go now requires argument1",
    ]


if __name__ == "__main__":
    for name in PARTS:
        test_nothing_public_is_lost(name)
    text = json.dumps(
        {name: describe_part() for name, describe_part in PARTS.items()}, indent=1, sort_keys=True
    )
    (PINS / "current.json").write_text(text + "\n", encoding="utf-8")
