import math
import random

import mpmath
import numpy as np
import pytest
from flint import fmpq

import polylang
from polylang.algebra.polynomials.multivariate import ring_of
from polylang.methods.exact.minima.valleys import is_strict_in_a_valley


@pytest.mark.parametrize(
    ("script", "point"),
    [
        ("minima -entropy(x) st x in [0.01, 2]", 1 / math.e),
        ("minima x^2 - erf(x)*e*sqrt(pi) st x in [-3, 3]", 1),
        ("minima x^3/3 - 2.0000005x^2 + 4.000002x st x in [-1, 3] using interval", 2.000001),  # a maximum is at 2
        ("minima -exp(-x^2) st x in [-24, 25]", 0),  # its slope goes down to 1e-270
    ],
)
def test_functions_of_the_table(script, point):
    r = polylang.run(script)
    assert (r.guarantee, r.count) == ("certified", 1) and float(r.points[0]["x"]) == pytest.approx(point)


@pytest.mark.parametrize(
    ("script", "count"),
    [
        ("minima 4x^2 - 2.1x^4 + x^6/3 + x*y - 4y^2 + 4y^4", 6),
        ("minima x^4 + y^2", 1),
        ("minima x^4 + y^4 - 3x^2*y^2", 0),
        ("minima (y - x^2)*(y - 3x^2)", 0),  # Peano's: a minimum along every line, yet none
        ("minima (x^2 - 2)^4 + y^2", 2),
        ("minima (x^2 + y^2 - 1)^2", 0),  # a circle of minima, none of them strict
        ("minima (x^2 + y^2)*(x^2 + y^2 - 1)^2", 1),
        ("minima x^2 + y^2 st x in [0, 1], y in [-1, 1]", 0),  # the box is open
        ("maxima 3x - x^3 - y^2", 1),
    ],
)
def test_polynomials_are_exact(script, count):
    r = polylang.run(script)
    assert (r.status, r.guarantee, r.count, len(r.points)) == ("solved", "exact", count, count)


@pytest.mark.parametrize("seed", range(40))
def test_a_valley_in_curved_coordinates(seed):
    """u, v and w are coordinates near the point, so c*u^k + v^2 + w^2 is least there only for an even k and c > 0."""
    rng, ring = random.Random(seed), ring_of("xyz")
    point = [fmpq(rng.randint(-5, 5), 3) for _ in range(3)]
    a, b, c = rng.sample([x - at for x, at in zip(ring.gens(), point, strict=True)], 3)
    linear = [a + rng.randint(-2, 2) * b, b + rng.randint(-2, 2) * c, c]
    u, v, w = (x + rng.randint(-2, 2) * math.prod(rng.choices([a, b, c], k=2)) for x in rng.sample(linear, 3))
    power, sign = rng.randint(3, 8), rng.choice([1, 1, -1])
    assert is_strict_in_a_valley(7 + sign * u**power + v**2 + w**2, point) == (power % 2 == 0 and sign > 0)


def test_no_verdict_without_a_valley_that_slopes():
    x, y = ring_of("xy").gens()
    origin = [fmpq(0), fmpq(0)]
    assert is_strict_in_a_valley(x**4 + y**4, origin) is None
    assert is_strict_in_a_valley((y - x**2 - y**2) ** 2, origin) is None  # level, but its series never ends
    assert is_strict_in_a_valley((y - x**2) ** 2, origin) is False


@pytest.mark.parametrize("method", ["exact", "interval"])
def test_kinds_of_critical_points(method):
    r = polylang.run(f"minima x^3 - 3x + y^3 - 3y st [x, y] in [-2, 2] using {method}(points=all)")
    assert sorted(zip(r.kinds, map(float, r.values), strict=True), key=lambda pair: pair[1]) == [
        ("minimum", -4),
        *[("saddle", pytest.approx(0))] * 2,
        ("maximum", 4),
    ]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_intervals_agree_with_exact_algebra(seed):
    rng = random.Random(seed)
    terms = " + ".join(f"({rng.randint(-9, 9)}/7)*x^{i}*y^{j}" for i in range(5) for j in range(5 - i))
    script = f"(2x^2 - 1)^2*(x^2 + 2) + (2y^2 - 1)^2*(y^2 + 3) + {terms} st [x, y] in [-1.5, 1.5]"
    for kind in ("minima", "maxima", "minimize", "maximize"):
        exact, certified = (polylang.run(f"{kind} {script} using {method}") for method in ("exact", "interval"))
        assert certified.count in (exact.count, None if kind.endswith("ize") else -1)
        assert exact.value is None or certified.lower <= exact.value <= certified.upper


