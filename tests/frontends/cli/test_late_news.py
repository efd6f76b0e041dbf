"""A blockage that is reported late, and an update that forgets it, on the command line."""

from recouple.domain import parse_time
from recouple.frontends.cli import run
from recouple.instances import load_result, write_example


def test_a_late_report_with_no_known_end_and_an_update_that_leaves_it_out(tmp_path, capsys):
    def printed(*arguments):
        assert run(arguments) == 0
        return " ".join(capsys.readouterr().out.split())

    demo, news, first = write_example("demo", tmp_path / "demo"), tmp_path / "news.toml", tmp_path / "first"
    news.write_text('[[blockage]]\nbetween = ["Midford", "Eastgate"]\nstart = "07:30"\n')
    text = printed("reschedule", demo, news, "--now", "07:40", "--out", first)
    assert "Train 104 is taken not to have left" in text and "Verified reschedule from 07:40" in text
    plan = load_result(first).plan
    assert "104-MID" in plan.blocked and plan.disruption.blockages[0].open_ended
    assert min(move.start for move in plan.moves if move.start is not None) >= parse_time("07:40")

    news.write_text('[[failure]]\nunit = "IC4-003"\ntime = "08:00"\n')
    assert "lifts the blockage" in printed(
        "reschedule", demo, news, "--plan", first, "--out", tmp_path / "next"
    )
