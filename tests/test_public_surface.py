"""What released programs may rely on. These lists may grow; nothing in them may change or go."""

import inspect
import json
from dataclasses import fields
from pathlib import Path

import pytest

import polylang
from polylang.shell import cli as command_line

SIGNATURES = {
    "run": "text * timeout",
    "minimize": "objective constraints * timeout",
    "maximize": "objective constraints * timeout",
    "solve": "conditions constraints * timeout",
    "find": "conditions constraints * timeout",
    "prove": "claim constraints * timeout",
    "from_cvxpy": "problem * timeout",
    "minima": "function box * vectorized basis degree noise max_evaluations",
    "Session": "* timeout digits certificates memory workers scheduler",
}
CLASSES = ["AssertionFailed", "InputError", "PolylangError", "RealAlgebraic", "Result", "Unfinished"]
RESULT = """query status guarantee method value lower upper points count values kinds undecided approximation witness
witness_value ray rank degree reason certificate identity notes picture seconds attained family cases set on_sides
farkas"""
INTERNAL = {"arrays", "symmetric", "written", "shapes", "source", "lines", "conflicting"}
FLAGS = "-c --json --timeout --memory --workers --scheduler --digits --certificate --version -AMPL"
FUNCTIONS = """sqrt cbrt root abs min max exp log sin cos tan atan tanh sum prod len trace det rank eye diag dot norm
eigenvalues lambda_min lambda_max expand factor diff gradient hessian resultant discriminant groebner subs sos minpoly
root_of N latex read show ln log2 log10 sec csc cot asin acos asec acsc acot arcsin arccos arctan sinh cosh asinh acosh
atanh complex re im conj piecewise definite is_sos block kron zeros mean cov cyclic_sum symmetric_sum"""
# A query, and the paths in its JSON besides those that every answer has.
KEYS = {
    "minimize x^4 - x": "value.decimal value.text value.minpoly value.interval count",
    "prove x^2 + 1 >= 2x": "identity proof",
    "solve x^2 == 2": "points.0.x.decimal points.0.x.text",
    "minimize x^2 + y^2 - x using sos": "lower upper value.decimal value.text identity attained",
    "find x st x >= 1, x <= 0": "conflict.0.name conflict.0.line conflict.0.text farkas.0.text",
    "var u >= 1; minimize u st u <= 2": "reduced_costs.u.text",
    "minimize x": "witness.point.x.decimal witness.value ray.start.x ray.direction.x",
    "find subject to [[1, x], [x, 1]] >> 0": "rank degree",
    "minima x^3 - x using exact(points=all)": "values.0.decimal kinds.0",
    "minima abs(x) + exp(x)/9 st x in [-1, 1] using interval": "undecided.0.x",
    "minima x^2 st x in [-1, 4] using chebyshev": "approximation.degree approximation.error approximation.evaluations",
    "minima sin(x)/x": "reason",
    "minima x + 2sin(x)": "family.shifts.0.x family.integers.0 family.naturals family.value_shifts.0",
    "minimize x^4 + y^2 using homotopy": "notes.0",
    "param a; minimize x^2 - a*x": "cases.0.when cases.0.status cases.0.value.text cases.0.points.0.x.text",
    "solve x > a for x": "set cases.0.set cases.0.intervals.x.0.low.text cases.0.intervals.x.0.has_low",
    "param a; minima x^2 - a*x": "cases.0.count cases.0.values.0.text",
    "minimize x^2 st x >= 1, [x, 2x] <= 5": "multipliers.0.decimal multipliers.0.text multipliers.1.0.text",
    "var p: polynomial(t, 0); find p st p == 1": "polynomials.p",
    'plot x^2 to "a.svg"': "picture",
}


def test_python_names():
    assert sorted(polylang.__all__) == sorted([*SIGNATURES, *CLASSES])
    assert set(RESULT.split()) == {field.name for field in fields(polylang.Result)} - INTERNAL
    assert {"conflict", "multipliers", "multipliers_note", "reduced_costs", "proof"} <= set(dir(polylang.Result))
    assert {"decimal", "minpoly", "degree", "interval", "root", "to_fraction", "to_sympy"} <= set(
        dir(polylang.RealAlgebraic)
    )
    assert all(
        issubclass(getattr(polylang, name), polylang.PolylangError)
        for name in ("AssertionFailed", "InputError", "Unfinished")
    )


@pytest.mark.parametrize("name", SIGNATURES)
def test_arguments(name):
    positional, named = (part.split() for part in SIGNATURES[name].split("*"))
    parameters = inspect.signature(getattr(polylang, name)).parameters
    assert list(parameters)[: len(positional)] == positional
    assert all(parameters[key].default is not inspect.Parameter.empty for key in named)


def test_functions_of_the_language():
    from polylang.shell.repl.help import signatures

    assert set(FUNCTIONS.split()) <= set(signatures({}))


def test_flags_and_exit_statuses(cli):
    assert {*FLAGS.split(), "convert", "check", "[run]"} <= set(cli("--help").stdout.split())
    names = ("ANSWERED", "FAILED", "BAD_INPUT", "UNKNOWN", "INTERRUPTED", "PIPE_CLOSED")
    assert [getattr(command_line, name) for name in names] == [0, 1, 2, 3, 130, 141]


def test_json_keys(cli, tmp_path):
    lines = cli("--json", "-c", "\n".join(KEYS), cwd=tmp_path).stdout.splitlines()
    for line, paths in zip(lines, KEYS.values(), strict=True):
        for path in f"query status guarantee method seconds points {paths}".split():
            place = json.loads(line)
            for step in path.split("."):
                assert step in (place if isinstance(place, dict) else map(str, range(len(place)))), (path, line)
                place = place[step if isinstance(place, dict) else int(step)]


def test_a_saved_script_of_version_1(cli):
    done = cli(Path(__file__).parent / "formats" / "samples" / "saved.pl")
    assert (done.returncode, done.stderr) == (0, "") and "the maximum is 3" in done.stdout
