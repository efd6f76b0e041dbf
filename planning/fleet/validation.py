"""What a line plan must satisfy, whether it was read or made in memory."""

from collections import Counter
from collections.abc import Iterator

from ...domain.errors import nearest
from ...instances.tables.table import table_of
from ...instances.validation.problems import Problems
from . import columns
from .line_plan import Line, LinePlan


def check_line_plan(plan: LinePlan, lines: str = "lines", demand: str = "baselines") -> None:
    """Raise an InputError with every problem. `lines` and `demand` are the places that it names."""
    problems = Problems()
    table_of("unit_types", plan.unit_types, columns.UNIT_TYPES, problems).check_unique("type")
    table_of(lines, plan.lines, columns.LINES, problems).check_unique("line")
    for line in plan.lines:
        table_of(f"{lines}, line {line.name!r}", line.stops, columns.STOPS, problems)
    for place, rows in ("unit_types", plan.unit_types), (lines, plan.lines), (demand, plan.baselines):
        if not rows:
            problems.add(place, "it is empty; at least one row is needed")
    problems.raise_any()
    for line in plan.lines:
        for cause in _faults(plan, line):
            problems.add(f"{lines}, line {line.name!r}", cause)
    problems.raise_any()
    legs = [leg for line in plan.lines for leg in line.legs()]
    for name, count in Counter(baseline.name for baseline in plan.baselines).items():
        if count > 1:
            problems.add(demand, f"there are {count} baselines named {name!r}")
    for baseline in plan.baselines:
        faults = [
            f"{demand}: baseline {baseline.name!r} needs a demand of 0 or more for line {leg[0]!r} "
            f"from {leg[1]!r} to {leg[2]!r}"
            for leg in legs
            if columns.DEMAND[-1].kind.fault(baseline.demand.get(leg))
        ]
        problems.add_alike(demand, faults, len(faults))
    problems.raise_any()


def _faults(plan: LinePlan, line: Line) -> Iterator[str]:
    if len(line.stops) < 2:
        yield "it needs two stops or more"
        return
    first, last = line.stops[0], line.stops[-1]
    if first.run_min or first.max_carriages:
        yield (
            f"its first stop, {first.station!r}, has a run_min or max_carriages; those are of the "
            "section before a stop, so leave them empty there"
        )
    for stop in line.stops[1:]:
        if stop.run_min < 0.1:
            yield f"run_min to {stop.station!r} is {stop.run_min:g}; it must be 0.1 or more"
    for stop, wrong in (first, "uncouple"), (last, "couple"):
        if stop.shunting == wrong:
            yield f"shunting is {wrong!r} at {stop.station!r}, which outbound trains cannot do at that end"
    for (_, origin, destination), count in Counter(line.legs()).items():
        if count > 1 and origin <= destination:
            yield f"it runs between {origin!r} and {destination!r} twice; list its stops one way only"
    known = {unit.family for unit in plan.unit_types}
    for family in line.families:
        if family not in known:
            yield f"unknown family {family!r}{nearest(family, known)}"
    limit = min(plan.settings.fleet.max_carriages, *(stop.max_carriages or 10**12 for stop in line.stops))
    suited = [unit for unit in plan.unit_types if not line.families or unit.family in line.families]
    if suited and min(unit.carriages for unit in suited) > limit:
        yield f"no unit type that may run it is within its limit of {limit} carriages"
