"""What makes the tests and the doctests quicker. Half their time would go to forks, and to threads that spin."""

import gc
import os

import pytest
from forks import spawn_guard

from polylang.execution import tasks

tasks.limit_threads()


def pytest_collection_finish():
    """What is loaded by now lives to the end. As on the command line, it is not searched for garbage."""
    for setting in ("PYTHONMALLOC", "GLIBC_TUNABLES"):  # the Makefile's; the programs under test run as users' do
        os.environ.pop(setting, None)
    gc.freeze()
    gc.set_threshold(200_000)


@pytest.fixture(autouse=True)
def quick_guards(request, monkeypatch):
    """The tests of the runtime and the engine keep the real guard, as does every program that a test starts."""
    if request.path.parent.name not in ("runtime", "engine"):
        monkeypatch.setattr("polylang.execution.processes.Worker._start_guard", spawn_guard)
