import signal
import time

import pytest

from tadcli.errors import Interrupted
from tadcli.runtime.stopping import SIGNALS, Stop


@pytest.fixture
def stop():
    handlers = {number: signal.getsignal(number) for number in SIGNALS}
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
