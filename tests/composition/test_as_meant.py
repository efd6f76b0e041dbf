"""Clock times, names and open ends in a disruption."""

import pytest
from attrs import evolve

from recouple.composition import as_meant
from recouple.domain import (
    Blockage,
    Cancellation,
    Closure,
    Delay,
    Disruption,
    Failure,
    ForbiddenMove,
    InputError,
    PinnedMove,
    Turn,
    YardPlace,
    format_time,
    parse_time,
)
from recouple.domain.errors import nearest
from recouple.engine import reschedule, verify
from recouple.instances import load_result, save_result

from support.small_railway import small_railway, with_station, with_trip


def night(first="23:30"):
    """The small railway from 23:30 to 25:12, with one leg moved to open the day at `first`."""
    instance, later = small_railway(), parse_time("15:30")
    trips = [evolve(t, departure=t.departure + later, arrival=t.arrival + later) for t in instance.trips]
    return with_trip(
        evolve(instance, trips=trips), "201-B", departure=first, arrival=parse_time(first) + 1200
    )


def blocked(start, end=None, **more):
    return Disruption(blockages=[Blockage(between=("M", "B"), start=start, end=end)], **more)


@pytest.mark.parametrize(
    ("first", "written", "meant"),
    [
        ("23:30", "00:20 01:00", "24:20 25:00"),
        ("23:30", "23:30 01:00", "23:30 25:00"),
        ("23:30", "24:20 01:00", "24:20 25:00"),
        ("05:00", "00:20 01:00", "24:20 25:00"),
        ("05:00", "10:00 01:00", "10:00 25:00"),
        ("05:00", "00:00 23:59", "00:00 23:59"),
        ("05:00", "03:30 07:00", "03:30 07:00"),
        ("05:00", "03:30 04:00", "03:30 04:00"),
        ("05:00", "00:20", "24:20 25:13"),
        ("05:00", "04:00", "04:00 25:13"),
    ],
)
def test_a_period_is_put_on_the_service_day(first, written, meant):
    resolved = as_meant(night(first), blocked(*written.split()))
    (blockage,) = resolved.blockages
    assert f"{format_time(blockage.start)} {format_time(blockage.end)}" == meant
    assert blockage.open_ended == (" " not in written)
    assert as_meant(night(first), resolved) == resolved


@pytest.mark.parametrize(("first", "end"), [("00:10", "01:00"), ("05:00", "06:00")])
def test_a_period_that_could_be_either_is_refused_unless_something_tells(first, end):
    with pytest.raises(InputError, match=r"blockage\]\] 1: 00:20 could be .* write 24:20"):
        as_meant(night(first), blocked("00:20", end))
    for more, start in ({"literal_times": True}, "00:20"), ({"now": "23:55"}, "24:20"):
        assert as_meant(night(first), blocked("00:20", end, **more)).blockages[0].start == parse_time(start)


@pytest.mark.parametrize(
    ("disruption", "made_at", "meant"),
    [
        (blocked("00:20", "01:00", now="00:10"), None, "24:10"),
        (blocked("08:00", "09:00", now="00:00"), None, "00:00"),
        (blocked("08:00", "09:00", now="00:10"), "08:00", "24:10"),
        (blocked("08:00", "09:00", now="07:59"), "08:00", "07:59"),
        (Disruption(failures=[Failure(unit="U-001", time="23:50")], now="00:05"), None, "24:05"),
    ],
)
def test_now_goes_with_the_entries_and_the_plan_in_force(disruption, made_at, meant):
    instance = night("05:00")
    previous = evolve(instance.plan, now=made_at and parse_time(made_at))
    assert as_meant(instance, disruption, previous).now == parse_time(meant)


def test_delays_and_failures_go_with_their_own_train():
    written = Disruption(
        delays=[Delay(train="101", minutes=5, start="00:05"), Delay(train="201", minutes=5, start="00:15")],
        failures=[Failure(trip="102-B", time="00:20"), Failure(trip="201-B", time="00:20")],
    )
    meant = as_meant(with_trip(night("00:10"), "201-M", departure="00:32", arrival="00:52"), written)
    assert [format_time(delay.start) for delay in meant.delays] == ["24:05", "00:15"]
    assert [format_time(failure.time) for failure in meant.failures] == ["24:20", "00:20"]


