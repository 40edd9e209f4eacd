import time

from tadcli.cli.progress import ConsoleReporter


def test_the_time_left_in_a_log_leaves_out_the_compiling(monkeypatch, capsys):
    now = 0.0
    monkeypatch.setattr(time, "monotonic", lambda: now)
    with ConsoleReporter(quiet=False, is_root=True).task("Updates", 100) as advance:
        for seconds in (60, 1, 1, 1):
            now += seconds
            advance(1)
    lines = capsys.readouterr().err.splitlines()
    assert lines == ["Updates: 0%", "Updates: 1%", "Updates: 3%, 0:01:37 left"]