def test_a_hundred_digits():
    """The winners' answer to problem 4 of the SIAM 100-digit challenge begins so."""
    r = polylang.Session(digits=100).run("import landscapes; minimize trefethen(x, y) st [x, y] in [-1, 1]")
    assert r.value.decimal(100).startswith("-3.3068686474752372800761137708985156571664823")
    assert len(r.value.decimal(100)) == 102


@pytest.mark.slow
def test_de_jongs_middle_holes_have_two_bottoms():
    """The neighbours on both sides pull at a hole that is flat to the sixth order, so 5 holes a row give 6 minima."""
    r = polylang.run("import landscapes; minima de_jong(x, y) st [x, y] in [-50, 50]")
    x, y = (
        mpmath.mpf(c.decimal()) for c in min(r.points, key=lambda p: abs(float(p["x"])) + abs(float(p["y"]))).values()
    )

    def f(x, y):
        holes = [(5 * i + j + 13, 16 * j, 16 * i) for i in range(-2, 3) for j in range(-2, 3)]
        return -sum(1 / (k + (x - a) ** 6 + (y - b) ** 6) for k, a, b in holes)

    with mpmath.workdps(50):
        assert r.count == 36 and f(x, y) < f(mpmath.mpf(0), y) > f(-x, y)


@pytest.mark.parametrize(
    ("formula", "x"),
    [("abs(x - 1/3) + exp(y^2)", 1 / 3), ("sin(x)^4 + y^2", 0), ("sqrt(x) + exp(y^2)", 0), ("sin(x)^2 + 0*y", 0)],
)
@pytest.mark.slow
def test_what_is_undecided_is_listed(formula, x):
    r = polylang.run(f"minima {formula} st [x, y] in [-1, 1] using interval")
    assert r.count is None and r.value is None
    assert any(box["x"][0] <= x <= box["x"][1] and box["y"][0] <= 0 <= box["y"][1] for box in r.undecided)


@pytest.mark.parametrize(
    ("script", "value"),
    [
        ("minimize exp(x) + sin(y) st x in [0, 1], y in [0, 5]", 0),
        pytest.param("minimize x^2 - 2exp(-10^10*(x - 0.7)^2) st x in [-1, 1]", -1.51, marks=pytest.mark.slow),
        ("maximize exp(x + y) st [x, y] in [-2, 2], x^2 + y^2 <= 1", math.exp(math.sqrt(2))),
        ("maximize sin(x)*cos(x) st x in [0, pi]", 0.5),
        ("minimize exp(x) + 0*sqrt(x - 1/2) st x in [0, 1]", math.exp(0.5)),
        ("minimize max(exp(x), 2 - x, 1) st x in [-1, 0]", 2),
    ],
)
@pytest.mark.parametrize("using", ["", "using interval"])
def test_global_optima(script, value, using):
    r = polylang.run(f"{script} {using}")
    assert (r.status, r.guarantee) == ("optimal", "certified")
    assert r.lower - 1e-9 <= value <= r.upper + 1e-9


@pytest.mark.slow
def test_no_point_and_no_bound():
    assert polylang.run("minimize exp(x) st x in [0, 1], sin(x) >= 2 using interval").status == "infeasible"
    assert polylang.run("minimize 1/sin(x) st x in [1, 4] using interval").status == "unknown"


