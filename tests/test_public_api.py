"""What is public is promised for ever: `public_api.json` pins it. Additions pass, and removals fail.

To pin what has been added since, run this file as a script.
"""

import inspect
import json
from importlib import import_module
from pathlib import Path
from typing import Unpack, get_args, get_origin

import attrs
import pytest

from recouple.domain import Settings

PINNED = Path(__file__).with_name("public_api.json")
PACKAGES = "domain", "engine", "instances", "planning", "frontends.report"


def parameters(function):
    """`name`, with `=` if it may be left out and `@place` if it may be given by position."""
    try:
        signature = inspect.signature(function)
    except ValueError:  # An exception that keeps its built-in constructor.
        return []
    found = []
    for place, parameter in enumerate(signature.parameters.values()):
        if get_origin(parameter.annotation) is Unpack:
            found += [f"{name}=" for name in get_args(parameter.annotation)[0].__annotations__]
        elif parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            found.append(f"*{parameter.name}=")
        else:
            position = "" if parameter.kind is parameter.KEYWORD_ONLY else f"@{place}"
            found.append(f"{parameter.name}{position}{'' if parameter.default is parameter.empty else '='}")
    return found


def describe(name, value):
    yield name, " ".join(parameters(value) if callable(value) else [])
    if inspect.isclass(value):
        own = [base for base in value.__mro__ if base.__module__.startswith("recouple")]
        members = {member for base in own for member in vars(base) if not member.startswith("_")}
        members |= (
            {field.name for field in attrs.fields(value) if not field.init} if attrs.has(value) else set()
        )
        for member in sorted(
            members - {parameter.partition("@")[0].rstrip("=") for parameter in parameters(value)}
        ):
            method = getattr(value, member, None)
            yield f"{name}.{member}", " ".join(parameters(method) if callable(method) else [])


def current():
    found = {}
    for package in PACKAGES:
        module = import_module(f"recouple.{package}")
        for name in getattr(module, "__all__", ()):
            found.update(describe(f"{package}.{name}", getattr(module, name)))
    for section, values in Settings().to_dict().items():
        found[f"settings.{section}"] = " ".join(f"{key}=" for key in values)
    return found


def broken_promises(pinned, now):
    for name, promised in pinned.items():
        if name not in now:
            yield f"{name} is gone"
            continue
        old, new = (
            {p.partition("@")[0].rstrip("="): p for p in text.split()} for text in (promised, now[name])
        )
        for key, was in old.items():
            if key not in new:
                yield f"{name} has lost {key}"
            elif was.endswith("=") and not new[key].endswith("="):
                yield f"{name} now requires {key}"
            elif "@" in was and was.rstrip("=") != new[key].rstrip("="):
                yield f"{name} has moved {key}"
        yield from (
            f"{name} now requires {key}" for key in new.keys() - old.keys() if not new[key].endswith("=")
        )


def test_nothing_public_is_lost():
    assert list(broken_promises(json.loads(PINNED.read_text(encoding="utf-8")), current())) == []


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


if __name__ == "__main__":
    if PINNED.exists():
        test_nothing_public_is_lost()
    PINNED.write_text(json.dumps(current(), indent=1, sort_keys=True) + "\n", encoding="utf-8")
