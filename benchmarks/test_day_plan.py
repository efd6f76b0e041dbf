"""The day plan by both methods, and with any family on any trip.

pytest benchmarks/test_day_plan.py -s
"""

from days import day_folder, print_table, without_families

from recouple.engine import plan_day
from recouple.instances import load_instance

HEADER = ["run", "objective", "bound", "gap", "seconds"]


def row(name, result):
    return [
        name,
        f"{result.objective:,.2f}",
        f"{result.bound:,.2f}",
        f"{result.gap:.3%}",
        f"{result.seconds:.1f}",
    ]


def test_to_a_tenth_of_a_percent(benchmark, tmp_path, cap_s):
    folder, loose = day_folder(tmp_path), {"search.gap": 0.001}
    priced = benchmark.pedantic(lambda: plan_day(load_instance(folder, plan=False), settings=loose), rounds=1)
    proven = plan_day(load_instance(folder, plan=False))
    direct = plan_day(
        load_instance(folder, plan=False), settings=loose, method="direct", time_limit_s=cap_s(600)
    )
    assert priced.gap <= 0.001 and direct.bound <= proven.objective + 1e-6
    rows = [row("priced, to 0.1%", priced), row("priced, to 0.01%", proven), row("direct, to 0.1%", direct)]
    print_table(HEADER, [*rows, ["direct ÷ priced", "", "", "", f"{direct.seconds / priced.seconds:.1f}"]])


def test_with_any_family(benchmark, tmp_path, cap_s):
    instance, plans = load_instance(day_folder(tmp_path), plan=False), []
    with_families = plan_day(instance)
    result = benchmark.pedantic(
        lambda: plan_day(without_families(instance), time_limit_s=cap_s(300), on_plan=plans.append), rounds=1
    )
    assert result.bound <= result.objective <= with_families.objective
    print_table(HEADER, [row("any family, first plan", plans[0]), row("any family, at the limit", result)])
