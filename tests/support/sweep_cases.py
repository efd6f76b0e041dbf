"""What the tests of sweeps share."""

from functools import cache
from importlib.resources import files

from recouple.instances import load_disruption, load_instance

DELAYS = {"station.max_delay_min": [0, 1, 2]}


@cache
def demo():
    folder = files("recouple.instances.examples") / "data" / "demo"
    return load_instance(folder), {"blockage": load_disruption(folder / "disruption.toml")}


def untimed(result):
    return [{name: value for name, value in row.items() if "seconds" not in name} for row in result.runs]
