"""The functions as a notebook or a threaded program calls them."""

import signal

import gvar
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import tadcli
from tadcli.api.process import one_blas_thread
from tadcli.chains.chain import Chain
from tadcli.stages.common.job import Job
from tadcli.stages.status import survey


@pytest.fixture
def keyboard():
    """A job in a shell's background starts with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_saves_the_chain_before_it_is_raised(tmp_path, monkeypatch, keyboard):
    advance = Chain.advance

    def interrupted(chain):
        if chain.progress.updates == 6:
            signal.raise_signal(signal.SIGINT)
        return advance(chain)

    monkeypatch.setattr(Chain, "advance", interrupted)
    with pytest.raises(KeyboardInterrupt, match="saved"):
        tadcli.evolve("wilson", beta=6, size=(4, 4, 4, 4), out=tmp_path, threads=1)
    assert survey(Job(tmp_path)).rows[0]["updates"] in (6, 7)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_blas_is_restored_after_calls_that_overlap():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        before, first, second = threads(), one_blas_thread(), one_blas_thread()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert threads() == {1}
        second.__exit__(None, None, None)
        assert threads() == before


def test_an_answer_can_be_sliced():
    found = tadcli.predict("wilson", beta=[6, 7, 8])
    assert gvar.mean(found[0:2].beta).tolist() == [6, 7] and found[::-1][0].u_s is found.u_s[2]
    assert (len(found[3:]), repr(found[3:])) == (0, "")
    with pytest.raises(TypeError, match=r"answer\.u_s"):
        found["u_s"]


@pytest.mark.parametrize("keyword", ["out", "card"])
def test_a_path_must_be_one(keyword):
    with pytest.raises(tadcli.InputError, match=f"{keyword} = 5 is not a path"):
        tadcli.predict("wilson", beta=6, **{keyword: 5})


def test_the_error_of_a_given_coupling_is_not_dropped_in_silence():
    with pytest.warns(UserWarning, match="beta has an error"):
        assert tadcli.predict("wilson", beta=[gvar.gvar(6, 0.1)]).beta[0].mean == 6
