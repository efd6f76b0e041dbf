"""Reads clean instance folders and disruption files."""

import csv
import tomllib
from pathlib import Path
from typing import Any

from .. import domain as d
from ..domain.compositions import parse_composition

_NAMES = {"from": "origin", "to": "destination"}
_INTS = {
    "carriages",
    "seats",
    "count",
    "seats_first",
    "storage_carriages",
    "max_carriages",
    "tracks",
    "opening",
    "closing",
}
_FLOATS = {
    "length_m",
    "cost",
    "lat",
    "lon",
    "reallocation_min",
    "km",
    "demand",
    "demand_first",
    "max_length_m",
    "run_min",
    "break_min",
    "x",
    "y",
}
_ENTRIES = {
    "blockage": ("blockages", d.Blockage),
    "cancel": ("cancellations", d.Cancellation),
    "turn": ("turns", d.Turn),
    "delay": ("delays", d.Delay),
    "failure": ("failures", d.Failure),
    "demand": ("demand_changes", d.DemandChange),
    "closure": ("closures", d.Closure),
    "forbid": ("forbidden_moves", d.ForbiddenMove),
}


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def _value(column: str, text: str) -> Any:
    if column in _INTS:
        return int(text)
    if column in _FLOATS:
        return float(text)
    if column == "families":
        return tuple(text.split("|"))
    if column == "moves":
        return tuple(tuple(pair.split("-")) for pair in text.split("|"))
    return text == "yes" if column == "reverses" else text


def _table(path: Path, kind: Any, **renamed: str) -> tuple[Any, ...]:
    names = _NAMES | renamed
    return tuple(kind(**{names.get(k, k): _value(k, v) for k, v in row.items() if v}) for row in _rows(path))


def load_instance(path: str | Path) -> d.Instance:
    folder = Path(path)
    tables = {
        "unit_types": ("unit_types", d.UnitType, {"type": "name"}),
        "stations": ("stations", d.Station, {"station": "code"}),
        "trips": ("trips", d.Trip, {"trip": "id"}),
        "traffic": ("traffic", d.Trip, {"trip": "id"}),
        "connections": ("connections", d.Connection, {}),
        "sections": ("sections", d.Section, {}),
        "drivers": ("drivers", d.Driver, {"driver": "id"}),
        "stock": ("stock_targets", d.StockTarget, {}),
    }
    parts: dict[str, Any] = {
        name: _table(folder / f"{file}.csv", kind, **renamed)
        for file, (name, kind, renamed) in tables.items()
        if (folder / f"{file}.csv").exists()
    }
    if (folder / "settings.toml").exists():
        values = tomllib.loads((folder / "settings.toml").read_text())
        values.pop("format", None)
        parts["settings"] = d.Settings().updated(values)
    parts["layouts"] = {
        layout.name: d.Layout(
            nodes=_table(layout / "nodes.csv", d.Node, node="name"),
            edges=_table(layout / "edges.csv", d.Edge),
        )
        for layout in sorted(folder.glob("layouts/*"))
    }
    if (folder / "plan").exists():
        parts["plan"] = d.Plan(
            compositions={
                r["trip"]: parse_composition(r["composition"])
                for r in _rows(folder / "plan/compositions.csv")
            },
            opening_stock={
                (r["station"], r["type"]): int(r["start"]) for r in _rows(folder / "plan/inventory.csv")
            },
        )
    return d.Instance(name=folder.name, **parts)


def load_disruption(path: str | Path) -> d.Disruption:
    values = tomllib.loads(Path(path).read_text())
    entries: dict[str, Any] = {
        name: [kind(**entry) for entry in values.get(key, [])] for key, (name, kind) in _ENTRIES.items()
    }
    return d.Disruption(now=values.get("now"), source=str(path), **entries)
