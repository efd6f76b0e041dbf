"""Reading and writing instances, disruptions and results."""

from .disruptions import load_disruption, save_disruption
from .examples import write_example
from .load import load_instance
from .results.plan_files import load_plan
from .results.result_files import load_result, save_result
from .save import save_instance

__all__ = [
    "load_disruption",
    "load_instance",
    "load_plan",
    "load_result",
    "save_disruption",
    "save_instance",
    "save_result",
    "write_example",
]
