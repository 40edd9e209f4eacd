import signal
import subprocess
import sys
import time

import pytest

from tadcli.errors import Interrupted
from tadcli.runtime.stopping import SIGNALS, Stop
from tadcli.storage.atomic import write_text


@pytest.fixture
def stop():
    handlers = {number: signal.getsignal(number) for number in SIGNALS}
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
    listening = Stop()
    listening.listen()
    yield listening
    for number, handler in handlers.items():
        signal.signal(number, handler)


@pytest.mark.parametrize("number", SIGNALS)
def test_a_signal_stops_at_once_with_the_code_to_resume(stop, number):
    with pytest.raises(Interrupted, match=number.name) as stopped:
        signal.raise_signal(number)
    assert stopped.value.exit_code == 75


def test_deferred_work_is_asked_to_stop_and_hears_the_first_cause(stop):
    with stop.deferred():
        with stop.deferred():
            assert not stop.due(margin=1e9)
        signal.raise_signal(signal.SIGUSR1)
        signal.raise_signal(signal.SIGTERM)
        assert stop.due()
    with pytest.raises(Interrupted, match="SIGUSR1"):
        signal.raise_signal(signal.SIGTERM)


def test_work_that_would_overrun_the_time_limit_is_not_begun(monkeypatch):
    monkeypatch.setattr(time, "monotonic", lambda: 1000.0)
    stop = Stop(max_seconds=60)
    monkeypatch.setattr(time, "monotonic", lambda: 1050.0)
    assert not stop.due(margin=9)
    assert stop.due(margin=11) and stop.due()
    assert "the time limit" in str(stop.interruption())


def test_nohup_is_respected(stop):
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    stop.listen()
    signal.raise_signal(signal.SIGHUP)
    assert not stop.due()


def test_the_message_claims_saved_work_only_if_there_is_some(tmp_path):
    write_text(tmp_path / "an earlier job's", "")
    interruption = Stop().interruption()
    assert "before this run had anything to save" in str(interruption)
    write_text(tmp_path / "ours", "")
    assert "Finished work is saved" in str(interruption)


def program(text):
    command = [sys.executable, "-c", text]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


def test_a_signal_during_start_up_is_a_stop():
    done = program(
        "import signal, sys\n"
        "from tadcli.__main__ import main\n"
        "def on_event(event, about):\n"
        "    if event == 'import' and about[0] == 'typer':\n"
        "        signal.raise_signal(signal.SIGUSR1)\n"
        "sys.addaudithook(on_event)\n"
        "main()"
    )
    assert (done.returncode, done.stderr[:18]) == (75, "Stopped by SIGUSR1")


BUSY = """
import hashlib, os, signal, threading, time
from tadcli.cli.failure import reporting_failures
from tadcli.runtime import stopping, watchdog

watchdog.GRACE_SECONDS = 0.1
with reporting_failures():
    stop = stopping.Stop({limit})
    stop.listen()
    threading.Timer(0.1, os.kill, (os.getpid(), {number})).start()
    with stop.deferred(has_unsaved_work={unsaved}):
        {work}
        print("saved", flush=True)
"""


@pytest.mark.parametrize(
    ("limit", "number", "cause"), [(None, 15, "SIGTERM"), (0.1, 0, "the time limit")]
)
def test_work_that_never_asks_is_ended(limit, number, cause):
    endless = "hashlib.pbkdf2_hmac('sha256', b'', b'', 2**31 - 1)"
    done = program(BUSY.format(limit=limit, number=number, unsaved=False, work=endless))
    assert done.returncode == 75
    assert f"Stopped by {cause} before this run had anything to save" in done.stderr


def test_unsaved_work_is_waited_for():
    done = program(BUSY.format(limit=None, number=15, unsaved=True, work="time.sleep(1)"))
    assert done.stdout == "saved\n"


def test_a_lost_terminal_does_not_keep_a_job_from_saving():
    done = program(
        "import os\n"
        "from tadcli.cli.progress import say\n"
        "reader, writer = os.pipe()\n"
        "os.dup2(writer, 2), os.close(reader)\n"
        "say('', 'progress'), print('saved')"
    )
    assert (done.returncode, done.stdout) == (0, "saved\n")
