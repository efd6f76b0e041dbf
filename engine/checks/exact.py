"""The exact check of one station: which compulsory moves are conflicts, and which others to refuse."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations, product

from attrs import evolve

from ...domain import Feedback, Move, Obstacle, Verdict
from ...domain.moves import MoveKey
from ...domain.timetable import MoveWay, Timetable, trips_of, way_of
from ...infrastructure.station_check import StationCheck, refusal

_LOOK_AHEAD = 40
"""How many moves a station screens in one round. Most of a day's would never be asked for."""
_GROUP = 8


def in_order(moves: Sequence[Move]) -> list[Move]:
    return sorted(moves, key=lambda move: (move.time, move.trip, move.kind))


class ExactCheck:
    """A move in a new turn stands for that turn too."""

    def __init__(self, timetable: Timetable, station: StationCheck) -> None:
        self._timetable, self._station = timetable, station
        self.station = station.station
        self._hopeless: set[MoveWay] = set()
        self._has_counted_drivers = self._has_counted_platforms = False
        self._passed: set[Move] = set()
        self._screened: dict[MoveWay, Move] = {}
        self._paired: set[tuple[MoveWay, MoveWay]] = set()
        self._tried_pairs: set[tuple[MoveWay, MoveWay]] = set()

    @cached_property
    def _possible(self) -> list[Move]:
        moves = self._timetable.possible_moves.values()
        return in_order([self._station.plain(move) for move in moves if self._station.concerns(move)])

    @cached_property
    def _given(self) -> set[MoveKey]:
        """The compulsory moves, which are fitted first and in the order of time.

        Under the physical rules the plan chooses the conflicts on the track, since it also chooses how the
        moves are made there.
        """
        ways = Counter(move.key for move in self._possible)
        return {
            move.key
            for move in self._possible
            if move.compulsory and not (self._timetable.is_physical and (move.checked or ways[move.key] > 1))
        }

    @cached_property
    def _kept(self) -> list[Move]:
        """The given moves that are not conflicts. Those that plans omit count, so cuts stay valid."""
        return self._keep([], [move for move in self._possible if move.key in self._given])

    def _keep(self, kept: list[Move], candidates: Sequence[Move]) -> list[Move]:
        """Add each candidate in turn if it fits. Halving finds the few that do not in few solves."""
        if not candidates or not self._station.clash([*kept, *candidates]):
            return [*kept, *candidates]
        half = len(candidates) // 2
        return self._keep(self._keep(kept, candidates[:half]), candidates[half:]) if half else kept

    def _mine(self, moves: Sequence[Move]) -> list[Move]:
        station = self._station
        mine = [station.plain(move) for move in moves if station.concerns(move) and move.status != "conflict"]
        with_move = {turn.key for move in mine if (turn := station.turn_of(move))}
        return in_order([move for move in mine if move.key not in with_move])

    def _optional(self, moves: Sequence[Move]) -> list[Move]:
        return [move for move in moves if move.key not in self._given]

    def refusals(self, moves: Sequence[Move]) -> list[Feedback]:
        """Minimal sets of the plan's optional moves, enough of them to account for all that does not fit."""
        found, optional = self._unpaid_conflicts(moves), self._optional(self._mine(moves))
        is_long, known = len(optional) > 2 * _GROUP, len(found)
        # A clash among few is far quicker to pare down, and most are among neighbours in time.
        for group in self._groups(optional) if is_long else ():
            found += self._refusals_in(group, optional)
        if len(found) == known:
            found += self._refusals_in(list(optional), optional)
        self._passed = set(optional)
        return found

    def has_room_for(self, move: Move, others: Sequence[Move]) -> bool:
        """Beside the given moves, and others that fit."""
        station = self._station
        if not station.concerns(move) or move.key in self._given:
            return True
        move = station.plain(move)
        if self._is_hopeless(move) or station.clash([*(given := station.near(move, self._kept)), move]):
            return False
        others = [station.plain(m) for m in self._optional(others) if station.concerns(m)]
        return not station.clash([*given, *others, move])

    def _groups(self, moves: Sequence[Move]) -> list[Sequence[Move]]:
        """A few at a time, where any is new since the last plan."""
        ends = range(_GROUP, len(moves) + _GROUP // 2, _GROUP // 2)
        groups = (moves[end - _GROUP : end] for end in ends)
        return [group for group in groups if not self._passed.issuperset(group)]

    def _refusals_in(self, group: Sequence[Move], left: list[Move]) -> Iterator[Feedback]:
        """One move of each refused set is taken out of those that are `left`."""
        while group and (clash := self._station.clash([*self._kept, *(m for m in group if m in left)])):
            refused = self._minimal(self._optional(clash), self._kept)
            easiest = self._easiest(refused, self._kept)
            yield from self._refuse(easiest)
            yield from self._with_other_turns(easiest)
            left.remove(refused[-1])

    @cached_property
    def _turns_by_trip(self) -> dict[tuple[int, str], list[Move]]:
        """By 0 and its arrival, and by 1 and its departure."""
        found: dict[tuple[int, str], list[Move]] = {}
        for turn in (move for move in self.new_calls if move.kind == "turn"):
            for end in enumerate(trips_of(turn)):
                found.setdefault(end, []).append(turn)
        return found

    def _with_other_turns(self, refused: Sequence[Move]) -> Iterator[Feedback]:
        """Stronger cuts: a turn stands for the others of its arrival, or departure, that fit no better."""
        for turn in (move for move in refused if move.kind == "turn" and len(refused) > 1):
            rest = [move for move in refused if move is not turn]
            if not all(move.checked for move in rest):
                continue
            taken = {end for move in rest for end in enumerate(trips_of(move))}
            for end in enumerate(trips_of(turn)):
                others = [
                    other
                    for other in self._turns_by_trip.get(end, ())
                    if way_of(other) != way_of(turn)
                    and taken.isdisjoint(enumerate(trips_of(other)))
                    and not (self._is_hopeless(other) or self._station.fits_track([*rest, other]))
                ]
                if others:
                    cut = refusal([*refused, *others], f"no room at {self.station}", foreseen=True)
                    yield evolve(cut, limit=len(rest))

    def _unpaid_conflicts(self, moves: Sequence[Move]) -> list[Feedback]:
        """The given moves that do not fit, where a plan must count that in its objective."""
        if not self._timetable.is_physical:
            return []
        left_out = self._given - {move.key for move in self._kept}
        return [
            refusal([move], *self._cause(move, self._kept))
            for move in self._mine(moves)
            if move.key in left_out
        ]

    def _minimal(self, moves: Sequence[Move], given: Sequence[Move]) -> list[Move]:
        """Of moves that do not fit beside the given ones, as few as still do not."""
        needed = in_order(moves)
        for move in list(needed):
            if move in needed and (
                clash := self._station.clash([*given, *(m for m in needed if m is not move)])
            ):
                needed = [m for m in needed if m in clash]
        return needed

    def _easiest(self, refused: Sequence[Move], given: Sequence[Move]) -> list[Move]:
        """Strip each move of its yard area, its length or all but its turn, while the set does not fit."""
        refused = list(refused)
        for at in range(len(refused)):
            others = [*given, *refused[:at], *refused[at + 1 :]]
            while easier := next(
                (m for m in self._station.easier(refused[at]) if self._station.clash([*others, m])), None
            ):
                refused[at] = easier
        return refused

    def _in_the_way(self, moves: Sequence[Move], given: Sequence[Move]) -> list[Move]:
        """As few of the given moves as leave no room for these."""
        return self._minimal(
            [move for move in self._station.clash([*given, *moves]) if move not in moves], moves
        )

    def _refuse(self, refused: Sequence[Move]) -> Iterator[Feedback]:
        if len(refused) == 1:
            self._hopeless.add(way_of(refused[0]))
        others = self._in_the_way(refused, self._kept)
        reason, obstacles = self._station.explain(refused[-1], [*refused[:-1], *others])
        if len(refused) > 1:
            # The next plan may give up any move of the set, so each must find the others named here.
            obstacles += self._station.as_obstacles(refused, obstacles)
        yield refusal(refused, reason, obstacles)
        if len(refused) == 1 and refused[0].side and not obstacles:
            # That this side has no route does not tell a dispatcher why the other will not do.
            other = evolve(refused[0], side="rear" if refused[0].side == "front" else "front")
            if self._station.clash([*self._kept, other]) and (cause := self._cause(other, self._kept))[1]:
                yield refusal([other], *cause)
        # The lifted cut names moves that no plan has asked for, so the minimal set stays as the refusal.
        has_drivers = self._station.has_drivers
        cut = has_drivers and self._station.benders_cut([*refused, *others], self._kept, self._hopeful)
        if cut and (len(cut.moves), cut.limit) != (len(refused), len(refused) - 1):
            yield cut

    @property
    def _hopeful(self) -> list[Move]:
        return [move for move in self._optional(self._possible) if not self._is_hopeless(move)]

    def _is_hopeless(self, move: Move) -> bool:
        way, turn = way_of(move), self._station.turn_of(move)
        return not self._hopeless.isdisjoint((way, way._replace(area=""), turn and way_of(turn)))

    def _screen(self, moves: Sequence[Move]) -> Iterator[Feedback]:
        """Rule out the moves that do not fit even alone. For speed, each meets its given neighbours only."""
        station = self._station
        for move in sorted(moves, key=lambda move: move.kind != "turn"):
            if not move.checked or way_of(move) in self._screened or self._is_hopeless(move):
                continue
            self._screened[way_of(move)] = move
            if station.clash([*station.near(move, self._kept), move]):
                self._hopeless.add(way_of(move))
                yield refusal([move], f"no room at {station.station}", foreseen=True)

    def screen_areas(self, moves: Sequence[Move]) -> Iterator[Feedback]:
        """Rule out the yard areas that a plan's moves cannot reach, alone or beside a neighbour."""
        station, mine = self._station, [move for move in self._mine(moves) if move.checked]
        yield from self._screen_each_area(mine)
        for one, other in combinations([evolve(move, area="") for move in mine], 2):
            if (
                station.model.may_meet(one, other)
                and (pair := (way_of(one), way_of(other))) not in self._tried_pairs
            ):
                self._tried_pairs.add(pair)
                for both in product(self._in_each_area(one), self._in_each_area(other)):
                    if not station.fits_track(both):
                        yield refusal(both, f"no room at {station.station}", foreseen=True)

    def _in_each_area(self, move: Move) -> list[Move]:
        if move.kind == "turn":
            return [move]
        found = (evolve(move, area=area) for area in self._station.areas())
        return [own for own in found if not self._is_hopeless(own)]

    def _screen_each_area(self, moves: Sequence[Move]) -> Iterator[Feedback]:
        for move in moves:
            if move.checked and move.kind != "turn":
                yield from self._screen(self._in_each_area(move))

    def screen_every_area(self) -> Iterator[Feedback]:
        """Of the moves that have been looked at."""
        return self._screen_each_area(self._looked_at())

    def _looked_at(self) -> list[Move]:
        hopeful = (move for move in self._screened.values() if not (move.area or self._is_hopeless(move)))
        return sorted(hopeful, key=lambda move: move.kind != "turn")

    @cached_property
    def new_calls(self) -> list[Move]:
        """The new turns, parkings and fetches that a plan could ask for."""
        calls = (move for move in self._optional(self._possible) if move.checked)
        bare = (move for move in calls if move.kind == "turn" or not move.other_trip)
        return [move for move in bare if trips_of(move) in self._timetable.new_calls]

    def screen_platforms(self) -> Iterator[Feedback]:
        """Once: the limits that the platforms set on all new calls."""
        if self.new_calls and not self._has_counted_platforms:
            self._has_counted_platforms = True
            for item in self._station.platform_cuts(self.new_calls):
                if len(item.moves) == 1:
                    self._hopeless.add(way_of(item.moves[0]))
                yield item

    def foresee(self, moves: Sequence[Move], promising: Sequence[Move] | None) -> Iterator[Feedback]:
        """Cuts on moves that the next plan could add: alone, for want of drivers, or beside this plan's."""
        station, mine = self._station, self._mine(moves)
        yield from self.screen_platforms()
        yield from self._screen(self._next_to_screen(promising))
        if not self._has_counted_drivers:
            self._has_counted_drivers = True
            yield from station.crowding_cuts(self._kept, self._hopeful if station.has_drivers else ())
        planned = [
            evolve(m, area="", length_m=0)
            for move in mine
            for m in (station.turn_of(move), move)
            if m and m.checked
        ]
        others, clashing = self._looked_at(), set[tuple[MoveWay, MoveWay]]()
        for move in sorted(self._optional(planned), key=lambda move: move.kind != "turn"):
            for other in () if self._is_hopeless(move) else station.near(move, others):
                pair = way_of(move), way_of(other)
                if self._paired.isdisjoint((pair, pair[::-1])):
                    self._paired.add(pair)
                    if self._is_new_clash(move, other, clashing):
                        clashing.add(pair)
                        yield refusal([move, other], f"no room at {station.station}", foreseen=True)

    def _next_to_screen(self, promising: Sequence[Move] | None) -> list[Move]:
        if promising is None:
            return self._optional(self._possible)
        found: dict[MoveWay, Move] = {}
        for move in promising:
            if len(found) >= _LOOK_AHEAD:
                break
            if self._station.concerns(move) and move.key not in self._given:
                for own in evolve(move, area=""), move:
                    if way_of(own) not in self._screened and not self._is_hopeless(own):
                        found[way_of(own)] = own
        return list(found.values())

    def _is_new_clash(self, move: Move, other: Move, known: set[tuple[MoveWay, MoveWay]]) -> bool:
        """Whether two moves that one plan could make do not fit, though their bare turns do."""
        station = self._station
        if any(a and a == b for a, b in zip(trips_of(move), trips_of(other), strict=True)):
            return False
        ones, others = ([way_of(m) for m in (own, station.turn_of(own)) if m] for own in (move, other))
        if any((one, second) in known for one in ones for second in others):
            return False
        return not station.fits_track([move, other])

    def accept(self, moves: Sequence[Move]) -> Verdict:
        """The timing of a plan with nothing to refuse."""
        station, kept, mine = self._station, {move.key for move in self._kept}, self._mine(moves)
        made = [move for move in mine if move.key in kept or move.key not in self._given]
        left_out = [move for move in mine if move not in made]
        if not kept <= {move.key for move in mine}:
            made = self._keep(made, [move for move in left_out if not move.checked])
        verdict = station.timed(in_order(made))
        conflicts = [self._conflict(move, self._kept) for move in left_out if move not in made]
        conflicts += [
            self._conflict(m, made) for m in moves if m.status == "conflict" and station.concerns(m)
        ]
        platforms = {(p.trip, p.event == "departure"): p.platform for p in verdict.placements}
        conflicts = [
            evolve(m, platform=platforms.get((m.trip, m.kind == "couple"), m.platform)) for m in conflicts
        ]
        proposed = {move.key: move for move in moves}
        return evolve(
            verdict, moves=[evolve(m, area=proposed[m.key].area) for m in (*verdict.moves, *conflicts)]
        )

    def _conflict(self, move: Move, made: Sequence[Move]) -> Move:
        reason, obstacles = self._cause(self._station.plain(evolve(move, status="assumed", area="")), made)
        return evolve(move, status="conflict", reason=reason, blocked_by=obstacles)

    def _cause(self, move: Move, made: Sequence[Move]) -> tuple[str, tuple[Obstacle, ...]]:
        if move.key in self._given:
            made = [other for other in self._kept if in_order([other, move])[0] is other]
        if not self._station.clash([*made, move]):
            return f"no plan was found in which it fits at {move.station}", ()
        return self._station.explain(move, self._in_the_way([move], made))
