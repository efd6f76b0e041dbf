"""What differs on Windows, as far as it can be staged elsewhere."""

import errno
import json
import sys
from pathlib import Path

import pytest

from recouple.frontends.cli import console, run
from recouple.frontends.cli.options import expand_wildcards
from recouple.instances import write_example


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        ("--out", "--out"),
        (r"C:\data\Zürich", r"C:\data\Zürich"),
        (r"C:\My Days\day", r'"C:\My Days\day"'),
        ("My Days\\", r'"My Days\\"'),
        ("R&D", '"R&D"'),
        ("'s-Hertogenbosch", '"\'s-Hertogenbosch"'),
        ("A|B", '"A|B"'),
        ('a"b', '"a""b"'),
        ("", '""'),
    ],
)
def test_a_printed_command_has_the_quotes_of_cmd(word, typed, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert console.command_line(["recouple", word]) == f"recouple {typed}"


def test_wildcards_are_expanded(tmp_path, capsys):
    demo = write_example("demo", tmp_path / "day [1]")
    (demo / "again.toml").write_bytes((demo / "disruption.toml").read_bytes())
    assert run(["validate", demo, demo / "*i?n.toml", demo / "ag*.toml", "--json"]) == 0
    blocked = json.loads(capsys.readouterr().out)["blocked_trips"]
    assert [Path(file).name for file in blocked] == ["disruption.toml", "again.toml"]
    assert expand_wildcards([demo / "no*.toml"]) == [demo / "no*.toml"]


@pytest.mark.parametrize(("code", "status"), [(errno.EINVAL, 0), (errno.ENOSPC, 2)])
def test_a_closed_pipe_is_einval(code, status, tmp_path, monkeypatch):
    def fail(_):
        raise OSError(code, "no")

    with (tmp_path / "out").open("w") as stream:
        monkeypatch.setattr(stream, "write", fail)
        monkeypatch.setattr(sys, "stdout", stream)
        assert run(["--version"]) == status
