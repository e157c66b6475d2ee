"""Input past the limits, and backends that fail."""

import faulthandler
import itertools
import json
import os
import resource
import signal
import sys

import flint
import pytest
from waiting import LONG_TIMEOUT

import polylang
from polylang.algebra.systems import msolve
from polylang.execution import deaths, processes


def chain(first, step, count):
    return "\n".join([first, *(step.format(new=k + 1, old=k) for k in range(count))])


@pytest.mark.parametrize(
    "script",
    [
        "expand((x + y + z)^100000)",
        "10^10^10",
        "sum(i for i in 1..10^12)",
        "sum(i*j for i in 1..10^4 for j in 1..10^4)",
        "[[i for i in 1..10^5] for j in 1..10^5]",
        "var x[1..40]; expand(prod(a + 1 for a in x))",
        "prod(10^100000 for i in 1..1000)",
        "(" * 1000 + "1" + ")" * 1000,
        "2" + "^2" * 20000,
        chain("f0(a) = a", "f{new}(a) = f{old}(f{old}(a))", 60),
        chain("f0(a) = a", "f{new}(a) = f{old}(a)", 1100),
        chain("a0 = x > 0", "a{new} = a{old} and a{old}", 60),
        chain("a0 = 3", "a{new} = a{old}*a{old}", 60),
    ],
    ids=lambda script: script[:30],
)
def test_past_a_limit(cli, script):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))

    done = cli(input=script, preexec_fn=cap if sys.platform == "linux" else None)
    assert done.returncode == 2 and "limit" in done.stderr.splitlines()[0]


def test_an_import_cycle(cli, tmp_path):
    (tmp_path / "a.pl").write_text("import b")
    (tmp_path / "b.pl").write_text('import "a.pl"')
    assert "b.pl:1:8: error: importing a.pl here makes a cycle" in cli(tmp_path / "a.pl").stderr


@pytest.mark.slow
def test_a_polynomial_of_100000_terms():
    text = " + ".join(f"{k}*x^{k % 50}*y^{k // 50 % 50}*z^{k // 2500}" for k in range(100_000))
    assert polylang.run(f"subs({text}, x=1, y=1, z=1) == 99999*100000/2") is True


def test_the_cap_on_memory(cli):
    done = cli("--json", "--memory", "150M", "-c", "minimize expand((x + y + z + w + 1)^70); minimize x^2 + 1")
    first, second = map(json.loads, done.stdout.splitlines())
    assert (done.returncode, first["status"], second["status"]) == (3, "unknown", "optimal")
    assert "memory" in first["reason"]


def reason_after(monkeypatch, ending, **options):
    def answer(*_):
        faulthandler.disable()  # pytest's own
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        ending()

    monkeypatch.setattr("polylang.questions.kinds.answer", answer)
    return polylang.Session(**options).run("minimize x^2").reason


@pytest.mark.parametrize(
    ("ending", "reason"),
    [
        (lambda: signal.raise_signal(signal.SIGSEGV), "died of SIGSEGV"),
        (lambda: os.write(1, b"some progress\n") and signal.raise_signal(signal.SIGKILL), "died of SIGKILL"),
        (lambda: os._exit(7), "died with exit status 7"),
        (lambda: os.write(2, b"A pivot is zero.\n") and os.abort(), "died of SIGABRT: A pivot is zero"),
        (lambda: sys.exit(4), "was ended by SystemExit(4)"),
    ],
)
def test_a_death_is_reported_with_its_cause(monkeypatch, ending, reason):
    monkeypatch.setattr(deaths, "kills_for_memory", lambda: 5)
    assert (given := reason_after(monkeypatch, ending)).endswith(reason) and "memory" not in given


def test_a_kill_is_put_down_to_memory_if_the_system_has_counted_one(monkeypatch):
    monkeypatch.setattr(deaths, "kills_for_memory", itertools.count().__next__)
    assert reason_after(monkeypatch, lambda: signal.raise_signal(signal.SIGKILL)).endswith("as the memory ran out")


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the limit on a process's data is not enforced")
def test_an_allocation_that_fails_in_flint_names_the_cap(monkeypatch):
    reason = reason_after(monkeypatch, lambda: flint.fmpz_mat(10**6, 10**6), memory="2G")
    assert reason.startswith("the memory ran out") and "Unable to allocate" in reason and "cap is 2,048 MB" in reason


@pytest.mark.parametrize(
    ("program", "reason"),
    [
        ("kill -9 $$", "msolve failed"),
        pytest.param("head -c 999 /dev/urandom", "msolve failed", marks=pytest.mark.slow),
        ("echo '[0, [0, 3, [[]]]]:' > $4", "could not be read"),
        pytest.param("echo ']]]:' > $4", "could not be read", marks=pytest.mark.slow),
    ],
)
def test_a_backend_that_fails(monkeypatch, deadline, capfd, tmp_path, program, reason):
    (fake := tmp_path / "msolve").write_text(f"#!/bin/sh\n{program}\n")
    fake.chmod(0o755)
    hard = "var v[1..7]; solve v[i]^3 + sum(v)^2 == i for i in 1..7 using exact"
    monkeypatch.setenv("POLYLANG_MSOLVE", str(fake))
    assert 8 * polylang.run("minimize x^4 + y^4 - x*y using exact").value == -1  # at x = y = 1/2
    monkeypatch.setattr(msolve, "fault", lambda text: processes.fault(text) and deadline())
    first = polylang.run(hard, timeout=LONG_TIMEOUT)
    assert (first.status, capfd.readouterr().err) == ("unknown", "") and reason in first.reason


@pytest.mark.parametrize("stalled", ["polylang.methods.exact.method.exact_outcome", "polylang.questions.kinds.answer"])
def test_a_fault_is_named_by_whoever_stops_the_work_and_only_for_its_own_query(monkeypatch, deadline, stalled):
    def stall(query, *_):
        if query.kind == "minimize":
            processes.fault("the backend broke")
        deadline()

    monkeypatch.setattr(stalled, stall)
    session = polylang.Session(timeout=LONG_TIMEOUT)
    session.run("first = minimize x^4 - x using exact; second = maximize x - x^4 using exact")
    assert session["first"].reason == "the time ran out; the backend broke"
    assert session["second"].reason == "the time ran out"


def test_text_is_never_run(cli, tmp_path):
    attack = "__import__('os').system('touch hacked')"
    (tmp_path / "t.csv").write_text(f"=cmd|' /C touch hacked'!A0,{attack}\n1,2")
    for script in (attack, f'latex("{attack}")', f'N("{attack}")', 'read("t.csv")', 'read("$(touch hacked)")'):
        assert "Traceback" not in cli("-c", script, cwd=tmp_path).stderr
    assert not (tmp_path / "hacked").exists()


def test_calls_nest_to_their_limit():
    chain = [f"f{k}(x) = 2*sum(abs(f{k - 1}(x))/2 for i in 1..1) + 1" for k in range(2, 1002)]
    session = polylang.Session()
    assert session.run("\n".join(["f1(x) = x", *chain[:-1], "f1000(1)"])) == 1000
    with pytest.raises(polylang.InputError, match="limit of 1,000"):
        session.run(chain[-1])


def test_a_power_of_many_variables_stays_sparse():
    script = "var v[1..300]; subs(sum(v)^2 - 2*v[1]*sum(v), v, [1 for i in 1..300])"
    assert polylang.Session(memory="600M").run(script) == 300 * 298
