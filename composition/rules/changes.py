"""How compositions follow each other at a junction."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from ...domain.compositions import Composition
from ...domain.railway import Side
from ...domain.timetable import Junction


class Change(NamedTuple):
    """One way through a junction. Parts are in the order of the junction's trips."""

    arriving: tuple[Composition, ...]
    departing: tuple[Composition, ...]
    coupled: Composition = ()
    uncoupled: Composition = ()
    shift: int = 0
    """How many places the units that stay move toward the rear, after any reversal."""

    @property
    def side(self) -> Side | None:
        """Where units are coupled or uncoupled; None if none are, or all."""
        if not (self.coupled or self.uncoupled) or not (self.arriving[0] and self.departing[0]):
            return None
        return "front" if self.shift else "rear"


def remainders(
    train: tuple[str, ...], sides: Sequence[Side]
) -> Iterator[tuple[Composition, Composition, int]]:
    """Each way to take units off one of these sides: (what is left, what is taken, places lost in front)."""
    for taken in range(1, len(train)):
        if "rear" in sides:
            yield train[:-taken], train[-taken:], 0
        if "front" in sides:
            yield train[taken:], train[:taken], taken
    if sides and train:
        yield (), train, 0


def _facing(train: tuple[str, ...], reverses: bool) -> tuple[str, ...]:
    return train[::-1] if reverses else train


def changes(
    junction: Junction,
    arriving: Sequence[Collection[Composition]],
    departing: Sequence[Collection[Composition]],
) -> Iterator[Change]:
    """Every change that the junction allows, given the compositions that each of its trips may have."""
    if len(departing) == 2 or len(arriving) == 2:
        splits = len(departing) == 2
        (wholes,), (fronts, rears) = (arriving, departing) if splits else (departing, arriving)
        for whole in wholes:
            for cut in range(len(whole) + 1):
                parts = _facing(whole[:cut], junction.reverses[0]), _facing(whole[cut:], junction.reverses[1])
                if parts[0] in fronts and parts[1] in rears:
                    yield Change((whole,), parts) if splits else Change(parts, (whole,))
        return
    for change in _plain_changes(
        junction, arriving[0] if arriving else [()], departing[0] if departing else [()]
    ):
        begun_so = junction.coupled in (None, change.coupled) and junction.uncoupled in (
            None,
            change.uncoupled,
        )
        if begun_so and (
            not junction.failed or set(junction.failed).isdisjoint(_places_kept(junction, change))
        ):
            yield change


def _plain_changes(
    junction: Junction, before: Collection[Composition], after: Collection[Composition]
) -> Iterator[Change]:
    reverses = junction.reverses[0]
    for arriving in before:
        train = _facing(arriving, reverses)
        if train in after:
            yield Change((arriving,), (train,))
        for rest, taken, lost in remainders(train, junction.uncouple_sides):
            if rest in after:
                yield Change((arriving,), (rest,), uncoupled=taken, shift=-lost)
    for departing in after:
        for rest, added, gained in remainders(departing, junction.couple_sides):
            if _facing(rest, reverses) in before:
                yield Change((_facing(rest, reverses),), (departing,), coupled=added, shift=gained)


def _places_kept(junction: Junction, change: Change) -> list[int]:
    return [source[1] for source in sources(junction, change)[0] if source]


def sources(junction: Junction, change: Change) -> list[list[tuple[int, int] | None]]:
    """For each place of each departing part: the (arriving part, place) of its unit, or None if coupled."""

    def places(part: int, reverses: bool) -> list[tuple[int, int] | None]:
        found: list[tuple[int, int] | None] = [(part, at) for at in range(len(change.arriving[part]))]
        return found[::-1] if reverses else found

    if len(change.arriving) == 2:
        return [places(0, junction.reverses[0]) + places(1, junction.reverses[1])]
    if len(change.departing) == 2:
        whole, cut = places(0, False), len(change.departing[0])
        parts = zip((whole[:cut], whole[cut:]), junction.reverses, strict=True)
        return [part[::-1] if reverses else part for part, reverses in parts]
    train = places(0, junction.reverses[0])
    was_at = [at - change.shift for at in range(len(change.departing[0]))]
    return [[train[at] if 0 <= at < len(train) else None for at in was_at]]
