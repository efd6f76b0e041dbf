"""What yard tracks add to a reschedule's time, and how many relocations they take.

pytest benchmarks/test_yard_tracks.py -s
"""

import gc
import time
from collections import Counter

from days import print_table

from recouple.engine import reschedule, results, yard_tracks
from recouple.engine.verifier import replay
from recouple.infrastructure.yards import search, station
from recouple.instances import load_disruption, load_instance

from support.shared_data import DATA, needs_data
from support.terminus import replay_dead_ends


@needs_data
def test_yard_tracks_add_at_most_a_fifth(benchmark, monkeypatch, cap_s):
    spent, least, rows, shares = Counter(), [], [], []

    def timed(job):
        def run(*arguments, **options):
            wall_s, cpu_s = time.perf_counter(), time.thread_time()
            found = tuple(job(*arguments, **options))
            spent.update(wall=time.perf_counter() - wall_s, cpu=time.thread_time() - cpu_s)
            return found

        return run

    def park_station(*arguments):
        areas = station.park_station(*arguments)
        least.extend(places.least or places.effort for places in areas.values())
        return areas

    def with_yard_tracks(*arguments, give_out=results.with_yard_tracks, **options):
        least.clear()
        return give_out(*arguments, **options)

    monkeypatch.setattr(results, "with_yard_tracks", timed(with_yard_tracks))
    monkeypatch.setattr(replay, "check_yard_tracks", timed(replay.check_yard_tracks))
    monkeypatch.setattr(yard_tracks, "park_station", park_station)
    instance = load_instance(DATA / "ns-hubs")
    files = sorted((DATA / "ns-hubs" / "disruptions").glob("*.toml"))
    reschedule(instance, load_disruption(files[0]))
    gc.freeze()  # As a host that keeps an instance would.

    def compare():
        for file in files:
            search.park.cache_clear()
            spent.clear()
            gc.collect()  # Or the step under test may pay for the garbage of the blockage before.
            result = reschedule(instance, load_disruption(file), time_limit_s=cap_s(300))
            replay_dead_ends(instance, plan := result.plan)
            shares.append(spent["wall"] / (result.seconds - spent["wall"]))
            trackless = sum(not stay.track for stay in plan.track_stays)
            counts = len(plan.relocations), sum(each.relocations for each in least), trackless
            rows.append(
                [file.stem, *counts, f"{spent['cpu']:.2f}", f"{result.seconds:.1f}", f"{shares[-1]:.0%}"]
            )

    benchmark.pedantic(compare, rounds=1)
    print_table(
        ["blockage", "relocations", "bound", "no track", "tracks, CPU s", "reschedule, s", "added"], rows
    )
    assert max(shares) <= 0.2
