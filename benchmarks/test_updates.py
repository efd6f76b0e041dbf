"""An update against the first solve: 20 minutes on, the blockage is to last 30 minutes longer.

pytest benchmarks/test_updates.py -s
"""

from statistics import geometric_mean

from attrs import evolve
from days import day_folder, print_table

from recouple.engine import reschedule
from recouple.instances import load_disruption, load_instance


def test_a_blockage_that_lasts_longer(benchmark, tmp_path, cap_s):
    day, pairs = day_folder(tmp_path, "ns-hubs"), {}
    instance, files = load_instance(day), sorted((day / "disruptions").glob("*.toml"))
    reschedule(instance, load_disruption(files[0]))  # The instance remembers its routes.

    def compare():
        for file in files:
            news = load_disruption(file)
            first = reschedule(instance, news, time_limit_s=cap_s(120))
            later = evolve(news, blockages=[evolve(entry, end=entry.end + 1800) for entry in news.blockages])
            update = reschedule(
                instance, later, plan=first, now=first.plan.now + 1200, time_limit_s=cap_s(120)
            )
            pairs[file.stem] = first, update

    benchmark.pedantic(compare, rounds=1)
    ratios = {name: first.seconds / update.seconds for name, (first, update) in pairs.items()}
    rows = [
        [name, *(f"{result.seconds:.1f} {result.status}" for result in pair), f"{ratios[name]:.1f}"]
        for name, pair in pairs.items()
    ]
    mean = ["geometric mean", "", "", f"{geometric_mean(ratios.values()):.1f}"]
    print_table(["blockage", "first, s", "update, s", "first ÷ update"], [*rows, mean])
