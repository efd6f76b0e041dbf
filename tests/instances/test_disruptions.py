import pytest

from recouple.domain import (
    Blockage,
    Cancellation,
    Closure,
    Delay,
    DemandChange,
    Disruption,
    Failure,
    ForbiddenMove,
    InputError,
    Turn,
    YardPlace,
)
from recouple.instances import load_disruption, save_disruption
from recouple.instances.disruptions import disruption_from, parse_disruption

BLOCKAGE = '[[blockage]]\nbetween = ["A", "B"]\nstart = "16:00"\nend = "18:00"\n'


def test_every_entry_is_saved_and_read_back(tmp_path):
    disruption = Disruption(
        now=0,
        blockages=[Blockage(between=["Köln", '"=1+1"'], start="23:00", end="25:00:30")] * 2,
        cancellations=[Cancellation(trips=["07"]), Cancellation(trains=["NA"])],
        turns=[Turn(arrival="a", departure="b", reverses=False)],
        delays=[Delay(train="1", minutes=1.125, start=0), Delay(train="2", minutes=1000)],
        failures=[Failure(time="08:00", unit="U-001"), Failure(time="08:00", trip="a", position=2)],
        demand_changes=[DemandChange(between=["A", "B"], start=1, end=2, factor=0.1, extra=-20)],
        closures=[Closure(station="A", start=1, end=2, yard="9")],
        forbidden_moves=[ForbiddenMove(kind="uncouple", trip="a")],
        places=[YardPlace(station="A", track="09", units=units) for units in (["U-002", "U-001"], [])],
    )
    assert load_disruption(save_disruption(disruption, tmp_path / "d.toml")) == disruption


def test_it_is_read_as_people_type_it(tmp_path):
    text = """Now = 16:00:00
[Closure]
station = " Köln "
platform = 5
start = 16:00:00
END = "5:30 PM"
[[cancel]]
trains = 3500
trips = ["07", 8]
[[delay]]
train = 12
minutes = "2,5"
[[forbid]]
kind = "Couple"
trip = "a"
"""
    expected = Disruption(
        now="16:00",
        closures=[Closure(station="Köln", platform="5", start="16:00", end="17:30")],
        cancellations=[Cancellation(trains=["3500"], trips=["07", "8"])],
        delays=[Delay(train="12", minutes=2.5)],
        forbidden_moves=[ForbiddenMove(kind="couple", trip="a")],
    )
    for encoding in "utf-8-sig", "utf-16", "cp1252":
        (tmp_path / "d.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
        assert load_disruption(tmp_path / "d.toml") == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (BLOCKAGE.replace("blockage", "blokage"), "d: unknown entry 'blokage'; did you mean 'blockage'?"),
        ("[[cancellations]]\ntrips = []", "d: unknown entry 'cancellations'; did you mean 'cancel'?"),
        (
            "[[delay]]\ntrain = 1\nminutes = 1\nstrat = 1",
            "d, [[delay]] 1: unknown key 'strat'; did you mean 'start'?",
        ),
        (BLOCKAGE + BLOCKAGE.replace('start = "16:00"', ""), "d, [[blockage]] 2: start is missing"),
        (BLOCKAGE + 'now = "16:30"', "d, [[blockage]] 1: now must stand at the top of the file"),
        (BLOCKAGE.replace('"16:00"', "16"), "d, [[blockage]] 1: start is 16; a bare number could be hours"),
        (BLOCKAGE.replace('"16:00"', "4 pm"), "d, line 3: it is not valid TOML"),
        (BLOCKAGE.replace('"16:00"', "2025-10-04T16:00:00"), "start is 2025-10-04T16:00:00; it has a date"),
        (BLOCKAGE.replace('"A"', '["A"]'), "between is [['A'], 'B']; it must be a list of names"),
        ("blockage = 3", "d: blockage is 3; write each entry under its own [[blockage]]"),
        ("[[delay]]\ntrain = 1.10\nminutes = 1", "train is 1.1; it must be one name, in quotation marks"),
        ("[[delay]]\ntrain = 1\nminutes = nan", "minutes is nan; it must be a number"),
        ("[[delay]]\ntrain = 1\nminutes = true", "minutes is True; it must be a number"),
        ('[[failure]]\ntime = "8:00"\nposition = 1.5', "position is 1.5; it must be a whole number"),
        ('[[forbid]]\nkind = "split"\ntrip = 1', "kind is 'split'; it must be couple, uncouple or turn"),
    ],
)
def test_a_mistake_names_its_place(text, expected):
    with pytest.raises(InputError) as raised:
        parse_disruption(text, "d")
    (problem,) = raised.value.problems
    assert expected in problem


def test_times_need_no_quotation_marks_and_curled_ones_will_do():
    text = """now = 7:05 # it's 7:05
demand = [{between = ["at = 7:05 ", "“B”"], start = 24:20:30, end = 11:00 pm}]
[[blockage]]
between = [“A”, „B“]
start=23:30
end =\xa025:00"""
    assert parse_disruption(text) == Disruption(
        now="07:05",
        demand_changes=[DemandChange(between=["at = 7:05", "“B”"], start="24:20:30", end="23:00")],
        blockages=[Blockage(between=["A", "B"], start="23:30", end="25:00")],
    )


@pytest.mark.parametrize("end", [{}, {"end": None}, {"end": ""}])
def test_an_end_may_be_left_open(end, tmp_path):
    disruption = disruption_from({"blockage": [{"between": ["A", "B"], "start": "16:00", **end}]})
    assert disruption.blockages == (Blockage(between=["A", "B"], start="16:00"),)
    assert disruption.blockages[0].open_ended
    assert "end" not in save_disruption(disruption, tmp_path / "d.toml").read_text()


def test_a_folder_or_absent_file_is_bad_input(tmp_path):
    for path in tmp_path, tmp_path / "absent.toml":
        with pytest.raises(InputError, match=path.name):
            load_disruption(path)
