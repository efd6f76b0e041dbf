"""A data folder of format 2 opens in every later release. Never write its files afresh; add a folder."""

import json
import shutil

import pytest

pytest.importorskip("litestar")

from support.running_service import RunningService
from support.saved_files import STORED

FOLDER = STORED.with_name("service-format-2")


def as_stored(now, then):
    """Without the fields that were added since."""
    if isinstance(then, dict):
        return {key: as_stored(now[key], value) for key, value in then.items()}
    return [as_stored(*pair) for pair in zip(now, then, strict=True)] if isinstance(then, list) else now


def test_its_incident_opens_whole_and_its_open_proposal_can_be_accepted(tmp_path):
    stored = json.loads((FOLDER / "replies.json").read_text(encoding="utf-8"))["incident"]
    assert [entry["is_accepted"] for entry in stored["entries"]] == [True, False]
    with RunningService(shutil.copytree(FOLDER / "data", tmp_path / "data"), "--workers", "1") as service:
        incident = service.http.get(f"/incidents/{stored['id']}").json()
        assert as_stored(incident, stored) == stored
        accepted = service.accept(incident)
        assert (accepted["plan_number"], accepted["is_pending"]) == (2, False)
        assert "202-A" in service.result(accepted["accepted"]["id"]).plan.late
