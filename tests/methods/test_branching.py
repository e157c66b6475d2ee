"""Branch and bound's answers. Each expected value is derived by hand, by mpmath, or by SciPy's `milp`."""

import math
import random
import subprocess
import sys
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from flint import fmpq
from programs import query_of
from scipy.optimize import Bounds, LinearConstraint, milp

import polylang
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.methods.branching.method import Branching
from polylang.model import findings
from polylang.reductions.presolve.problems import presolved


def run(script, **options):
    return polylang.Session(**options).run(f"{script} using branching")


def close(number, expected, digits=28):
    with mpmath.workdps(digits + 20):
        return (
            abs(mpmath.mpf(number.decimal(digits + 2)) - (value := expected()))
            <= abs(value) * mpmath.mpf(10) ** -digits
        )


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("minimize t st t == exp(x), x in [1, 2]", lambda: mpmath.e),
        (
            "minimize 2pi*r^2 + 2pi*r*h st pi*r^2*h == 355, r > 0, h > 0",
            lambda: 3 * mpmath.cbrt(2 * mpmath.pi * 355**2),
        ),
        ("var k in 1..inf; minimize exp(k/4) + 40/k", lambda: mpmath.exp(1.5) + mpmath.mpf(40) / 6),
        ("var p[1..3] > 0; minimize sum(q*log(q) for q in p) st sum(p) == 1", lambda: -mpmath.log(3)),
        ("minimize x^x st x in (0, 2]", lambda: mpmath.exp(-1 / mpmath.e)),
        ("maximize sin(x) + cos(x) st x in [0, 2], x <= 1 or x >= 1/2", lambda: mpmath.sqrt(2)),
        ("minimize exp(x) + exp(y) st x + y == 1", lambda: 2 * mpmath.sqrt(mpmath.e)),
        ("maximize atan(x) - tanh(y) st x in [0, 1], y >= x/100, y >= 1/2", lambda: mpmath.pi / 4 - mpmath.tanh(0.5)),
    ],
)
def test_regular_optima_get_every_digit(script, expected):
    r = run(script)
    assert (r.status, r.guarantee, r.count, r.attained) == ("optimal", "certified", 1, True) and close(
        r.value, expected
    )


def test_any_number_of_digits():
    assert close(run("minimize exp(x) - 2x", digits=300).value, lambda: 2 - 2 * mpmath.log(2), 295)


@pytest.mark.parametrize(
    ("script", "value", "count"),
    [
        ("minimize x + y st x^2 + y^2 <= 1", "-sqrt(2)", 1),
        ("var m, n: integer; minimize n st n == (m - 3)^2 + 8, m <= 10", "8", 1),
        ("var n: integer; minimize u + n st 2u >= n^2", "-1/2", 1),
        ("var m, n: integer; maximize m*n st m + n == 101", "2550", 2),
        ("var m: integer; minimize m^4 - 30m^2 + m", "-228", 1),
        ("var m, n: integer; minimize abs(m*sqrt(2) - n) st 1 <= m <= 100", "99 - 70sqrt(2)", 1),
        ("var k[1..4] in 0..inf; minimize sum(k) st dot([1, 7, 11, 23], k) == 100", "6", 1),
        ("minimize (x - 1)^2 + (y - 1)^2 st x*y == 0, x >= 0, y >= 0", "1", 2),
        ("minimize x^4 + y^4 - 4x*y", "-2", 2),
        ("minimize x + 4/x st x > 0", "4", 1),
        ("var k in 0..1; minimize x + y st x + y >= 1 + k, [x, y] in [0, 1]", "1", "infinite"),
        ("minimize abs(x - 3) + y st y in {3/2, 5/2}, x <= y", "3", 2),
    ],
)
def test_exact_optima(script, value, count):
    r = run(script)
    assert (r.status, r.guarantee, r.value, r.count) == ("optimal", "exact", polylang.run(value), count)


def test_a_kink_is_certified():
    r, corner = run("minimize max(exp(x), 2 - x)"), 2 - mpmath.findroot(lambda x: mpmath.exp(x) + x - 2, 0.5)
    assert r.status == "optimal" and r.lower - 1e-15 <= float(corner) <= r.upper + 1e-15


