import itertools
import random

import pytest
from programs import program_of
from random_problems import polynomial, text

import polylang
from polylang.algebra.systems import msolve
from polylang.execution.races import Budget
from polylang.methods.exact import solver as exact
from polylang.methods.exact.critical import minimum


@pytest.mark.parametrize(
    ("script", "step", "value", "count"),
    [
        ("minimize x^2 + y^2 + z^2 st x + y + z == 3", "linear equations", "3", 1),
        ("minimize x^4 - 2x^2 + y^2 - y", "independent blocks", "-5/4", 2),
        ("minimize x^2 + 0*y", "nothing depends on y", "0", "infinite"),
        ("minimize x^2 + y^2 st x + y >= 2 or x - y >= 2", "disjunction", "2", 2),
        ("minimize (x - 1)^2 + (y - 1)^2 st x*y == 0", "factors", "1", 2),
        ("minimize x^2 + y^2 st x*y == 0", "factors", "0", 1),
        ("maximize x^2*y^2 st x^2 + y^2 == 2", "even powers", "1", 4),
        ("minimize (1 - x)^2 + 100(y - x^2)^2", "complete the square", "0", 1),
        ("minimize x^2 + y^2 + y st y == x^2 + x + 1, x >= 0", "solve an equation", "2", 1),
        ("minimize x*y + y*z + z*x st x^2 == 1, y^2 == 1, z^2 == 1", "branch and bound", "-1", 6),
        ("minimize x + y*(x^2 + y^2 - 1)^2 st x^2 + y^2 == 1", "reduce the objective", "-1", 1),
        ("minimize x + y st (x^2 + y^2 - 2)^2 <= 0", "simplify", "-2", 1),
        ("minimize (k - x)^2 + (x - 2.6)^2 st k in 0..9", "branch and bound", "0.08", 1),
        ("minimize (k - 12345.5)^2 st k in 0..10^6", "branch and bound", "1/4", 2),
        ("minimize abs(x - 1) + abs(x - y) + 2abs(y + 3)", "linear program", "4", "infinite"),
        ("minimize x^2 + x*y + y^2 st x + y >= 2", "convex quadratic", "3", 1),
        ("minimize z^2 + sqrt(2)*z", "", "-1/2", 1),
    ],
)
def test_reductions(script, step, value, count):
    assert step in polylang.run("explain " + script)
    r = polylang.run(script)
    assert (r.status, r.value, r.count) == ("optimal", polylang.run(value), count)
    assert count == "infinite" or len(r.points) == count


def test_an_infeasible_block_outweighs_an_unbounded_one():
    assert polylang.run("minimize x subject to y^2 + z^2 + y*z < 0").status == "infeasible"


@pytest.mark.parametrize("seed", range(12))
def test_finite_domains_against_enumeration(seed):
    rng, names = random.Random(seed), "abcd"[: 2 + seed % 3]
    s = polylang.Session()
    s.run(f"f = {text(polynomial(rng, names, 1 + seed % 3, 6))} + {'*'.join(names)}")
    s.run(f"g = {text(polynomial(rng, names, 2, 4))}")
    f, g = (s.run(f"{name} + 0*a").to_sympy() for name in "fg")
    table = [dict(zip(names, point, strict=True)) for point in itertools.product(range(-2, 2), repeat=len(names))]
    values = [int(f.subs(point)) for point in table if g.subs(point) < 3]
    r = s.run(f"var {', '.join(names)} in -2..1; minimize f subject to g < 3")
    assert (r.value, r.count) == ((min(values), values.count(min(values))) if values else (None, None))


def test_a_large_knapsack_against_dynamic_programming():
    weights, prices, best = [(7 * i * i) % 31 + 5 for i in range(25)], [(11 * i) % 37 + 3 for i in range(25)], [0] * 121
    for weight, price in zip(weights, prices, strict=True):
        best = [max(value, best[room - weight] + price if room >= weight else 0) for room, value in enumerate(best)]
    assert (
        polylang.run(f"var b[1..25] in {{0, 1}}; maximize dot({prices}, b) st dot({weights}, b) <= 120").value
        == best[-1]
    )


def solved_here(script, monkeypatch):
    """In this process, by the first backend alone."""
    monkeypatch.setattr(exact, "race", lambda methods, *_: methods[0]())
    program = program_of(script)
    return exact.solve(program, Budget())


X = "[x1, x2, x3, x4, x5, x6, x7, x8]"


@pytest.mark.parametrize(
    ("script", "value"),
    [
        # Every term is least at x = -1.
        (f"minimize sum({X}[i]^3 - {X}[i]*{X}[i + 1] for i in 1..7) st {X} in [-1, 1]", "-14"),
        # By AM-GM the best is to share equally among the three variables of the heaviest term.
        (f"minimize -x2*x3*x4 - 2x3*x4*x5 - 5x6*x7*x8 - x1^2/9 st {X} >= 0, sum({X}) == 1", "-5/27"),
    ],
    ids=["box", "simplex"],
)
def test_few_faces_of_a_polytope_need_algebra(script, value, monkeypatch):
    calls, run = [], msolve._run
    monkeypatch.setattr(msolve, "_run", lambda *arguments, **options: calls.append(1) or run(*arguments, **options))
    assert solved_here(script, monkeypatch).value == polylang.run(value)
    assert len(calls) <= 20


@pytest.mark.parametrize("seed", range(20))
def test_screening_loses_no_minimizer(seed, monkeypatch):
    rng = random.Random(seed)
    extra = ["", ", x + y + z <= 1", ", x^2 + y*z <= 1", ", x*y == z^2", ", x + 2y < 1"][seed % 5]
    script = f"minimize x*y*z + {text(polynomial(rng, 'xyz', 3, 4))} st [x, y, z] in [-1, 2]{extra}"
    screened = solved_here(script, monkeypatch)
    monkeypatch.setattr(minimum, "SCREEN_FROM", 1000)
    plain = solved_here(script, monkeypatch)
    assert (screened.status, screened.value, screened.count) == (plain.status, plain.value, plain.count)
