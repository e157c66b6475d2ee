import os
import signal
import subprocess
import sys

import pytest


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


@pytest.fixture
def cli():
    def run(*arguments, **options):
        command = [sys.executable, "-m", "polylang", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, timeout=120, **{"input": "", **options})

    return run
