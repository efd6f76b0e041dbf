"""The real data sets, which are kept outside the repository."""

import os
from pathlib import Path

import pytest

DATA = Path(os.environ.get("RECOUPLE_DATA", Path(__file__).resolve().parents[3] / "shared" / "data"))

needs_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="the real data sets are absent; set RECOUPLE_DATA to their folder"
)
