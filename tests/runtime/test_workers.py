"""Independent tasks give the same answers in one process, in several, and on a Dask cluster."""

import contextlib
import json
import os
import random
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache

import pytest
from distributed import Client
from random_problems import dense, text

import polylang
from polylang.errors import Refusal
from polylang.execution import tasks

NAMES = [f"x{i}" for i in range(1, 7)]
ROUND = " + ".join(f"300{x}^2" for x in NAMES)
QUADRIC, CUBIC = (text(dense(random.Random(degree), NAMES, degree)) for degree in (2, 3))
EDGES = "x^2 + 2y^2 + 3z^2 <= 5, x + y*z >= -1, y + 1 >= x^2"
# Each names a method that has tasks to share out.
SCRIPTS = {
    "paths": f"minimize {QUADRIC} + {ROUND} st {CUBIC} == 0 using homotopy",
    "active sets": f"minimize x^3 - 2x*y*z + y^2*z - z st {EDGES} using exact",
    "ranks": "find subject to [[1 + x, y, 0, z], [y, 2 - x, z, 1], [0, z, 3 + y, x], [z, 1, x, 4 - z]] >> 0",
    "boxes": "import landscapes; minima trefethen(x, y) st x in [-1, 1], y in [-1, 1]",
}
CASES = [pytest.param(name, marks=[pytest.mark.slow] * (name == "boxes")) for name in SCRIPTS]


def answer(script, **options):
    return replace(polylang.Session(**options).run(script), seconds=0)


@cache
def alone(name):
    result = answer(SCRIPTS[name], workers=1)
    assert result.status == {"ranks": "feasible", "boxes": "solved"}.get(name, "optimal")
    return result


@pytest.fixture(autouse=True)
def share_out_at_once(monkeypatch):
    monkeypatch.setattr(tasks, "_INLINE_WORK", 0)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A client, and the processes of two workers."""
    folder = tmp_path_factory.mktemp("cluster")
    shared = ["--scheduler-file", str(folder / "scheduler.json"), "--host", "127.0.0.1", "--no-dashboard"]
    shared += ["--dashboard-address", "127.0.0.1:0"]
    commands = [["scheduler", "--port", "0"], *[["worker", "--no-nanny", "--nthreads", "1"]] * 2]
    with contextlib.ExitStack() as stack:
        started = []
        for command in commands:
            arguments = [sys.executable, "-m", "dask", *command, *shared]
            started.append(stack.enter_context(subprocess.Popen(arguments, cwd=folder, stderr=subprocess.DEVNULL)))
            stack.callback(started[-1].kill)
        client = stack.enter_context(Client(scheduler_file=shared[1], timeout=60, set_as_default=False))
        client.wait_for_workers(2, timeout=60)
        yield client


def tasks_run(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def halved(k):
    if k % 2:
        raise Refusal(f"{k} is odd")
    return k // 2, os.getpid()


def test_results_and_refusals_come_in_order(monkeypatch):
    monkeypatch.setattr(tasks, "_workers", 2)
    results = tasks.mapped(halved, [8, 6, 4, 3, 1])
    halves, processes = zip(*(next(results) for _ in range(3)), strict=True)
    assert halves == (4, 3, 2) and os.getpid() not in processes
    with pytest.raises(Refusal, match="3 is odd"):
        next(results)


@pytest.mark.parametrize("name", CASES)
def test_local_workers(name):
    assert answer(SCRIPTS[name], workers=3) == alone(name)


@pytest.mark.parametrize("name", CASES)
def test_a_client_from_python(name, cluster):
    before = tasks_run(cluster)
    assert answer(SCRIPTS[name], scheduler=cluster) == alone(name)
    assert tasks_run(cluster) > before


@pytest.mark.slow
def test_subtrees_go_to_workers_and_to_a_cluster(cluster, monkeypatch):
    """Trefethen's fourth problem of the SIAM 100-digit challenge, with a constraint that changes nothing."""
    monkeypatch.setattr("polylang.methods.branching.thresholds.BOXES_BEFORE_SHARING", 0)
    script, before = "import landscapes; minimize trefethen(x, y) st x^2 + y^2 <= 1", tasks_run(cluster)
    r = answer(script, workers=1)
    assert (r.status, r.count, r.value.decimal(20)) == ("optimal", 1, "-3.3068686474752372801")
    assert answer(script, workers=3) == r == answer(script, scheduler=cluster)
    assert tasks_run(cluster) > before


@pytest.mark.slow
def test_the_blocks_of_a_sparse_relaxation_go_to_a_cluster(cluster, monkeypatch):
    monkeypatch.setattr("polylang.numeric.cones.sparse.remainder._BLOCKS_IN_A_TASK", 3)
    script = "var x[12] in [-1, 1]; minimize sum(x[i]^2*x[i + 1] + x[i]*x[i + 1] for i in 1..11) using sparse"
    before = tasks_run(cluster)
    assert (r := answer(script, scheduler=cluster)) == answer(script, workers=1) and r.lower is not None
    assert tasks_run(cluster) > before


def test_an_address_on_the_command_line(cli, cluster):
    before = tasks_run(cluster)
    done = cli("--json", "--scheduler", cluster.scheduler.address, "-c", SCRIPTS["paths"])
    assert (done.returncode, done.stderr) == (0, "") and tasks_run(cluster) > before
    assert json.loads(done.stdout)["value"]["decimal"] == alone("paths").value.decimal(30)


def test_a_worker_killed_midway(cluster):
    victim, pid = next(iter(cluster.run(os.getpid).items()))
    os.kill(pid, signal.SIGSTOP)  # so that it still holds its tasks when it dies
    with ThreadPoolExecutor() as pool:
        running = pool.submit(answer, SCRIPTS["paths"], scheduler=cluster, timeout=120)
        while not running.done() and not cluster.processing()[victim]:
            time.sleep(0.01)
        was_midway = not running.done()
        os.kill(pid, signal.SIGKILL)
        assert running.result() == alone("paths") and was_midway


def test_a_bad_address_is_an_error_of_input(cli):
    done = cli("--scheduler", "nonsense://", "-c", "minimize x^2")
    assert done.returncode == 2 and "no Dask scheduler answers" in done.stderr and "Traceback" not in done.stderr


def test_a_deep_error_arrives_although_dask_pickles_tracebacks():
    with pytest.raises(polylang.InputError, match="nests past the limit"):
        polylang.run("-" * 20000 + "1")
