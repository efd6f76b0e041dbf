"""Sensitivity sweeps, and the pool of workers that runs them."""

from .definition import load_sweep_file
from .pools import worker_pool
from .result import SweepResult
from .sweeping import sweep

__all__ = ["SweepResult", "load_sweep_file", "sweep", "worker_pool"]
