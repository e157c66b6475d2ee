import mmap
import os
import signal
import subprocess
import sys
import time

import pytest
from waiting import LONG_TIMEOUT, forever, wait_until


@pytest.fixture(autouse=True, scope="session")
def private_folders(tmp_path_factory):
    """Tests leave the user's history and cache alone."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True, scope="session")
def heeded_interrupts():
    """A shell starts a background job with Ctrl-C ignored, and the programs under test would inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True, scope="session")
def no_truth_test_of_a_result():
    """A result is false if it is infeasible, so the package must ask `is None` to learn whether it has one."""
    from polylang.result import Result

    truth = Result.__bool__

    def for_users_alone(result):
        caller = sys._getframe(1).f_globals["__name__"]
        assert not caller.startswith("polylang."), f"{caller} takes a result for a truth value"
        return truth(result)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Result, "__bool__", for_users_alone)
        yield


@pytest.fixture(autouse=True)
def no_endless_test():
    """A test that hangs fails, and does not stop the run. This is no measure of speed."""

    def give_up(*_):
        pytest.fail("the test did not end")

    previous = signal.signal(signal.SIGALRM, give_up)
    signal.alarm(int(os.environ.get("POLYLANG_TEST_SECONDS", 240)))
    yield
    signal.alarm(0)
    signal.signal(signal.SIGALRM, previous)


def _shared_count():
    """One that forked workers share with the test."""
    return memoryview(mmap.mmap(-1, 8)).cast("q")


@pytest.fixture
def unhurried_printing(monkeypatch):
    monkeypatch.setattr("polylang.shell.runtime.supervision._OVERTIME_SECONDS", LONG_TIMEOUT)


@pytest.fixture
def caught_up(monkeypatch, unhurried_printing):
    """A function for a worker to call. It returns once the test has read all that was sent, and waits for more."""
    idle_turns = _shared_count()

    def refresh(_):
        idle_turns[0] += 1

    def wait():
        before = idle_turns[0]
        wait_until(lambda: idle_turns[0] >= before + 2)

    monkeypatch.setattr("polylang.execution.progress.Line.refresh", refresh)
    return wait


@pytest.fixture
def deadline(monkeypatch, caught_up):
    """A function for a worker to call. The clock then jumps past a `LONG_TIMEOUT`, and the worker hangs."""
    jumps, clock = _shared_count(), time.monotonic
    monkeypatch.setattr(time, "monotonic", lambda: clock() + 2 * LONG_TIMEOUT * jumps[0])

    def arrive(*_):
        caught_up()
        jumps[0] += 1
        forever()

    return arrive


@pytest.fixture
def ctrl_c(caught_up):
    """A function for a worker to call. The test then gets Ctrl-C, and the worker hangs."""
    caller = os.getpid()

    def press(*_):
        caught_up()
        os.kill(caller, signal.SIGINT)
        forever()

    return press


@pytest.fixture
def cli():
    def run(*arguments, **options):
        command = [sys.executable, "-m", "polylang", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, **{"input": "", **options})

    return run
