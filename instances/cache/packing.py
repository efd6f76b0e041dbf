"""Domain values as bytes that load several times quicker than their tables, or than a pickle.

The bytes are JSON, followed by arrays of indices. Loading them makes nothing but plain values and the
classes of `domain`, so no content can run code.
"""

import json
from array import array
from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import Any

from attrs import fields, has

from ... import domain
from ..tables.columns import fill_slots

_CLASSES: dict[str, Any] = {
    name: kind for name, kind in vars(domain).items() if isinstance(kind, type) and has(kind)
}
_PLAIN = {str, int, float, bool, type(None)}
_COLLECTIONS = {"tuple": tuple, "list": list, "frozenset": frozenset}


def packed(value: Any) -> bytes:
    """A TypeError says that the value holds something that cannot be packed."""
    indices = array("I")
    return json.dumps(_pack(value, indices)).encode() + b"\n" + indices.tobytes()


def unpacked(data: bytes) -> Any:
    """The value that was `packed`."""
    text, _, indices = data.partition(b"\n")
    return _unpack(json.loads(text), memoryview(indices).cast("I"), {})


def _pack(value: Any, indices: array) -> Any:
    """A plain value stands for itself, and any other is a list that begins with its kind."""
    kind = type(value)
    if kind in _PLAIN:
        return value
    if kind is domain.Settings:
        return ["settings", value.to_dict()]
    if _CLASSES.get(kind.__name__) is kind:
        return [
            "value",
            kind.__name__,
            {a.alias: _pack(getattr(value, a.name), indices) for a in fields(kind)},
        ]
    if kind is dict:
        return ["dict", _pack_column(list(value), indices), _pack_column(list(value.values()), indices)]
    if kind not in _COLLECTIONS.values():
        raise TypeError(f"a {kind.__name__} cannot be packed")
    if kind is tuple and len(rows := set(map(type, value))) == 1 and _is_row(row := rows.pop()):
        columns = {a.name: _pack_column(list(map(attrgetter(a.name), value)), indices) for a in fields(row)}
        return ["rows", row.__name__, len(value), columns]
    return [kind.__name__, _pack_column(list(value), indices)]


def _is_row(kind: type) -> bool:
    return _CLASSES.get(kind.__name__) is kind and "__slots__" in vars(kind)


def _pack_column(values: list[Any], indices: array) -> list[Any]:
    """The distinct values, their number with repeats, and where their indices start if they need any."""
    kinds = set(map(type, values))
    # 1, 1.0 and True are one key, and so are two values that differ only in what equality ignores.
    can_share = kinds <= {*_PLAIN, tuple} and len(kinds & {int, float, bool}) < 2
    distinct, start = list(dict.fromkeys(values)) if can_share else values, None
    if 1 < len(distinct) < len(values):
        start = len(indices)
        indices.extend(map(dict(zip(distinct, range(len(distinct)), strict=True)).__getitem__, values))
    is_plain = kinds <= _PLAIN
    return [distinct if is_plain else [_pack(v, indices) for v in distinct], is_plain, len(values), start]


def _unpack(item: Any, indices: Sequence[int], texts: dict[str, str]) -> Any:
    match item:
        case ["settings", sections]:
            return domain.Settings().updated(sections)
        case ["value", name, Mapping() as parts]:
            return _CLASSES[name](**{key: _unpack(part, indices, texts) for key, part in parts.items()})
        case ["dict", keys, values]:
            return dict(
                zip(_unpack_column(keys, indices, texts), _unpack_column(values, indices, texts), strict=True)
            )
        case ["rows", name, count, Mapping() as columns]:
            kind = _CLASSES[name]
            return fill_slots(
                kind, count, {a.name: _unpack_column(columns[a.name], indices, texts) for a in fields(kind)}
            )
        case [name, column]:
            return _COLLECTIONS[name](_unpack_column(column, indices, texts))
        case _:
            return item


def _unpack_column(column: list[Any], indices: Sequence[int], texts: dict[str, str]) -> list[Any]:
    distinct, is_plain, count, start = column
    if not is_plain:
        distinct = [_unpack(item, indices, texts) for item in distinct]
    elif set(map(type, distinct)) == {str}:  # As in an instance that is read, tables share their names.
        distinct = list(map(texts.setdefault, distinct, distinct))
    if start is not None:
        return list(map(distinct.__getitem__, indices[start : start + count]))
    return distinct if len(distinct) == count else distinct * count
