"""Named aims, in the library and on the command line."""

import json

import pytest
from attrs import asdict

from recouple.domain import InputError, Settings
from recouple.engine import aim_settings, compare_aims, verify
from recouple.engine.aims import AIMS
from recouple.engine.rival_plans import with_best_of
from recouple.frontends.cli import options, run
from recouple.frontends.report.actions.briefing import figures_of
from recouple.instances import load_disruption, load_instance, load_result, write_example


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """With a crowd, so that seats can be bought with changes."""
    folder = write_example("demo", tmp_path_factory.mktemp("aims") / "demo")
    with (folder / "disruption.toml").open("a") as file:
        file.write('[[demand]]\nbetween = ["WH", "NM"]\nstart = "07:40"\nend = "09:00"\nfactor = 1.5\n')
    return folder


@pytest.fixture(scope="module")
def results(demo):
    return compare_aims(load_instance(demo), load_disruption(demo / "disruption.toml"))


@pytest.mark.parametrize(
    ("aim", "terms"),
    [
        ("fewest_changes", ["changed_trip"]),
        ("most_seats", ["shortage_hour"]),
        ("fewest_cancellations", ["cancelled_trip"]),
        ("least_shunting", ["new_coupled_unit", "new_uncoupled_unit"]),
    ],
)
def test_each_aim_is_best_at_its_own_measure(demo, results, aim, terms):
    amounts = {name: sum(result.terms[term].amount for term in terms) for name, result in results.items()}
    assert amounts[aim] == min(amounts.values())
    assert aim == "fewest_cancellations" or amounts[aim] < max(amounts.values())
    assert verify(load_instance(demo), results[aim]) == []


@pytest.mark.parametrize("aim", AIMS)
def test_a_stopped_search_takes_a_better_plan_of_another_aim(demo, results, aim):
    instance, finished = load_instance(demo), results[aim]
    stopped = compare_aims(instance, finished.plan.disruption, aims=aim, time_limit_s=0)[aim]
    taken = with_best_of(instance, stopped, results.values())
    assert (
        taken.objective == pytest.approx(finished.objective, rel=1e-4)
        and taken.objective <= stopped.objective
    )
    assert (taken.status, taken.settings) == ("feasible", stopped.settings) and verify(instance, taken) == []
    assert with_best_of(instance, taken, [stopped]) is taken


def test_an_aim_scales_the_weights_as_they_are_set():
    own = Settings().updated({"reschedule.changed_trip": 5000, "station.headway_min": 2})
    assert aim_settings(own, "balanced") == own
    assert aim_settings(own, "Most-Seats") == own.updated({"reschedule.changed_trip": 5})
    with pytest.raises(InputError, match="did you mean 'least_shunting'"):
        aim_settings(own, "less shunting")
    assert options.AIM_NAMES.split(", ") == list(AIMS)


def test_the_commands_give_the_same_figures(demo, results, tmp_path, capsys):
    given, seats = [demo, demo / "disruption.toml"], results["most_seats"]
    figures = figures_of(load_instance(demo), seats)
    assert run(["aims", *given, "--aim", "most seats", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["most_seats"]["figures"] == asdict(figures)

    assert run(["aims", *given, "--aim", "most_seats", "--out", tmp_path / "all"]) == 0
    assert f"Trains changed {figures.trains_changed}" in " ".join(capsys.readouterr().out.split())
    assert run(["reschedule", *given, "--aim", "most_seats", "--out", tmp_path / "one"]) == 0
    for folder in "all/most_seats", "one":
        assert load_result(tmp_path / folder).objective == pytest.approx(seats.objective)
        assert (tmp_path / folder / "report.html").exists()
    assert run(["aims", *given, "--aim", "speed"]) == 2
