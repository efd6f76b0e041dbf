"""A yard's tracks down the side, time across, and the units on each track in the order that they stand."""

import math
from collections.abc import Container, Mapping, Sequence
from typing import NamedTuple

from markupsafe import Markup

from ....domain import Closure, format_time
from ....domain.yard_tracks import Relocation, TrackStay
from .axes import CHARACTER_PX, COLOURS, Frame, clock_axis, room_for, shorten

_UNIT_PX, _GAP_PX = 13, 7


class Slot(NamedTuple):
    """A part of a stay during which a unit has the same number of others beyond it."""

    stay: TrackStay
    depth: int
    start: float
    end: float


def stacked(stays: Sequence[TrackStay]) -> list[Slot]:
    """Replays one track. Depth 0 is furthest from the end by which its first unit comes in."""

    def start(stay: TrackStay) -> float:
        return -math.inf if stay.start is None else stay.start

    def end(stay: TrackStay) -> float:
        return math.inf if stay.end is None else stay.end

    waiting = sorted(stays, key=lambda stay: (start(stay), stay.position))
    near_end = waiting[0].entered_by if waiting else ""
    standing: list[TrackStay] = []
    since: dict[tuple[TrackStay, int], float] = {}
    slots = []
    for time in sorted({moment(stay) for stay in stays for moment in (start, end)}):
        while waiting and start(waiting[0]) == time:
            stay = waiting.pop(0)
            standing.insert(len(standing) if stay.entered_by == near_end else 0, stay)
        standing = [stay for stay in standing if end(stay) > time]
        places = {(stay, depth): since.pop((stay, depth), time) for depth, stay in enumerate(standing)}
        slots += [Slot(stay, depth, begun, time) for (stay, depth), begun in since.items()]
        since = places
    return slots


def yard_chart(
    stays: Mapping[str, Sequence[TrackStay]],
    lengths_m: Mapping[str, float | None],
    period: tuple[float, float],
    *,
    title: str,
    types: Sequence[str],
    failed: Container[str],
    closures: Sequence[Closure],
    relocations: Sequence[Relocation],
    now: int | None,
) -> Markup:
    """`stays` is by track, where "" holds the units that have none. `types` gives each type its colour."""
    slots = {track: stacked(some) for track, some in stays.items()}
    heights = [_GAP_PX + _UNIT_PX * (1 + max((s.depth for s in some), default=0)) for some in slots.values()]
    names = [_track_name(track, lengths_m.get(track)) for track in slots]
    frame = Frame(1080, sum(heights) + 28, clock_axis(*period, count=14), left=room_for(names) + 8, top=4)
    legend: dict[str, str] = {}
    top = frame.top
    for (track, some), name, height in zip(slots.items(), names, heights, strict=True):
        bottom = top + height
        frame.line([(0, bottom), (frame.right, bottom)], "lane")
        frame.text(frame.left - 7, bottom - 6, name, "end bold")
        for closure in closures:
            if track and closure.yard == track:
                left, right = frame.x_inside(closure.start), frame.x_inside(closure.end)
                frame.box(left, top, right - left, height, "block", "closed")
                legend["block"] = "closed"
        for slot in some:
            style, meaning = _style(slot.stay, types, failed)
            legend[style] = meaning
            _draw_slot(frame, slot, bottom - 2 - _UNIT_PX * (slot.depth + 1), style)
        for relocation in (r for r in relocations if r.to_track == track):
            text = f"{format_time(relocation.time)}: {relocation.unit} from track {relocation.from_track}"
            frame.dot(frame.x_inside(relocation.time), top + 4, "relocate", text)
            legend["relocate"] = "relocated to here"
        top = bottom
    frame.mark_now(now)
    return frame.figure(title, sorted(legend.items()))


def _track_name(track: str, length_m: float | None) -> str:
    if not track:
        return "no track"
    return shorten(track, 14) + ("" if length_m is None else f" · {length_m:,.0f} m")


def _style(stay: TrackStay, types: Sequence[str], failed: Container[str]) -> tuple[str, str]:
    if stay.unit in failed:
        return "parked failed", "failed unit"
    return f"parked c{types.index(stay.type) % COLOURS if stay.type in types else 0}", stay.type


def _draw_slot(frame: Frame, slot: Slot, top: float, style: str) -> None:
    stay, left, right = slot.stay, frame.x_inside(slot.start), frame.x_inside(slot.end)
    since = "the day's start" if stay.start is None else format_time(stay.start)
    until = "its end" if stay.end is None else format_time(stay.end)
    frame.box(left, top, max(right - left, 1), _UNIT_PX - 1, style, f"{stay.unit}, {since} – {until}")
    if right - left > (CHARACTER_PX - 0.4) * len(stay.unit):
        frame.text((left + right) / 2, top + 9.5, stay.unit, "mid tiny")
