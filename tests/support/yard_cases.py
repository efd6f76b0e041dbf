"""Seeded small yards, a replay of a parking, and the least effort by trying everything."""

import random
from itertools import combinations, permutations, product

from recouple.infrastructure.yards.problem import Access, Clash, ParkedUnit, Siding, YardDay, YardEvent

LENGTHS = {"A": 100, "B": 150, "C": 100}


def random_day(
    seed, *, most_tracks=3, most_units=5, event_count=6, rooms=(200, 250, 300, 450), ends=(1, 1, 2)
):
    rng = random.Random(seed)
    tracks = [Siding(rng.choice(rooms), rng.choice(ends)) for _ in range(rng.randint(2, most_tracks))]
    units, present, events = [], [], []

    def new_unit(ready):
        name = rng.choice("AABC")
        units.append(ParkedUnit(name, LENGTHS[name], ready, failed=rng.random() < 0.08))
        present.append(len(units) - 1)
        return len(units) - 1

    rows, unplaced = [() for _ in tracks], []
    for unit in [new_unit(0) for _ in range(rng.randint(0, most_units - 2))]:
        track = rng.randrange(len(tracks))
        if (
            rng.random() < 0.6
            and sum(units[u].length_m for u in (*rows[track], unit)) <= tracks[track].length_m
        ):
            rows[track] += (unit,)
        else:
            unplaced.append(unit)
    for at in range(event_count):
        time, size = 10 * (at + 1), rng.choice([1, 1, 2])
        able = [u for u in present if units[u].ready <= time and not units[u].failed]
        leaves = len(able) >= size and (len(present) + size > most_units or rng.random() < 0.5)
        if leaves:
            moved = rng.sample(able, size)
            present[:] = [unit for unit in present if unit not in moved]
        else:
            moved = [
                new_unit(time + rng.choice([5, 15])) for _ in range(min(size, most_units - len(present)))
            ]
        fronts = rng.choice([[True], [False], [True, False]])
        ways = [(t, end) for t, track in enumerate(tracks) for end in range(track.ends)]
        accesses = tuple(Access(*end, front) for end in ways if rng.random() < 0.85 for front in fronts)
        clashes = ()
        if events and rng.random() < 0.2:
            pairs = product(accesses, events[-1].accesses)
            clashes = tuple(Clash(own, at - 1, other) for own, other in pairs if own.track == other.track)
        open_tracks = frozenset(t for t in range(len(tracks)) if rng.random() < 0.9)
        events.append(
            YardEvent(time, leaves, tuple(moved), accesses, rng.random() < 0.4, open_tracks, clashes)
        )
    return YardDay(
        tracks=tuple(tracks),
        units=tuple(units),
        events=tuple(events),
        rows=tuple(rows),
        unplaced=tuple(unplaced),
    )


def fits(day, rows):
    return all(
        sum(day.units[unit].length_m for unit in row) <= track.length_m + 1e-6
        for row, track in zip(rows, day.tracks, strict=True)
    )


def may_leave(day, event, train):
    spoken_for = {unit for e in day.events if e.leaves and e.named for unit in e.units}
    return all(
        unit == planned
        if planned in spoken_for
        else unit not in spoken_for
        and not day.units[unit].failed
        and day.units[unit].type == day.units[planned].type
        and day.units[unit].ready <= event.time
        for unit, planned in zip(train, event.units, strict=True)
    )


def put(rows, track, end, units):
    """The first of the units goes in first. None if they do not come in."""
    row = (*rows[track], *units) if end == 0 else (*units[::-1], *rows[track])
    return (*rows[:track], row, *rows[track + 1 :])


def take(rows, track, end, units):
    """The reverse of `put`, or None if the units do not stand so."""
    rest = tuple(unit for unit in rows[track] if unit not in units)
    without = (*rows[:track], rest, *rows[track + 1 :])
    return without if put(without, track, end, units) == rows else None


def after_event(day, event, rows, train, access, by_hand):
    """The rows after an event that is handled so, or None if it cannot be."""
    if event.leaves:
        rows = tuple(tuple(unit for unit in row if unit not in by_hand) for row in rows)
        moving = [unit for unit in train if any(unit in row for row in rows)]
    else:
        moving = [unit for unit in train if unit not in by_hand]
    if not moving or access is None:
        return rows if not moving and access is None else None
    block = moving if access.front_inside else moving[::-1]
    rows = (take if event.leaves else put)(rows, access.track, access.end, block)
    return rows if rows and fits(day, rows) else None


