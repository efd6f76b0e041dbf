"""What a person must still fill in or check in an imported layout."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from ..notes import some
from .junctions import PortPair
from .tracks import End, MappedTrack, TrackGraph, leaving
from .uses import UNFILLED, compass
from .visits import TrainVisit

_ALL = 99


def to_do(
    graph: TrackGraph, names: Mapping[str, str], lines: Mapping[str, list[End]], visits: Sequence[TrainVisit]
) -> Iterator[str]:
    """`names` has the layout's name for each junction. There are no `visits` without an instance."""
    platforms = graph.platforms()
    reach = {name: graph.reached(*tracks) for name, tracks in platforms.items()}
    if not platforms:
        yield "No platform is mapped. In edges.csv, give each platform's edge the use `platform` and a track."
    if unnamed := [name for name in platforms if name.startswith(UNFILLED)]:
        yield f"In edges.csv, replace {some(unnamed, _ALL)} with those platforms' numbers in the timetable."
    if not lines:
        yield "No line leaves the extract. In edges.csv, give an edge each way the use `line` and a `toward`."
    for name, group in lines.items():
        yield from _line(graph, name, [track for track, _ in group], reach)
    for use in "line", "yard":
        if cut := [name for name in platforms if not any(track.use == use for track in reach[name])]:
            yield (
                f"Platforms {some(cut, _ALL)} have no route to a {use} without reversing. If there is one, "
                f"mend the moves, or give an edge that they reach the use `{use}`."
            )
    yield from _unsure_slips(graph, names, [track for tracks in platforms.values() for track in tracks])
    if yards := sorted({track.name for found in reach.values() for track in found if track.use == "yard"}):
        yield f"Clear `use` for any yard track in reach where units may not be stabled: {some(yards, 12)}."
    if visits:
        yield from _timetable(platforms, visits)
    elif platforms:
        yield f"Check that the timetable calls the platforms {some(platforms, _ALL)}."


def _timetable(platforms: Collection[str], visits: Sequence[TrainVisit]) -> Iterator[str]:
    if unknown := sorted({visit.platform for visit in visits} - {"", *platforms}):
        yield (
            f"The timetable uses platforms {some(unknown, 12)}, but the map has {some(platforms, _ALL)}. "
            "Rename them in edges.csv, or move those trains with `recouple platforms --replace-unfit`."
        )
    if without := [visit for visit in visits if not visit.platform]:
        yield f"Run `recouple platforms`, as arrivals and departures here have no platform: {len(without):,}."


def _line(
    graph: TrackGraph, name: str, tracks: list[MappedTrack], reach: Mapping[str, set[MappedTrack]]
) -> Iterator[str]:
    served = [platform for platform, reached in reach.items() if reached.intersection(tracks)]
    if tracks and tracks[0].toward == UNFILLED + name:
        known = some(filter(None, (graph.tag(track, key) for key in ("name", "ref") for track in tracks)), 3)
        platforms = "every platform" if len(served) == len(reach) else f"platforms {some(served, _ALL)}"
        yield (
            f"In edges.csv, replace {UNFILLED}{name} with the code of the next station that way, or import "
            f"with --toward {name}=CODE. This line{f' ({known})' if known else ''} has routes from "
            f"{platforms if served else 'no platform yet'}."
        )
    for direction, verb in ("in", "arrive from"), ("out", "leave for"):
        usable = [track for track in tracks if track.direction in (direction, "both")]
        if tracks[0].use and (cut := [platform for platform in served if reach[platform].isdisjoint(usable)]):
            yield (
                f"At platforms {some(cut, _ALL)}, trains can {verb} {name} only against the usual direction. "
                "If yours do, set that line's `direction` to both."
            )


def _unsure_slips(
    graph: TrackGraph, names: Mapping[str, str], platforms: Sequence[MappedTrack]
) -> Iterator[str]:
    def described(node: str, curve: PortPair) -> str:
        headings = [graph.heading(leaving(graph.ends[node][at])) for at in curve]
        move = "-".join(graph.junctions[node].ports[at] for at in curve)
        return f"{move} {compass(sum(heading / abs(heading) for heading in headings))}"

    tracks = graph.reached(*platforms, with_unsure=True)
    in_reach = {track.nodes[side] for track in tracks for side in (0, -1)}
    slips = [
        f"{name} ({' or '.join(described(node, curve) for curve in graph.junctions[node].unsure)})"
        for node, name in names.items()
        if graph.junctions[node].unsure and node in in_reach
    ]
    if slips:
        yield (
            "The map does not say on which side these single slips have their curve, so they only let trains "
            f"cross. In nodes.csv, add the move for the right side: {some(slips, _ALL)}."
        )
