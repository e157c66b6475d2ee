import json
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest


def test_json(cli):
    done = cli("run", "--json", "-c", "1 + 1; r = minimize x + y st x^2 + y^2 == 1; solve x^2 < 0")
    first, second = map(json.loads, done.stdout.splitlines())
    low, high = map(Fraction, first["value"].pop("interval"))
    assert low**2 > 2 > high**2 and high < 0
    assert first.pop("seconds") >= 0
    coordinate = {"decimal": "-0.707106781186547524400844362105", "text": "-sqrt(2)/2"}
    assert first == {
        "query": "minimize",
        "status": "optimal",
        "guarantee": "exact",
        "method": "critical-points",
        "value": {"decimal": "-1.41421356237309504880168872421", "text": "-sqrt(2)", "minpoly": ["-2", "0", "1"]},
        "points": [{"x": coordinate, "y": coordinate}],
        "count": 1,
        "multipliers": [coordinate],  # the derivative of -sqrt(2b) at 1
    }
    assert (second["status"], second["count"], second["points"]) == ("solved", 0, [])


def test_digits(cli):
    assert (
        json.loads(cli("--json", "--digits", 5, "-c", "maximize x st x^2 <= 2").stdout)["value"]["decimal"] == "1.4142"
    )
    assert cli("--digits", 3, "-c", "sqrt(3)").stdout == "sqrt(3) = 1.73...\n"


def test_huge_numbers_print(cli):
    assert json.loads(cli("--json", "-c", "minimize x^2 + 10^5000").stdout)["value"]["minpoly"][0] == "-1" + "0" * 5000


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["-c", "minimize x st x^2 < 0; prove 1 > 2"], 0, ""),
        (["-c", "-x^2"], 0, ""),
        (["-c", "assert 1 > 2"], 1, "<command>:1:8: error"),
        (["-c", "1 +* 2"], 2, "<command>:1:4: error"),
        (["missing.pl"], 2, "can't read missing.pl"),
        (["."], 2, "can't read"),
        (["--digits", "0", "-c", "1"], 2, "--digits"),
        (["--timeout", "nan", "-c", "1"], 2, "--timeout"),
        (["-c", "minima sin(x)/x; 1"], 3, ""),
    ],
)
def test_exit_status(cli, arguments, status, message):
    done = cli(*arguments)
    assert done.returncode == status
    assert message in done.stderr and "Traceback" not in done.stderr


def test_a_script_from_a_pipe_or_a_file(cli, tmp_path):
    (script := tmp_path / "a.pl").write_text("f = x + 1\nf^2\n")
    assert cli(input="f = x + 1\nf^2").stdout == cli(script).stdout == cli("run", script).stdout == "(x + 1)^2\n"


def test_answers_before_an_error_are_kept(cli):
    done = cli("-c", "2 + 2\n1/0")
    assert (done.stdout, done.returncode) == ("4\n", 2)


def test_a_closed_pipe_ends_quietly():
    command = [sys.executable, "-m", "polylang", "-c", "1; 2^100000; 2^100000; 2^1000000"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


def test_arithmetic_loads_nothing_heavy():
    script = "import sys; from polylang.shell.cli import main; main(['-c', '1+1']); print(*sys.modules)"
    loaded = set(subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split())
    assert {"2", "flint"} <= loaded
    assert not loaded & {"sympy", "cvxpy", "numpy", "z3", "prompt_toolkit", "polylang.questions"}


def test_a_small_query_loads_no_slow_library():
    script = "import sys; from polylang.shell.cli import main; main(['-c', 'minimize x^4 - x']); print(*sys.modules)"
    loaded = set(subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split())
    assert "optimal:" in loaded and not loaded & {"cvxpy", "subprocess", "numpy"}


def test_to_plan_a_query_loads_no_slow_library():
    script = (
        "import sys; from programs import query_of; from polylang.engine.plan import plan_for;"
        "from polylang.execution.races import Budget; from polylang.model.problem import Problem;"
        "print(plan_for(Problem.of(query_of('minimize x - log(x)')), Budget()).turns[0].name, *sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=Path(__file__).parent)
    assert done.stdout.startswith("calculus") and "numpy" not in done.stdout.split()


@pytest.mark.parametrize(("text", "printed"), [("-x^2", "-x^2\n"), ("", ""), ("--1", "1\n")])
def test_the_text_of_a_script_is_no_flag(cli, text, printed):
    done = cli("-c", text)
    assert (done.returncode, done.stdout) == (0, printed)
