"""Writes docs/reference/api.md from the docstrings. Run it with `make docs`."""

import ast
import inspect
import re
import sys
from functools import cache, cached_property
from importlib import import_module
from itertools import pairwise
from pathlib import Path

import attrs

from support.public_api import members, packages

PAGE = Path(__file__).resolve().parents[1] / "reference" / "api.md"
INTRODUCTION = """# API

Every [public name](../guide/library.md#what-is-public), with its signature and docstring.
[The library](../guide/library.md) shows them in use. A default of `...` is empty, or follows from the other
arguments. `make docs` writes this page, so edit the docstrings instead."""


def page():
    homes = {package: import_module(package) for package in packages() if package != "recouple"}
    parts = [INTRODUCTION, "`import recouple` gives these:", _index(import_module("recouple").__all__)]
    described = set()
    for package, module in homes.items():
        parts += [f"## {package}", inspect.getdoc(module), _index(module.__all__)]
        for name in module.__all__:
            if (value := getattr(module, name)) not in described:
                described.add(value)
                parts += _entry(name, value)
    return "\n\n".join(parts) + "\n"


def _index(names):
    return " · ".join(f"[{name}](#{name.lower()})" for name in names)


def _entry(name, value):
    yield f"### {name}"
    is_class = inspect.isclass(value)
    if is_class and issubclass(value, Exception):
        yield f"A subclass of `{value.__base__.__name__}`."
    elif is_class and getattr(value, "_is_protocol", False):
        yield _signature(name, value.__call__)
    elif callable(value):
        yield _signature(name, value)
    yield inspect.getdoc(value)
    if is_class and (lines := list(_member_lines(value))):
        yield "\n".join(f"- {' '.join(line.split())}" for line in lines)


def _signature(name, value):
    parameters, result = _parameters(value, _typed), inspect.signature(value).return_annotation
    returns = "" if inspect.isclass(value) or result is inspect.Signature.empty else f" -> {_type(result)}"
    lines = [f"{name}("]
    for text in [f"{text}, " for text in parameters[:-1]] + parameters[-1:]:
        if len(lines[-1] + text) > 100:
            lines[-1:] = lines[-1].rstrip(), "    "
        lines[-1] += text
    return "```\n" + "\n".join(lines) + f"){returns}\n```"


def _parameters(value, describe):
    found = []
    for parameter in inspect.signature(value).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and not any(text[0] == "*" for text in found):
            found.append("*")
        stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
        if parameter.name != "self":
            found.append(stars + describe(parameter))
    return found


def _typed(parameter):
    is_bare = parameter.annotation is parameter.empty or parameter.kind is parameter.VAR_KEYWORD
    kind = "" if is_bare else f": {_type(parameter.annotation)}"
    return parameter.name + kind + _default(parameter, " = ")


def _default(parameter, sign):
    if parameter.default is parameter.empty:
        return ""
    return sign + ("..." if parameter.default is attrs.NOTHING else repr(parameter.default))


def _type(annotation):
    """Spelled alike in every version of Python: without modules, and with `|` for a union."""
    text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    text = re.sub(r"ForwardRef\('(.*?)'\)", r"\1", re.sub(r"\b(?:\w+\.)+(?=\w)", "", text))
    return ast.unparse(_Unions().visit(ast.parse(text.replace("NoneType", "None"))))


class _Unions(ast.NodeTransformer):
    def visit_Subscript(self, node):
        self.generic_visit(node)
        name = ast.unparse(node.value)
        if name not in ("Union", "Optional"):
            return node
        kinds = map(ast.unparse, node.slice.elts) if name == "Union" else [ast.unparse(node.slice), "None"]
        return ast.parse(" | ".join(kinds), mode="eval").body


def _member_lines(cls):
    for name, text in _field_notes(cls.__module__).get(cls.__name__, ()):
        yield f"`{name}`: {text}"
    for name in members(cls):
        member = getattr(cls, name, None)
        if isinstance(member, property | cached_property):
            yield f"`{name}`: {inspect.getdoc(member)}"
        elif inspect.isroutine(member):
            parameters = ", ".join(_parameters(member, lambda p: p.name + _default(p, "=")))
            yield f"`{name}({parameters})`: {inspect.getdoc(member)}"


@cache
def _field_notes(module):
    """By class, each field that has a string under it. Python keeps those only in the source."""
    tree = ast.parse(inspect.getsource(sys.modules[module]))
    return {
        cls.name: [
            (field.target.id, note.value.value)
            for field, note in pairwise(cls.body)
            if isinstance(field, ast.AnnAssign) and isinstance(note, ast.Expr) and field.target.id[0] != "_"
        ]
        for cls in tree.body
        if isinstance(cls, ast.ClassDef)
    }


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