@pytest.mark.parametrize(
    ("script", "value"),
    [
        ("minimize exp(x) st x >= -1, sqrt(x)^2 <= 1", "1"),
        ("minimize exp(x) st x in [-1, 1], x + 0*sqrt(x - 1/2) <= 5", "exp(1/2)"),
        ("maximize sin(x) st x in [0, 2 + sin(10^120)]", "sin(2 + sin(10^120))"),
        ("minimize exp(-x^2) st x in [-6, 6]", "exp(-36)"),
        ("minimize exp(x) st x in [1/3, 1/3]", "exp(1/3)"),
        ("minimize sqrt(1 - x) + exp(-x) st x in [0, 1]", "exp(-1)"),
        ("minimize cos(x) st x in [3, 3 + 1e-15]", "cos(3 + 1e-15)"),
    ],
)
@pytest.mark.parametrize("using", ["", "using interval"])
@pytest.mark.slow
def test_ends_and_domains_to_ten_digits(script, value, using):
    r, expected = polylang.run(f"{script} {using}"), polylang.run(f"N({value}, 60)")
    slack = abs(expected) / 10**50
    assert r.status == "optimal" and r.lower - slack <= expected <= r.upper + slack
    assert r.value.decimal(10) == expected.decimal(10)


def test_an_end_point_is_the_one_minimizer():
    r = polylang.run("minimize x*exp(-x) st x in [0, 10] using interval")
    assert (r.count, r.value.interval, r.points[0]["x"].interval) == (1, (0, 0), (0, 0))


def test_a_tiny_box_gets_no_count_without_a_proof():
    r = polylang.run("minimize 1 + cos(1e50*x)/1e9 st x in [-5e-50, 5e-50] using interval")
    assert r.count != 1 and abs(float(r.points[0]["x"])) == pytest.approx(math.pi * 1e-50, rel=0.2, abs=0)
    r = polylang.run("minimize cos(1e50*x) st x in [0, 5e-50] using interval")
    assert (r.count, r.points[0]["x"].decimal(25)) == (1, "3.141592653589793238462643e-50")


def test_local_minima_lie_where_the_bounds_are_defined():
    r = polylang.run("minima cos(x) st x >= -5, sqrt(x)^2 <= 5 using interval")
    assert [round(float(point["x"]), 6) for point in r.points] == [3.141593]


def test_an_excluded_end_can_empty_the_box():
    assert polylang.run("minimize exp(x) st x >= 1, x > 1, x <= 1 using interval").status == "infeasible"


def deuflhard(x, y):
    return (np.exp(x**2 + y**2) - 3) ** 2 + (x + y - np.sin(3 * (x + y))) ** 2


@pytest.mark.parametrize("options", [{}, {"degree": 20}, {"basis": "legendre", "degree": 20}, {"vectorized": True}])
@pytest.mark.slow
def test_a_black_box_finds_the_certified_minima(options):
    truth = polylang.run("import landscapes; minima deuflhard(x, y) st [x, y] in [-1.1, 1.1]")
    r = polylang.minima(deuflhard, [(-1.1, 1.1)] * 2, **options)
    assert (r.guarantee, r.count, truth.count) == ("numerical", 6, 6) and r.approximation.evaluations > 0
    for point in truth.points:
        assert any(math.dist(map(float, point.values()), other.values()) < 1e-6 for other in r.points)


def test_a_vectorized_function_is_refined_in_batches():
    calls = []
    r = polylang.minima(lambda x, y: calls.append(1) or np.cos(x) + np.cos(y), [(0, 12 * math.pi)] * 2, vectorized=True)
    places = [tuple(round(c / math.pi, 6) for c in point.values()) for point in r.points]
    assert sorted(places) == [(a, b) for a in range(1, 12, 2) for b in range(1, 12, 2)]
    assert len(calls) < 36 * 20  # one start alone takes about a hundred


def test_noise():
    rng = np.random.default_rng(0)
    r = polylang.minima(
        lambda x: ((4 * x**2 - 1) ** 2).sum(axis=0) + rng.normal(0, 0.05, x.shape[1]),
        [(-1, 1)] * 3,
        vectorized=True,
        noise=0.05,
    )
    assert r.count == 8 and all(abs(abs(c) - 0.5) < 0.01 for point in r.points for c in point.values())


def test_a_budget_of_evaluations():
    r = polylang.minima(deuflhard, [(-1.1, 1.1)] * 2, max_evaluations=400)
    assert r.count is None and r.approximation.evaluations <= 400


@pytest.mark.parametrize("function", [lambda x: math.sqrt(x[0]), lambda x: math.nan, lambda x: "text"])
def test_a_failing_function_is_named_with_its_point(function):
    with pytest.raises(polylang.InputError, match=r"at \(-?0\.\d+,\)"):
        polylang.minima(function, [(-1, 1)])
