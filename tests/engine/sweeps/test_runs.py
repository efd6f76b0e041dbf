"""Sweeps on this machine: their figures, shared work, resuming, and failures."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import Future
from functools import partial
from threading import Event

import psutil
import pytest
from attrs import evolve
from pytest import approx

from recouple.composition.methods.priced.column_generation import ColumnGeneration
from recouple.domain import Blockage, Delay, Disruption, ForbiddenMove, InputError
from recouple.engine import reschedule
from recouple.engine.sweeps import load_sweep_file, sweep, sweeping, worker_pool
from recouple.engine.sweeps.definition import combinations, expand
from recouple.engine.workers.pools import WorkerPool
from recouple.frontends.cli import run
from recouple.instances import load_disruption, load_instance, load_plan, write_example

from support.hub_cases import EAST_IS_BLOCKED, cut_off
from support.saved_files import STORED
from support.small_railway import with_station
from support.sweep_cases import DELAYS, demo, untimed


class InThisProcess(WorkerPool):
    def stream(self, work, *args, on_item):
        for item in work(*args):
            on_item(item)
        done = Future()
        done.set_result(None)
        return done


@pytest.fixture
def here(monkeypatch):
    """Spares the start of a worker, where the workers are not what is tested."""
    monkeypatch.setattr(sweeping, "worker_pool", lambda **_: InThisProcess())


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("given", "values"),
    [
        ("0,1, 2", [0, 1, 2]),
        ("0:2", [0, 1, 2]),
        ("1..3", [1, 2, 3]),
        ("0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("0:5:2,10", [0, 2, 4, 10]),
        (range(2), [0, 1]),
        (3, [3]),
    ],
)
def test_values_and_ranges(given, values):
    assert list(map(float, expand("key", given))) == values


@pytest.mark.parametrize("given", ["2:1", "0:1:0", "0:99999", "0.1:0.3", "1,,2", "", []])
def test_bad_ranges(given):
    with pytest.raises(InputError, match="key"):
        expand("key", given)


def test_every_key_and_value_is_checked_before_anything_is_written(tmp_path):
    vary = {"station.max_delay": "1", "station.headway_min": "2,soon,-1", "search.strategy": "exact,best"}
    with pytest.raises(InputError) as caught:
        sweep(*demo(), vary=vary, out=tmp_path / "out")
    assert len(caught.value.problems) == 4
    assert "did you mean 'station.max_delay_min'" in str(caught.value)
    assert not (tmp_path / "out").exists()


def test_values_are_checked_in_combination():
    base, early, late = demo()[0].settings, "station.shunt_earliest_min", "station.shunt_latest_min"
    assert len(combinations(base, {}, {early: "15,15.0", late: "20,30"})) == 2
    with pytest.raises(InputError, match="more than"):
        combinations(base, {}, {early: "5,25", late: "20,30"})


def test_each_row_is_that_of_a_run_on_its_own(here):
    instance, disruptions = demo()
    vary = {**DELAYS, "station.point_time_min": [0.1, 0.3], "reschedule.changed_trip": [100, 100_000]}
    result = sweep(instance, disruptions, vary=vary)
    assert len(result.runs) == 12
    for row in result.runs:
        settings = {key: row[key] for key in vary}
        alone = reschedule(instance, disruptions["blockage"], settings=settings)
        basic = reschedule(instance, disruptions["blockage"], settings=settings, basic=True)
        assert (row["status"], row["iterations"]) == (alone.status, len(alone.rounds))
        assert (row["objective"], row["basic_objective"]) == approx((alone.objective, basic.objective))
        assert row["improvement_percent_of_basic"] == approx(
            100 - 100 * alone.objective / basic.objective, abs=1e-5
        )
        assert row["shifted_trains"] == len(alone.plan.retimings)
    mean = next(row for row in result.averages if row["value"] == 100)
    assert mean["objective"] == approx(sum(row["objective"] for row in result.runs[::2]) / 6)


def test_figures_at_layouts_and_in_the_window(here):
    instance, disruptions = demo()
    (row,) = sweep(instance, disruptions).runs
    plan, before = reschedule(instance, disruptions["blockage"]).plan, instance.plan.compositions
    trips = [instance.trip_by_id[trip] for trip in plan.compositions]
    changed = [trip for trip in trips if plan.compositions[trip.id] != before[trip.id]]
    (blockage,) = disruptions["blockage"].blockages
    short = [
        trip.hours
        * max(0, trip.demand - sum(instance.type_by_name[u].seats for u in plan.compositions[trip.id]))
        for trip in trips
        if blockage.start <= trip.departure < blockage.end
    ]
    assert row["changed_trips"] == len(changed) > 0
    assert row["changed_trips_at_layouts"] == sum(
        "MID" in (trip.origin, trip.destination) for trip in changed
    )
    assert row["shortage_hours_in_window"] == approx(sum(short))
    assert (row["moves_suggested"], row["moves_cancelled"], row["conflicts"]) == (3, 1, 0)
    assert (row["new_turns"], row["platform_changes"], row["transferred_units"]) == (6, 2, 0)
    at_hub = [move for move in plan.moves if move.checked and move.kind == "couple"]
    assert row["new_coupled_units_at_layouts"] == sum(len(move.units) for move in at_hub) > 0
    assert row["basic_new_coupled_units_at_layouts"] == 0


def test_a_full_reschedule_may_block_other_trips_than_its_basic_one(here):
    instance = with_station(cut_off(yards=None), "M", turning=False)
    (row,) = sweep(instance, {"early": evolve(EAST_IS_BLOCKED, now="07:55")}).runs
    assert (row["status"], row["carriage_km"], row["basic_carriage_km"]) == ("optimal", 0, 20)


def test_turns_and_transfers_are_counted(here):
    forbidden = ForbiddenMove(kind="turn", trip="101-A", departure="102-M")
    disruptions = {"free": EAST_IS_BLOCKED, "forbidden": evolve(EAST_IS_BLOCKED, forbidden_moves=[forbidden])}
    instance = cut_off(demand=200, spare=1, area="9", busy="2", settings={"reschedule.transferred_unit": 50})
    rows = sweep(instance, disruptions, vary={"station.transfer_min": [37, 38]}).runs
    assert [(row["new_turns"], row["transferred_units"]) for row in rows] == [(1, 1), (1, 0), (0, 0), (0, 0)]
    (row,) = sweep(cut_off(busy="12", spare=1), {"no room": EAST_IS_BLOCKED}).runs
    assert (row["new_turns"], row["refused_turns"], row["moves_suggested"], row["moves_cancelled"]) == (
        0,
        1,
        2,
        0,
    )


def test_the_objective_never_rises_as_more_delay_is_allowed(here):
    rows = sweep(*demo(), vary={"station.max_delay_min": "0:3:0.5"}, settings={"search.gap": 0}).runs
    objectives = [row["objective"] for row in rows]
    assert len({row["conflicts"] for row in rows}) == 1
    assert objectives == sorted(objectives, reverse=True)
    assert objectives[-1] < objectives[0]


def test_runs_that_differ_in_station_settings_share_the_basic_solve_and_the_first_round(here, monkeypatch):
    searches, begin = [], ColumnGeneration.__init__

    def counted(relaxation, part, *arguments, **options):
        if not part.cuts:  # Later rounds depend on what each run's checks refuse.
            searches.append(part)
        begin(relaxation, part, *arguments, **options)

    monkeypatch.setattr(ColumnGeneration, "__init__", counted)

    def count(values):
        searches.clear()
        rows = sweep(*demo(), vary={"station.max_delay_min": values}).runs
        assert {row["moves_cancelled"] for row in rows} == {0}
        return len(searches)

    assert count([5, 6, 7]) == count([5]) > 0


def test_an_interrupted_sweep_does_only_what_is_missing(here, tmp_path):
    cancel, saved = Event(), []

    def stop_after_one(row, *_):
        if row:
            saved.append(len(list(tmp_path.glob("runs/*.json"))))
            cancel.set()

    first = sweep(*demo(), vary=DELAYS, out=tmp_path, cancel=cancel, on_run=stop_after_one)
    assert (saved, first.missing, len(rows_of(tmp_path / "runs.csv"))) == ([1], 2, 1)
    second = sweep(*demo(), vary=DELAYS, out=tmp_path)
    assert (second.reused, second.missing, second.runs[0]) == (1, 0, first.runs[0])
    assert untimed(second) == untimed(sweep(*demo(), vary=DELAYS))

    next(tmp_path.glob("runs/*.json")).write_text('{"format": 1, "row": {"sta')
    assert sweep(*demo(), vary={"station.max_delay_min": "0:3"}, out=tmp_path).reused == 2


def test_an_entry_that_has_become_overdue_is_another_run(here, tmp_path):
    instance, _ = demo()
    for overdue in False, True:
        late = Disruption(delays=[Delay(train="107", minutes=2, overdue=overdue)])
        assert sweep(instance, {"late": late}, out=tmp_path).reused == 0


@pytest.mark.parametrize("plan", [None, "result"])
def test_a_sweep_of_format_1_is_opened_and_goes_on_by_its_rules(here, tmp_path, plan):
    out = shutil.copytree(STORED.with_name("format-1-sweeps") / (plan or "day"), tmp_path / "sweep")
    stored = rows_of(out / "runs.csv")
    day = load_instance(STORED / "instance"), {"disruption": load_disruption(STORED / "disruption.toml")}
    if plan:
        day[1]["disruption"] = evolve(load_plan(STORED / plan).disruption, now="09:55")
    again = partial(sweep, *day, plan=plan and load_plan(STORED / plan), out=out)

    opened = again(vary={"station.max_delay_min": [0, 1]})
    assert opened.reused == 2
    assert [{name: row[name] for name in stored[0]} for row in rows_of(out / "runs.csv")] == stored
    assert "zhu_2022" in opened.notes[0]
    more = {"station.max_delay_min": [0, 1, 2]}
    assert [again(vary=more).reused for _ in range(2)] == [2, 3]
    assert json.loads((out / "summary.json").read_text())["settings"]["reschedule"]["rules"] == "zhu_2022"
    named = [again(vary=more, settings={"reschedule.rules": rules}) for rules in ("zhu_2022", "physical")]
    assert [(result.reused, result.notes) for result in named] == [(3, ()), (0, ())]


def test_changed_inputs_are_noticed(here, tmp_path):
    instance, disruptions = demo()
    busier = evolve(instance, trips=[*instance.trips[:-1], evolve(instance.trips[-1], demand=999)])
    spare = {pool: count + 1 for pool, count in instance.plan.opening_stock.items()}
    (blockage,) = disruptions["blockage"].blockages
    longer = {
        "blockage": evolve(disruptions["blockage"], blockages=[evolve(blockage, end=blockage.end + 60)])
    }
    for arguments, options in [
        ((instance, disruptions), {}),
        ((busier, disruptions), {}),
        ((evolve(instance, traffic=instance.traffic[1:]), disruptions), {}),
        ((evolve(instance, plan=evolve(instance.plan, opening_stock=spare)), disruptions), {}),
        ((instance, longer), {}),
        ((instance, disruptions), {"settings": {"station.headway_min": 2}}),
        ((instance, disruptions), {"time_limit_s": 60}),
    ]:
        assert sweep(*arguments, out=tmp_path, **options).reused == 0
    assert sweep(evolve(instance, name="renamed"), disruptions, out=tmp_path).reused == 1
    assert len(rows_of(tmp_path / "runs.csv")) == 1


def test_a_run_that_fails_is_a_row_and_is_tried_again(here, tmp_path):
    instance, disruptions = demo()
    typo = Disruption(blockages=[Blockage(between=("MID", "Nowhere"), start="08:00", end="09:00")])
    for reused in 0, 3:
        result = sweep(instance, {"=typo": typo, **disruptions}, vary=DELAYS, out=tmp_path)
        assert [row["status"] for row in result.runs] == ["error"] * 3 + ["optimal"] * 3
        assert result.reused == reused
    row = rows_of(tmp_path / "runs.csv")[0]
    assert (row["disruption"], row["objective"]) == ("'=typo", "")
    assert "Nowhere" in row["error"]
    assert [(row["runs"], row["runs_with_plan"]) for row in result.averages] == [(2, 1)] * 3


def test_a_folder_that_is_no_result_is_left_alone(tmp_path):
    (tmp_path / "runs.csv").write_text("mine")
    with pytest.raises(InputError, match="not a result"):
        sweep(*demo(), out=tmp_path)
    assert (tmp_path / "runs.csv").read_text() == "mine"


def test_a_local_worker_that_is_killed_loses_no_run(monkeypatch):
    before = set(psutil.Process().children())

    def kill_the_worker(row, done, _):
        if done == 1:
            (worker,) = set(psutil.Process().children()) - before
            worker.kill()

    vary = {"station.max_delay_min": "0:3:0.5"}
    survived = sweep(*demo(), vary=vary, jobs=1, on_run=kill_the_worker)
    assert set(psutil.Process().children()) <= before
    monkeypatch.setattr(sweeping, "worker_pool", lambda **_: InThisProcess())
    assert untimed(survived) == untimed(sweep(*demo(), vary=vary))


def test_a_task_that_kills_its_worker_fails_alone():
    with worker_pool(jobs=1) as pool:
        fatal, raising, fine = pool.submit(os._exit, 3), pool.submit(int, "x"), pool.submit(print, "noise")
        assert "exit status 3" in str(fatal.exception())
        assert isinstance(raising.exception(), ValueError)
        assert fine.result() is None


def test_there_are_no_more_workers_than_cores():
    with worker_pool(jobs=10_000) as pool:
        assert pool.size <= os.cpu_count()


def test_a_plain_script_needs_no_main_guard_and_a_killed_one_resumes(tmp_path):
    folder, out = write_example("demo", tmp_path / "demo"), tmp_path / "out"
    (tmp_path / "script.py").write_text(
        "import os\n"
        "from recouple.engine.sweeps import sweep\n"
        "from recouple.instances import load_disruption, load_instance\n"
        "print('started', flush=True)\n"
        "sweep(load_instance('demo'), {'disruption': load_disruption('demo/disruption.toml')}, out='out',\n"
        "      vary={'station.max_delay_min': '0:2'},\n"
        "      on_run=lambda row, *_: row and os.kill(os.getpid(), 9))\n"
    )
    # The workers inherit standard error, so this also waits for them to end.
    script = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, timeout=120)
    assert (script.returncode, script.stdout) == (-signal.SIGKILL, b"started\n")
    assert (
        run(
            ["sweep", folder, folder / "disruption.toml", "--vary", "station.max_delay_min=0:2", "--out", out]
        )
        == 0
    )
    assert json.loads((out / "summary.json").read_text())["reused"] == 1


def test_the_bundled_sweeps_run_from_the_command_line(here, tmp_path, capsys):
    folder, sweeps = write_example("demo", tmp_path / "demo"), write_example("sweeps", tmp_path / "sweeps")
    odd = (folder / "disruption.toml").rename(folder / "<i>odd.toml")
    counts = {}
    for file in sweeps.glob("*.toml"):
        out = tmp_path / file.stem
        assert run(["sweep", folder, odd, "--file", file, "--out", out, "--json"]) == 0
        counts[file.stem] = len(json.loads(capsys.readouterr().out)["runs"])
        page = (out / "report.html").read_text()
        assert "Trade-off between delay and objective" in page
        assert "<i>" not in page
        assert len(rows_of(out / "averages.csv")) == counts[file.stem]
    assert counts == {"changed-trip": 4, "max-delay": 3, "point-time": 3}


def test_flags_override_the_sweep_file(here, tmp_path):
    folder, sweeps = write_example("demo", tmp_path / "demo"), write_example("sweeps", tmp_path / "sweeps")
    flags = ["--set", "station.max_delay_min=2", "--vary", "search.strategy=exact,one-by-one"]
    command = ["sweep", folder, folder / "disruption.toml", "--file", sweeps / "max-delay.toml", *flags]
    assert run([*command, "--out", tmp_path / "out"]) == 0
    assert [row["search.strategy"] for row in rows_of(tmp_path / "out" / "runs.csv")] == [
        "exact",
        "one_by_one",
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [("[varry]\na = 1", "did you mean 'vary'"), ("format = 1", "varies nothing"), ("format = 99", "upgrade")],
)
def test_bad_sweep_files(tmp_path, text, words):
    (tmp_path / "sweep.toml").write_text(text)
    with pytest.raises(InputError, match=words):
        load_sweep_file(tmp_path / "sweep.toml")