def test_an_open_end_outlasts_late_trains_and_gives_way_to_a_known_one():
    meant = as_meant(night(), blocked("23:40", delays=[Delay(train="202", minutes=60)]))
    assert meant.blockages[0].end == parse_time("26:13")
    known = evolve(meant.blockages[0], end="24:30")
    assert as_meant(night(), Disruption(blockages=[known])) == blocked("23:40", "24:30")


def test_a_result_holds_the_disruption_as_meant(tmp_path):
    instance = with_station(night(), "M", name="Mid Town")
    written = Disruption(blockages=[Blockage(between=("mid  town", "b"), start="00:20")], now="00:15")
    result = reschedule(instance, written, threads=1)
    assert result.plan.blocked == {"102-B", "202-M"}
    stored = load_result(save_result(result, tmp_path / "out"))
    assert stored.plan.disruption.blockages == (
        Blockage(between=("M", "B"), start="24:20", end="25:13", open_ended=True),
    )
    assert (stored.plan.now, list(verify(instance, stored))) == (parse_time("24:15"), [])


def test_other_names_are_found_in_any_letter_case():
    instance = small_railway(layout=True)

    def entries(case):
        return Disruption(
            cancellations=[Cancellation(trips=case("101-A"))],
            places=[YardPlace(station=case("M"), track="8", units=case("U-001"))],
            failures=[Failure(unit=case("U-001"), time="08:00")],
            closures=[Closure(station=case("M"), switch=case("Z"), start="08:00", end="09:00")],
        )

    previous = evolve(instance.plan, unit_homes={"U-001": ("A", "U")})
    assert as_meant(instance, entries(str.lower), previous) == entries(str)


@pytest.mark.parametrize(
    ("name", "message"), [("Twin", "could be 'A' or 'B'"), ("Koln Hbf", r"did you mean 'Köln Hbf' \(C\)")]
)
def test_a_station_that_is_not_clear_is_refused(name, message):
    instance = small_railway()
    for code, label in ("A", "Twin"), ("B", "twin"), ("C", "Köln Hbf"):
        instance = with_station(instance, code, name=label)
    with pytest.raises(InputError, match=message):
        as_meant(instance, Disruption(blockages=[Blockage(between=("M", name), start="08:00")]))


@pytest.mark.parametrize(
    ("word", "meant"),
    [("RE5 204", "204"), ("RE204", "204"), ("slt4-2", "SLT4-002"), ("7", "0007"), ("SLT4-02O", "SLT4-020")],
)
def test_a_hint_names_the_nearest_real_name(word, meant):
    known = ["204", "524", "5", "0007", "17", "SLT4-002", "SLT4-020", "SLT4-012"]
    assert nearest(word, known) == f"; did you mean {meant!r}?"


TURN = {"kind": "turn", "trip": "101-A"}
COUPLE = {"kind": "couple", "trip": "101-M"}


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"forbidden_moves": [ForbiddenMove(**TURN)]}, "departure is missing"),
        ({"forbidden_moves": [ForbiddenMove(**TURN, departure="nine")]}, "unknown trip 'nine'"),
        ({"forbidden_moves": [ForbiddenMove(**TURN, departure="102-B")]}, "no turn"),
        ({"forbidden_moves": [ForbiddenMove(**COUPLE, departure="102-M")]}, "leave it out"),
        (
            {
                "forbidden_moves": [ForbiddenMove(**TURN, departure="102-M")],
                "turns": [Turn(arrival="101-A", departure="102-M")],
            },
            "keep one",
        ),
        ({"pinned_moves": [PinnedMove(**TURN)]}, r"pin\]\] 1: kind is 'turn'"),
        ({"pinned_moves": [PinnedMove(kind="couple", trip="nine")]}, "unknown trip 'nine'"),
        ({"pinned_moves": [PinnedMove(**COUPLE)], "forbidden_moves": [ForbiddenMove(**COUPLE)]}, "keep one"),
    ],
)
def test_pins_and_forbidden_turns_are_checked(entries, message):
    with pytest.raises(InputError, match=message):
        as_meant(small_railway(), Disruption(**entries))