def after_shift(day, event, rows, unit, source, source_end, target, target_end):
    if source == target or not {source, target} <= event.open_tracks or day.units[unit].failed:
        return None
    if source_end >= day.tracks[source].ends or target_end >= day.tracks[target].ends:
        return None
    rows = take(rows, source, source_end, [unit])
    rows = rows and put(rows, target, target_end, [unit])
    return rows if rows and fits(day, rows) else None


def replay(day, parking):
    """Asserts that the parking keeps every rule."""
    rows = parking.rows
    present = {*day.unplaced, *day.trackless, *(unit for row in day.rows for unit in row)}
    assert sorted([*parking.trackless, *day.trackless, *(u for row in rows for u in row)]) == sorted(present)
    assert fits(day, rows)
    assert all(row[: len(given)] == given for row, given in zip(rows, day.rows, strict=True))
    for event, handling in zip(day.events, parking.handlings, strict=True):
        for shift in handling.shifts:
            assert (rows := after_shift(day, event, rows, *shift))
        assert handling.access in (None, *event.accesses)
        for clash in event.clashes:
            assert (handling.access, parking.handlings[clash.earlier].access) != (clash[0], clash[2])
        if event.leaves:
            assert may_leave(day, event, handling.units)
            assert len(present.intersection(handling.units)) == len(event.units)
            present -= set(handling.units)
        else:
            assert handling.units == event.units
            present |= set(event.units)
        assert (rows := after_event(day, event, rows, handling.units, handling.access, handling.by_hand))
    pairs = list(zip(day.events, parking.handlings, strict=True))
    stuck = [unit for event, handling in pairs if event.leaves for unit in handling.by_hand]
    trackless = [unit for event, handling in pairs if not event.leaves for unit in handling.by_hand]
    assert all(any(unit in row for row in day.rows) for unit in stuck)
    shifts = sum(len(handling.shifts) for handling in parking.handlings)
    assert parking.effort == (len(stuck), len(trackless) + len(parking.trackless), shifts)


def least_by_exhaustion(day, most):
    """(stuck, trackless, relocations): every state after every event that takes no more than `most`."""
    states = {}
    for order in permutations(day.unplaced):
        for places in product([None, *range(len(day.tracks))], repeat=len(order)):
            rows = day.rows
            for unit, track in zip(order, places, strict=True):
                rows = rows if track is None else put(rows, track, 0, [unit])
            loose = frozenset(unit for unit, track in zip(order, places, strict=True) if track is None)
            if fits(day, rows) and (0, len(loose), 0) <= most:
                states[rows, loose, None] = (0, len(loose), 0)
    for event in day.events:
        _relocate_in_every_way(day, event, states, most)
        following = {}
        for (rows, loose, last), (stuck, trackless, relocations) in states.items():
            parked = [unit for row in rows for unit in row]
            trains = [event.units]
            if event.leaves:
                trains = permutations([*parked, *loose], len(event.units))
                trains = [train for train in trains if may_leave(day, event, train)]
            barred = [clash.access for clash in event.clashes if clash.earlier_access == last]
            for train, access in product(trains, [None, *(a for a in event.accesses if a not in barred)]):
                for size in range(len(train) + 1):
                    effort = stuck + size * event.leaves, trackless + size * (not event.leaves), relocations
                    if effort > most:
                        break
                    for manual in combinations([unit for unit in train if unit not in loose], size):
                        if after := after_event(day, event, rows, train, access, manual):
                            key = after, loose - set(train) if event.leaves else loose | set(manual), access
                            following[key] = min(effort, following.get(key, effort))
        states = following
    return min(states.values(), default=None)


def _relocate_in_every_way(day, event, states, most):
    waiting = list(states)
    for rows, loose, last in waiting:
        *by_hand, relocations = states[rows, loose, last]
        effort = (*by_hand, relocations + 1)
        for source, row in enumerate(rows if effort <= most else ()):
            for end, target, target_end in product((0, 1) if row else (), range(len(rows)), (0, 1)):
                after = after_shift(day, event, rows, row[0 if end else -1], source, end, target, target_end)
                if after and effort < states.get((after, loose, last), (99, 0)):
                    states[after, loose, last] = effort
                    waiting.append((after, loose, last))
