"""Reading a day from the cache, against parsing and checking its tables."""

import gc
import shutil
import time

from days import day_folder, print_table

from recouple.instances import load_instance
from recouple.instances.cache.store import read_cached
from recouple.instances.validation.problems import Problems


def test_the_cache_against_the_parse(tmp_path):
    folder = day_folder(tmp_path)

    def cached():
        return read_cached(folder, Problems(), with_plan=True)

    ways = {"parse": lambda: load_instance(folder), "parse and store": cached, "from the cache": cached}
    best = dict.fromkeys(ways, float("inf"))
    gc.disable()  # As good as the command line does.
    try:
        for _ in range(5):
            shutil.rmtree(tmp_path / "cache", ignore_errors=True)
            for name, read in ways.items():
                started = time.perf_counter()
                instance = read()
                best[name] = min(best[name], time.perf_counter() - started)
                del instance
    finally:
        gc.enable()
    print_table(
        ["way", "seconds", "of the parse"],
        [(n, f"{s:.3f}", f"{s / best['parse']:.2f}") for n, s in best.items()],
    )
    assert cached() == load_instance(folder)
    assert best["from the cache"] < best["parse"]
