"""What all benchmarks share. Each compares two ways of doing a job within one run, and prints a table."""

import os

import pytest


@pytest.fixture
def cap_s():
    """Turns a rival's usual time cap into the one to use. A lower cap can only understate a speed-up."""
    return lambda usual: min(usual, float(os.environ.get("RECOUPLE_CAP_S", usual)))


@pytest.fixture(autouse=True)
def own_cache_folder(tmp_path, monkeypatch):
    """Each benchmark starts with an empty cache, and leaves the user's alone."""
    monkeypatch.setenv("RECOUPLE_CACHE_DIR", str(tmp_path / "cache"))
