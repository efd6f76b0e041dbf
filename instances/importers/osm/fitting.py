"""Fits a station's tracks to an instance: its platforms' names, and where its lines lead."""

from collections.abc import Iterator, Mapping, Sequence

from ....domain import InputError, Instance, Station
from ....domain.errors import nearest
from ....domain.layout import destinations
from ...load import read_instance
from ...results.folders import StrPath
from ...tables.sources import Source, open_source
from ...validation.problems import Problems
from ..notes import Notes, some
from .destinations import Destinations, Lines, find_destinations
from .names import name_words
from .tracks import TrackGraph
from .visits import TrainVisit


def load_without_layouts(path: StrPath) -> Instance:
    """A layout that is about to be replaced may well be one that the instance is refused for."""
    source = open_source(path)
    layouts = source.folder("layouts")
    entries = {name: entry for name, entry in source.entries.items() if entry is not layouts}
    return read_instance(Source(source.place, lambda: entries), Problems(), plan=False)


def set_toward(lines: Lines, toward: Mapping[str, str]) -> None:
    """Lead these lines to the stations given, as `A|B`. With none, a line is plain track."""
    _check_lines(lines, toward)
    for name, codes in toward.items():
        for track, _ in lines[name]:
            track.toward = "|".join(destinations(codes))
            track.use = "line" if track.toward else ""


def _check_lines(lines: Lines, toward: Mapping[str, str]) -> None:
    for name, codes in toward.items():
        if name not in lines:
            hint = nearest(name, lines) or f"; the lines are {some(lines, 16) or 'none'}"
            raise InputError(f"there is no line {name!r} to lead toward {codes!r}{hint}")


def lead_lines(
    graph: TrackGraph,
    lines: Lines,
    toward: Mapping[str, str],
    instance: Instance,
    visits: Sequence[TrainVisit],
    points: Mapping[str, complex],
    notes: Notes,
) -> list[str]:
    """Give each line its stations: by `toward`, and else by their `points`. Returns what to check."""
    _check_lines(lines, toward)
    given: dict[str, set[str]] = {}
    for line, names in toward.items():
        for name in destinations(names):
            given.setdefault(_code(name, line, instance.stations), set()).add(line)
    usable = {name: group for name, group in lines.items() if destinations(toward.get(name, name))}
    found = find_destinations(graph, usable, visits, points, given)
    lines.update(usable)

    def label(code: str) -> str:
        name = instance.station_by_code[code].name
        return f"{name} ({code})" if name and name != code else code

    for line in lines:
        codes = sorted(code for code, names in found.lines_to.items() if line in names)
        if codes:
            notes.add(f"Line {line} leads to {', '.join(map(label, codes))}")
        elif found.unplaced and line in usable:
            continue
        else:
            notes.add("No train of the timetable uses these lines, so they are plain track", line)
        set_toward(lines, {line: "|".join(codes)})
    return list(_to_check(found, {code: label(code) for code in instance.station_by_code}))


def _code(name: str, line: str, stations: Sequence[Station]) -> str:
    codes = [station.code for station in stations if station.code == name]
    codes = codes or [station.code for station in stations if name_words(station.name) == name_words(name)]
    if len(codes) == 1:
        return codes[0]
    if codes:
        raise InputError(
            f"line {line!r} leads toward {name!r}, but {some(codes)} all have that name; give a code"
        )
    known = [text for station in stations for text in (station.code, station.name) if text]
    raise InputError(
        f"line {line!r} leads toward {name!r}, which the instance does not have{nearest(name, known)}"
    )


def _to_check(found: Destinations, labels: Mapping[str, str]) -> Iterator[str]:
    if found.unplaced:
        yield (
            f"No line was found for {some(map(labels.__getitem__, found.unplaced), 12)}. Give each its lat "
            "and lon in stations.csv, or import with --toward LINE=CODE."
        )
    for station, line, rival in found.doubts:
        remedy = (
            f"If they take {rival}, import with --toward {rival}={station}." if rival else "It points away."
        )
        yield f"Check that trains for {labels[station]} take line {line}. {remedy}"
