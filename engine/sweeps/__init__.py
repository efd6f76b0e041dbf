"""Sensitivity sweeps, and the pool of workers that runs them."""

from ..workers.pools import worker_pool
from .definition import load_sweep_file
from .result import SweepResult
from .sweeping import sweep

__all__ = ["SweepResult", "load_sweep_file", "sweep", "worker_pool"]