@pytest.mark.parametrize("seed", range(4))
def test_mixed_integer_linear_programs(seed):
    rng, n = random.Random(seed), 22
    rows = [[rng.randint(5, 60) for _ in range(n)] for _ in range(3)]
    gains, room = [sum(column) + rng.randint(0, 25) for column in zip(*rows, strict=True)], [sum(r) // 2 for r in rows]
    whole = [1] * (n - seed) + [0] * seed
    theirs = milp(
        -np.array(gains),
        constraints=LinearConstraint(rows, ub=room),
        integrality=whole,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    r = run(f"var x[1..{n}] in [0, 1]; maximize dot({gains}, x) st {rows}*x <= {room}, x[1..{n - seed}] in 0..1")
    assert r.guarantee == "exact" and float(r.value) == pytest.approx(-theirs.fun, rel=1e-7)


@pytest.mark.parametrize(
    ("script", "status"),
    [
        ("var m, n: integer; maximize m st 2m == 3n + 1", "unbounded"),
        ("var m, n: integer; minimize m*n st m >= 1", "unbounded"),
        ("var m, n: integer; find m st 1 <= 3m - 3n <= 2", "infeasible"),
        ("var m, n, k: integer; find m st m + n == 2k + 1, m == n", "infeasible"),
        ("var n: integer; prove n^2 >= n", "proved"),
        ("var m, n: integer; prove m^4 + n^4 >= m^3*n + m*n^3", "proved"),
        ("prove sin(x) < x st x in [1/10, 5] using branching", "proved"),
        ("prove exp(x) > 2 + x", "disproved"),
        ("find x st exp(x) + x^2 <= 1/2 using branching", "infeasible"),
        ("minimize exp(x) st x in (0, 1] using branching", "unattained"),
        ("minimize exp(x) using branching", "bounded"),
    ],
)
def test_verdicts(script, status):
    assert polylang.run(script).status == status


def test_an_integer_that_nothing_bounds_is_named():
    r = polylang.run("var m, n: integer; solve m^2 == 2n^2, n >= 1")
    assert r.status == "unknown" and "no bound on `m`" in r.reason


def test_every_solution():
    r = run("solve sin(x) == x/10")
    roots = sorted(float(mpmath.findroot(lambda x: mpmath.sin(x) - x / 10, x)) for x in (-8.4, -7, -3, 0, 3, 7, 8.4))
    assert r.count == 7 and [float(p["x"]) for p in r.points] == pytest.approx(roots)
    assert run("solve sin(x) == x/10, x > 0").count == 3
    assert polylang.run("var m, n: integer; solve 3m + 5n == 47").count == "infinite"


def test_a_double_root_gets_no_count():
    r = polylang.run("solve exp(x) == 1 + x, x in [-1, 1] using branching")
    assert r.status == "unknown" and r.count is None


def test_each_or_has_one_choice():
    """Halfway between two alternatives, rounding each switch by itself would choose neither."""
    from polylang.methods.branching.graph.graph import Graph
    from polylang.methods.branching.points.slices import slice_at

    graph = Graph(problem := presolved(query_of("minimize x^2 st x <= -1 or x >= 1")))
    z = np.zeros(graph.size)
    z[graph.one] = 1
    assert slice_at(problem, graph, z) is None


def test_using_interval_stays_certified():
    r = polylang.run("minimize x^2 - x st x in [0, 1] using interval")
    assert (r.method, r.guarantee) == ("interval", "certified") and r.lower <= Fraction(-1, 4) <= r.upper


HARD = f"minimize {' + '.join(f'sin(9x{i} + 7x{i + 1}*x{i + 2})' for i in range(8))} + x0*x9 st " + ", ".join(
    f"x{i} in [-2, 2]" for i in range(10)
)


def test_at_the_cap_on_memory_it_answers_with_its_bounds(monkeypatch):
    monkeypatch.setattr("polylang.methods.branching.thresholds.MEMORY_FOR_BOXES", 40_000)
    found = []
    with pytest.raises(Refusal, match="memory"):
        found += Branching().run(presolved(query_of(HARD)), Budget(), lambda: findings.Finding("none"))
    assert -12 - 1e-6 <= float(found[-1].lower) <= float(found[-1].upper) < math.inf


AFTER_THE_USERS_HIGHS = """
import highspy, polylang

def solve_with_threads():
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 4)
    solver.minimize(solver.addVariable(1, 2))
    return solver.getObjectiveValue()

solve_with_threads()
r = polylang.run("import landscapes; minimize trefethen(x, y) st x^2 + y^2 <= 1")
print(r.status, r.value and r.value.decimal(10), solve_with_threads())
"""


def test_the_users_own_highs_may_have_threads():
    """Trefethen's fourth problem of the SIAM 100-digit challenge. Without linear programs its bounds don't meet."""
    done = subprocess.run([sys.executable, "-c", AFTER_THE_USERS_HIGHS], capture_output=True, text=True)
    assert done.stdout.split() == ["optimal", "-3.306868647", "1.0"], done.stderr


def test_the_plan():
    assert "alongside, method branching" in polylang.run("var k in 0..9; explain minimize k*x^2 - x")
    assert "later, method branching" in polylang.run("explain minimize exp(x) - x")
    assert "branching" not in polylang.run("explain minimize x^4 + y^4 - x*y")


@pytest.mark.parametrize(
    ("script", "value"),
    [
        ("minimize entropy(x) + x st x <= 1/2", 0),  # at the edge of its domain
        ("maximize entropy(x) - x", math.exp(-2)),
        ("minimize x^2 - e*sqrt(pi)*erf(x)", 1 - math.e * math.sqrt(math.pi) * math.erf(1)),
        ("minimize cosh(x) - 2x", math.sqrt(5) - 2 * math.asinh(2)),
        ("minimize asin(x) - 2x", math.pi / 3 - math.sqrt(3)),
        ("minimize x - 2x^0.4999999999999999", -1),
    ],
)
def test_functions_of_the_table_and_real_powers(script, value):
    r = polylang.run(f"{script} using branching")
    assert r.status == "optimal" and float(r.value) == pytest.approx(value, abs=1e-9)


def test_a_product_of_huge_powers_is_solved_by_its_root():
    r = polylang.run("maximize 3p^600*(1 - p)^1400 st p in [0, 1] using branching")
    assert r.count == 1 and float(r.points[0]["p"]) == pytest.approx(0.3)
    value = 3 * fmpq(3, 10) ** 600 * fmpq(7, 10) ** 1400
    assert value * (1 - fmpq(1, 10**15)) < r.value.low <= value <= r.value.high


def test_a_zero_is_proved_at_the_rational_coordinates_themselves():
    """At x = 1/3 the equation gives y = 0. At the nearest dyadic number it gives a y that is negative."""
    constraints = "10^6*y + y^3 == (3x)^20 - 1, x^3 >= 1/27, y < 0"
    assert not polylang.run(f"minimize x subject to {constraints} using branching", timeout=2).points
