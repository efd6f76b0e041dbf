"""Describes the public API as `{name: parameters}`, in a form that can be pinned and compared.

A parameter is `name`, with `=` if it may be left out, and with `@place` if it may be given by position.
"""

import asyncio
import inspect
import re
import tempfile
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Unpack, get_args, get_origin

import attrs
import typer

from recouple.domain import Settings
from recouple.frontends.cli.app import build_app
from recouple.planning import LinePlan, SelectSettings

ROOT = Path(__file__).resolve().parents[2]


def packages():
    """As the manual lists them, so that they are stated once."""
    section = next(ROOT.glob("docs/**/library.md")).read_text(encoding="utf-8").split("## What is public")[1]
    return re.findall(r"^\| `(recouple[\w.]*)` \|", section, re.MULTILINE)


def public_values():
    for package in packages():
        module = import_module(package)
        for name in getattr(module, "__all__", ()):
            yield f"{package}.{name}".removeprefix("recouple."), getattr(module, name)


def parameters(function):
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


def members(cls):
    """The public attributes that the class itself defines, and that are no parameters of it."""
    own = [base for base in cls.__mro__ if base.__module__.startswith("recouple")]
    names = {name for base in own for name in vars(base) if not name.startswith("_")}
    if attrs.has(cls):
        names |= {field.name for field in attrs.fields(cls) if not field.init and field.name[0] != "_"}
    return sorted(names - {_key(parameter) for parameter in parameters(cls)})


def describe(name, value):
    yield name, " ".join(parameters(value) if callable(value) else [])
    for member in members(value) if inspect.isclass(value) else ():
        method = getattr(value, member, None)
        yield f"{name}.{member}", " ".join(parameters(method) if callable(method) else [])


def undocumented(name, value):
    """An inherited docstring does not count, nor the signature that a named tuple is given for one."""
    if not (value.__doc__ or "").strip() or value.__doc__.startswith(f"{name.rpartition('.')[2]}("):
        yield name
    for member in members(value) if inspect.isclass(value) else ():
        found = getattr(value, member, None)
        if (callable(found) or isinstance(found, property | cached_property)) and not found.__doc__:
            yield f"{name}.{member}"


def library():
    found = {key: text for name, value in public_values() for key, text in describe(name, value)}
    fleet = attrs.fields(LinePlan).settings.default.factory()
    for kind, sections in {
        "settings": Settings().to_dict() | {"select": attrs.asdict(SelectSettings())},
        "fleet settings": fleet.to_dict(),
    }.items():
        for section, values in sections.items():
            found[f"{kind}.{section}"] = " ".join(f"{key}=" for key in values)
    return found


def commands(command=None, name="recouple"):
    """An argument is known by its place alone, and each choice of a flag counts as an optional parameter."""
    command = command or typer.main.get_command(build_app())
    words, place = [], 0
    for parameter in command.params:
        optional = "" if parameter.required else "="
        if parameter.param_type_name == "argument":
            words += [
                f"argument{place}{optional}",
                *([f"argument{place}...="] if parameter.nargs < 0 else []),
            ]
            place += 1
            continue
        for flag in *parameter.opts, *parameter.secondary_opts:
            words.append(f"{flag}{'' if parameter.is_flag else ':VALUE'}{optional}")
            words += [f"{flag}:{choice}=" for choice in getattr(parameter.type, "choices", ())]
    found = {name: " ".join(words)}
    for word, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{name} {word}")
    return found


def routes():
    """Each route's query parameters and body's fields, and under its status the fields of its answer."""
    description, found = _openapi(), {}

    def fields(holder):
        schema = holder.get("content", {}).get("application/json", {}).get("schema", {})
        schema = schema.get("items", schema)
        if reference := schema.get("$ref"):
            schema = description["components"]["schemas"][reference.rpartition("/")[2]]
        return {name: name in schema.get("required", ()) for name in schema.get("properties", ())}

    for path, operations in description["paths"].items():
        for method, operation in operations.items():
            name = f"{method.upper()} {re.sub(r'{[^}]*}', '{}', path)}"
            given = [each for each in operation.get("parameters", ()) if each["in"] != "path"]
            asked = {f"{each['in']}:{each['name']}": each.get("required") for each in given}
            asked |= fields(operation.get("requestBody", {}))
            found[name] = " ".join(key if required else f"{key}=" for key, required in asked.items())
            for status, response in operation["responses"].items():
                if status.startswith("2"):
                    found[f"{name} {status}"] = " ".join(f"{key}=" for key in fields(response))
    return found


def _openapi():
    import httpx

    from recouple.frontends.service.app import create_app
    from recouple.frontends.service.config import Config
    from recouple.frontends.service.service import Service

    async def ask(folder):
        required = [field.name for field in attrs.fields(Config) if field.default is attrs.NOTHING]
        service = Service(Config(**dict.fromkeys(required, 1) | {"data": folder, "token": None}))
        try:
            async with httpx.AsyncClient(transport=httpx.ASGITransport(create_app(service))) as client:
                return (await client.get("http://127.0.0.1/openapi.json")).raise_for_status().json()
        finally:
            service.store.close()

    with tempfile.TemporaryDirectory() as folder:
        return asyncio.run(ask(Path(folder)))


def broken_promises(pinned, now):
    for name, promised in pinned.items():
        if name not in now:
            yield f"{name} is gone"
            continue
        old, new = ({_key(word): word for word in text.split()} for text in (promised, now[name]))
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


def _key(parameter):
    return parameter.partition("@")[0].rstrip("=")
