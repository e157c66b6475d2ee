"""A timeout, Ctrl-C or a kill stops all the work, and leaves no process and no file."""

import os
import signal
import subprocess
import sys
import threading

import pytest
from waiting import ALONE_IN_MSOLVE, IN_FLINT, IN_MSOLVE, LONG_TIMEOUT, wait_until

import polylang
from polylang.engine import thresholds
from polylang.execution import work


def commands_in_session(session):
    rows = subprocess.run(["ps", "-A", "-o", "pid=,stat=,comm="], capture_output=True, text=True).stdout.splitlines()
    found = []
    for pid, state, command in (row.split(None, 2) for row in rows):
        try:
            found += [command] * (os.getsid(int(pid)) == session and not state.startswith("Z"))
        except OSError:
            continue
    return found


@pytest.mark.parametrize(
    ("stop", "status"), [(None, 3), (signal.SIGINT, 130), (signal.SIGTERM, -15), (signal.SIGKILL, -9)]
)
def test_nothing_is_left(tmp_path, stop, status):
    command = [sys.executable, "-m", "polylang", "--timeout", str(LONG_TIMEOUT if stop else 1), "-c", IN_MSOLVE]
    environment = {**os.environ, "TMPDIR": str(tmp_path)}
    with subprocess.Popen(
        command, env=environment, start_new_session=True, stderr=subprocess.PIPE, text=True
    ) as process:
        if stop:
            wait_until(lambda: any("msolve" in name for name in commands_in_session(process.pid)))
            assert list(tmp_path.iterdir())
            process.send_signal(stop)
        assert process.wait() == status
        assert "Traceback" not in process.stderr.read()
    wait_until(lambda: not commands_in_session(process.pid))
    assert list(tmp_path.iterdir()) == []


INTERRUPTING_AN_IMPORT = """
import signal, sys
sys.addaudithook(lambda event, details: event == "import" and details[0] == {!r} and signal.raise_signal(signal.SIGINT))
"""


@pytest.mark.parametrize("module", ["polylang.errors", "argparse", "flint.types.fmpz", "lark"])
@pytest.mark.parametrize("is_a_module", [True, False])
def test_ctrl_c_during_start_up(tmp_path, module, is_a_module):
    (tmp_path / "sitecustomize.py").write_text(INTERRUPTING_AN_IMPORT.format(module))
    (script := tmp_path / "polylang").write_text("from polylang.shell.cli import run; run()")
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    command = [sys.executable, *(["-m", "polylang"] if is_a_module else [script]), "-c", "1 + 1"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "interrupted\n")


def test_a_program_that_imports_the_package_keeps_its_own_ctrl_c(tmp_path):
    (tmp_path / "own.py").write_text("import polylang, signal; print(signal.getsignal(signal.SIGINT).__name__)")
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    done = subprocess.run([sys.executable, "-m", "own", "polylang"], env=environment, capture_output=True, text=True)
    assert done.stdout == "default_int_handler\n"


def test_a_session_goes_on_after_a_timeout(monkeypatch, deadline):
    monkeypatch.setattr("polylang.questions.kinds.answer", deadline)
    s = polylang.Session(timeout=LONG_TIMEOUT)
    assert s.run(f"a = 5; {IN_MSOLVE}; a + 1") == 6
    assert (s["r"].status, "time" in s["r"].reason) == ("unknown", True)
    s.run("b = 2; var x")
    with pytest.raises(polylang.Unfinished, match="time ran out"):
        s.run(f"c = {IN_FLINT}", timeout=0.3)
    assert s["b"] == 2 and "c" not in s


def test_threads():
    results = {}

    def work(k):
        results[k] = polylang.run(
            ALONE_IN_MSOLVE if k == 0 else f"minimize x*y st x^2 + y^2 <= {k}", timeout=1 if k == 0 else None
        )

    threads = [threading.Thread(target=work, args=(k,)) for k in range(5)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert results[0].status == "unknown"
    assert [-2 * results[k].value for k in range(1, 5)] == [1, 2, 3, 4]


def test_a_small_problem_that_needs_more_than_an_instant_gets_the_whole_plan(monkeypatch, tmp_path):
    from polylang.methods.exact import univariate

    def dear(program, budget, solve=univariate.solve):
        with (tmp_path / "calls").open("a") as calls:
            calls.write("x")
        work.spend(thresholds.AN_INSTANT + 1)
        return solve(program, budget)

    monkeypatch.setattr(univariate, "solve", dear)
    assert polylang.run("a = 3; r = minimize x^2 - 2x; r.value + a") == 2
    assert (tmp_path / "calls").read_text() == "xx"
