"""The surpluses and deficits to put right: derived from a reschedule, or given and checked."""

from collections import Counter
from collections.abc import Iterator, Sequence

from ...composition.rules.stock import closing_stock, stock_time
from ...domain import InputError, Instance, Plan, Result, Settings, format_time
from ...domain.errors import nearest
from .values import DAY_S, OffBalance


def derive(instance: Instance, result: Result, settings: Settings) -> list[OffBalance]:
    """The difference from the day plan's closing stock, with the time from which each unit is free."""
    plan = result.plan
    if plan is None:
        raise InputError(f"the result to rebalance has no plan: its status is {result.status}")
    if plan.day_plan is None:
        raise InputError(
            "the result to rebalance is a day plan, which has no off-balance; "
            "give a reschedule's result, or a table of surpluses and deficits"
        )
    trips = {*plan.compositions, *plan.day_plan.compositions}.difference(run.id for run in plan.empty_runs)
    for known, named, what in (
        (instance.trip_by_id, trips, "trip"),
        (instance.station_by_code, {station for station, _ in result.closing_stock}, "station"),
        (instance.type_by_name, {name for _, name in result.closing_stock}, "unit type"),
    ):
        if unknown := named - known.keys():
            raise InputError(f"the result is of another instance: this one has no {what} {min(unknown)!r}")
    hour = settings.rebalance.finish_hour
    first_departure = min((trip.departure for trip in instance.trips), default=0)
    finish = min(DAY_S + first_departure, 2 * DAY_S) if hour is None else round(hour * 3600)
    wanted = closing_stock(instance, plan.day_plan)
    found = []
    for station, name in sorted({*wanted, *result.closing_stock}):
        closing = result.closing_stock.get((station, name), 0)
        units = closing - wanted[station, name]
        if units > 0:
            times = Counter(_free_times(instance, plan, station, name, closing, units))
        else:
            times = {_room_time(instance, plan, station): units} if units else {}
        found += [
            OffBalance(station=station, type=name, units=count, earliest=time, latest=finish)
            for time, count in sorted(times.items())
        ]
    return found


def _free_times(
    instance: Instance, plan: Plan, station: str, name: str, closing: int, surplus: int
) -> Iterator[int]:
    """From when each unit can go without a later coupling finding the stock empty."""
    changes: Counter[int] = Counter()
    for move in plan.moves:
        if move.station == station:
            sign = -1 if move.kind == "couple" else 1
            changes[stock_time(instance, move, name)] += sign * move.units.count(name)
    # Counting back from the closing stock leaves out failed units all day, so none of them is sent.
    stock, now = closing, plan.now or 0
    for time in sorted(changes, reverse=True):
        stock -= changes[time]
        while surplus > max(stock, 0):
            yield max(time, now)
            surplus -= 1
    yield from [now] * surplus


def _room_time(instance: Instance, plan: Plan, station: str) -> int:
    """Where storage is limited, the missing units' room may be in use until the last coupling."""
    limited = instance.station_by_code[station].storage_carriages is not None
    couplings = [m.time for m in plan.moves if limited and m.station == station and m.kind == "couple"]
    return max([plan.now or 0, *couplings])


def row_problems(instance: Instance, row: OffBalance) -> Iterator[str]:
    if row.station not in instance.station_by_code:
        yield (
            f"station {row.station!r} is not in the instance{nearest(row.station, instance.station_by_code)}"
        )
    if row.type not in instance.type_by_name:
        yield f"type {row.type!r} is not in the instance{nearest(row.type, instance.type_by_name)}"
    elif abs(row.units) > (fleet := instance.type_by_name[row.type].count) or row.units != int(row.units):
        yield f"{abs(row.units)} units of {row.type!r}; it must be a whole number up to the fleet's {fleet}"
    if not 0 <= row.earliest <= row.latest:
        yield (
            f"latest, {format_time(row.latest)}, is before earliest, {format_time(row.earliest)}; "
            "after midnight, write hours past 24, such as 26:00"
        )
    if row.latest > 2 * DAY_S:
        yield f"latest is {format_time(row.latest)}; it must be 48:00 or sooner"


def check_given(instance: Instance, rows: Sequence[OffBalance], settings: Settings) -> None:
    problems = [
        f"off-balance {number}: {problem}"
        for number, row in enumerate(rows, 1)
        for problem in row_problems(instance, row)
    ]
    short = {(row.station, row.type) for row in rows if row.units < 0}
    for station, name in sorted(short & {(row.station, row.type) for row in rows if row.units > 0}):
        problems.append(f"{station} has both a surplus and a deficit of {name}; give only the difference")
    if not problems and settings.rebalance.must_add_up:
        problems = [
            f"{text}; correct them, or set rebalance.must_add_up=false to move what can be moved"
            for text in uneven(rows).values()
        ]
    if problems:
        raise InputError(*problems)


def uneven(rows: Sequence[OffBalance]) -> dict[str, str]:
    """A message for each type whose surpluses and deficits differ."""
    found = {}
    for name in sorted({row.type for row in rows}):
        spare = sum(row.units for row in rows if row.type == name and row.units > 0)
        short = -sum(row.units for row in rows if row.type == name and row.units < 0)
        if spare != short:
            found[name] = f"the off-balances of {name} do not add up: {spare} in surplus, {short} in deficit"
    return found
