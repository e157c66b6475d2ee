"""At a timeout or Ctrl-C, a query answers with what is known."""

import json
import os
import re
import signal
import sys
from fractions import Fraction

import pexpect
import pytest
from waiting import IN_MSOLVE, LONG_TIMEOUT, forever

import polylang
from polylang.engine import thresholds
from polylang.execution import processes, progress
from polylang.questions import kinds, solving
from polylang.shell.cli import main

# Ten frustrated waves keep the search on a box busy. Each term is at least -1.
ON_A_BOX = "var x[1..10] in [-9, 9]; minimize sum(sin(x[i]*x[i + 1] + i) + cos(x[i]*x[1]) for i in 1..9)"
BOUND = r"\d s: [^;]+; infimum (<=|in) "


def objective(x):
    return sum(c**4 + i * c for i, c in enumerate(x, 1)) + sum(x) ** 3


def spawned(*arguments):
    environment = {**os.environ, "TERM": "xterm", "PROMPT_TOOLKIT_NO_CPR": "1"}
    return pexpect.spawn(sys.executable, list(arguments), env=environment, encoding="utf-8", timeout=None)


@pytest.fixture
def stuck(monkeypatch):
    """Makes the statement's own worker hang after its first finding, and then runs `then` there."""

    def make(then):
        def report_and_hang(self, finding, tell=solving._Solving._tell):
            tell(self, finding)
            then()
            forever()

        monkeypatch.setattr(solving._Solving, "_tell", report_and_hang)
        monkeypatch.setattr(thresholds, "ASSISTANT_DELAY", 0)

    return make


def test_a_timeout_gives_a_point_and_its_bound(stuck, deadline, capsys):
    stuck(deadline)
    status = main(["--json", "--timeout", str(LONG_TIMEOUT), "-c", IN_MSOLVE])
    answer = json.loads(capsys.readouterr().out)
    assert (status, answer["status"], answer["guarantee"]) == (3, "unknown", "certified")
    assert "time ran out" in answer["reason"] and "lower" not in answer
    x = [Fraction(c["text"]) for c in answer["points"][0].values()]
    assert 0 <= Fraction(answer["upper"]) - objective(x) < 1e-20 and objective(x) < objective([-1] * 9)


def test_a_worker_that_dies_leaves_its_findings(stuck):
    stuck(lambda: os.kill(os.getpid(), signal.SIGKILL))
    r = polylang.run(IN_MSOLVE)
    assert (r.status, "died" in r.reason) == ("unknown", True)
    assert objective([x.interval[0] for x in r.points[0].values()]) <= r.upper


def test_ctrl_c_in_python_raises_and_keeps_the_answer(stuck, ctrl_c):
    stuck(ctrl_c)
    session = polylang.Session()
    with pytest.raises(KeyboardInterrupt) as caught:
        session.run(f"{IN_MSOLVE}; later = 1")
    assert caught.value.result is session["r"] and session["r"].points and "later" not in session
    assert session["r"].reason == "it was interrupted" and "upper bound" in caught.value.__notes__[0]


def test_ctrl_c_before_any_finding_changes_no_name(monkeypatch, ctrl_c):
    session = polylang.Session()
    monkeypatch.setattr(kinds, "answer", ctrl_c)
    with pytest.raises(KeyboardInterrupt) as caught:
        session.run("r = 5; r + 1; r = minimize x^2")
    assert (caught.value.result.guarantee, session["r"], session.run("_")) == ("none", 5, 6)


def test_a_stop_during_the_count_keeps_the_optimum_and_says_so(stuck, deadline):
    stuck(deadline)
    r = polylang.run("minimize (x*y - 1)^2*(x - y)^2 + 3", timeout=LONG_TIMEOUT)
    assert (r.status, r.guarantee, r.value, r.count) == ("optimal", "exact", 3, None)
    assert r.notes == ("the time ran out; all of this holds, but a full run may say more",)


def test_the_count_is_not_left_out_to_keep_within_a_trial():
    assert polylang.run("minimize (x*y - 1)^2*(x - y)^2 + 3").count == "infinite"


def test_an_earlier_querys_findings_are_not_taken_for_a_later_ones(monkeypatch):
    def answer(query, budget, report, honest=kinds.answer):
        return honest(query, budget, report) if query.kind == "minimize" else os._exit(1)

    monkeypatch.setattr(kinds, "answer", answer)
    r = polylang.run("minimize x^4 - x using sos; maximize -x^2")
    assert (r.query, r.guarantee, r.upper) == ("maximize", "none", None)


def test_an_exact_optimum_keeps_its_digits_if_its_minimal_polynomial_takes_too_long(monkeypatch):
    monkeypatch.setattr(solving, "_HIGH_DEGREE", 1)
    monkeypatch.setattr(progress, "stage", lambda text: "minimal polynomial" in text and os._exit(1))
    r = polylang.run("maximize x + y st x^2 + y^2 <= 1")
    assert (r.status, r.guarantee, r.count) == ("optimal", "certified", 1) and r.lower**2 <= 2 <= r.upper**2


def test_a_worker_reports_only_to_its_own_parent():
    def job():
        with processes.Worker(lambda: processes.interim("inner") or [1]) as inner:
            yield inner.receive()
        processes.interim("outer")
        raise polylang.InputError("stop")

    with processes.Worker(job) as worker:
        assert (worker.receive(), worker.interim) == (1, None)
        with pytest.raises(polylang.InputError):
            worker.receive()
        assert worker.interim == "outer"


def test_the_bounds_close_on_the_progress_line_and_ctrl_c_prints_them():
    with spawned("-m", "polylang", "--json", "-c", f"{ON_A_BOX}; 6*7") as child:
        child.expect(r"\d s: [^;]+; infimum in \[(\S+), (\S+)\]")
        low, high = map(Fraction, child.match.groups())
        child.sendintr()
        child.expect(pexpect.EOF)
        child.wait()
        answer = json.loads(re.search(r"\{.*\}", child.before)[0])
    assert (child.exitstatus, answer["status"], answer["guarantee"]) == (130, "bounded", "certified")
    assert -18.001 < low <= Fraction(answer["lower"]) < Fraction(answer["upper"]) <= high
    [note] = answer["notes"]
    assert note.startswith("the bounds did not meet: it was interrupted") and len(answer["points"][0]) == 10


def test_ctrl_c_on_a_problem_file(cli, tmp_path):
    (tmp_path / "hard.pl").write_text(IN_MSOLVE.replace(" st x[1] != 7", " + x[1]^2*x[2] st x[1] in [-9, 9]"))
    assert cli("convert", tmp_path / "hard.pl", tmp_path / "hard.json").returncode == 0
    stalled = "import sys, time, polylang.shell.cli as c, polylang.engine.table as t; m = t.TABLE[t.Need.ANSWER]; "
    stalled += "m[:-1] = m[:1]; sys.exit(c.main(sys.argv[1:]))"
    with spawned("-c", stalled, str(tmp_path / "hard.json")) as child:
        child.expect(BOUND)
        child.sendintr()
        child.expect("unknown: it was interrupted.*upper bound.*the best feasible point found.*interrupted")
        assert child.wait() == 130


def test_the_prompt_keeps_an_interrupted_answer():
    with spawned("-c", "import polylang.shell.cli as c; c.main([])") as child:
        child.expect_exact(">>>")
        child.send(IN_MSOLVE + "\r")
        child.expect(BOUND)
        child.sendintr()
        child.expect_exact("certified, by local-search")
        child.expect_exact(">>>")
        child.send("[r.upper < 0, 6*7]\r")
        child.expect_exact("[true, 42]")
