"""Quadratic programs on networks, in rectangular and in polar form."""

import math

import numpy as np
import pytest
from flint import fmpq
from programs import query_of

import polylang
from polylang.methods.cones.quadratic.lifting import Lifting, is_compact, polynomial_box
from polylang.methods.cones.quadratic.tree import sectors
from polylang.model.problem import Problem

# The three buses of Lesieutre, Molzahn, Borden and DeMarco (2011), with the data of PGLib's case3_lmbd.
THREE_BUSES = """
var {variables}, p[1..3], q[1..3]
line = [[1, 3, 0.065, 0.62, 0.45, 90], [3, 2, 0.025, 0.75, 0.7, 0.5], [1, 2, 0.042, 0.9, 0.3, 90]]
{products}
G(l) = line[l, 3]/(line[l, 3]^2 + line[l, 4]^2); B(l) = -line[l, 4]/(line[l, 3]^2 + line[l, 4]^2)
P(l, i, j) = G(l)*(C(i, i) - C(i, j)) - B(l)*S(i, j)
Q(l, i, j) = -(B(l) + line[l, 5]/2)*C(i, i) + B(l)*C(i, j) - G(l)*S(i, j)
arcs = [[l, line[l, k], line[l, 3 - k]] for l in 1..3 for k in 1..2]
minimize 1100p[1]^2 + 500p[1] + 850p[2]^2 + 120p[2] subject to {voltages}, 0 <= p <= [20, 20, 0], -10 <= q <= 10,
    p[b] - [1.1, 1.1, 0.95][b] == sum(P(a[1], a[2], a[3]) for a in arcs if a[2] == b) for b in 1..3,
    q[b] - [0.4, 0.4, 0.5][b] == sum(Q(a[1], a[2], a[3]) for a in arcs if a[2] == b) for b in 1..3,
    P(a[1], a[2], a[3])^2 + Q(a[1], a[2], a[3])^2 <= line[a[1], 6]^2 for a in arcs within 0.2% using quadratic
"""
POLAR = {
    "variables": "V[1..3] in [0.9, 1.1], t[1..3]",
    "products": "C(i, j) = V[i]*V[j]*cos(t[i] - t[j]); S(i, j) = V[i]*V[j]*sin(t[i] - t[j])",
    "voltages": "t[1] == 0, -pi/6 <= t[a[2]] - t[a[3]] <= pi/6 for a in arcs",
}
RECTANGULAR = {
    "variables": "u[1..3], v[1..3]",
    "products": "C(i, j) = u[i]*u[j] + v[i]*v[j]; S(i, j) = v[i]*u[j] - u[i]*v[j]",
    "voltages": "v[1] == 0, u[1] >= 0, 0.81 <= C(i, i) <= 1.21 for i in 1..3",
}


@pytest.mark.slow
@pytest.mark.parametrize("form", [POLAR, RECTANGULAR])
def test_branching_closes_the_gap_of_three_buses(form):
    """PGLib lists 5812.6 for the best point. The relaxation alone is 0.39% under it."""
    r = polylang.run(THREE_BUSES.format(**form))
    assert r.guarantee == "certified" and 5801 < r.lower <= r.upper == pytest.approx(5812.6, abs=0.05)


@pytest.mark.parametrize(
    ("program", "least"),
    [
        ("v*w*cos(a - b) subject to 1 <= v <= 2, 1 <= w <= 3", -6),
        ("v*w*cos(a - b) subject to 1 <= v <= 2, 1 <= w <= 3, -pi/3 <= a - b <= pi/3", 1 / 2),
        ("v*w*cos(a - b) subject to -2 <= v <= 1, 1 <= w <= 3, -1 <= a - b <= 1", -6),
        ("v*w*sin(b - a) subject to 1 <= v <= 2, 1 <= w <= 3, 6 <= a - b <= 7", -6 * math.sin(7)),
        ("v*w*sin(a - b + 1/10) subject to 1 <= v <= 2, 1 <= w <= 3, b == 1, 1 <= a <= 2", math.sin(0.1)),
        ("v*cos(a) + v subject to 1 <= v <= 2, -1 <= a <= 1/2", 1 + math.cos(1)),
        ("cos(a - b) + cos(b - c) + cos(c - a)", -3 / 2),
        ("(v*w*sin(a - b))^2 subject to 1 <= v <= 2, 1 <= w <= 3, pi/6 <= a - b <= 1", 1 / 4),
        ("a + v*sin(a) subject to 1 <= v <= 2, 0 <= a <= 1", 0),
        ("sqrt(2)*x*y subject to x^2 + y^2 <= 1", -math.sqrt(2) / 2),
    ],
)
def test_closed_forms(program, least):
    r = polylang.run(f"minimize {program} within 5% using quadratic")
    assert least - 0.1 * max(1, abs(least)) < r.lower <= least + 1e-15 and least - 1e-15 <= r.upper


@pytest.mark.parametrize("seed", range(12))
def test_each_point_has_an_image(seed):
    """Whatever the signs of the magnitudes, and wherever the angles' ranges lie."""
    rng = np.random.default_rng(seed)
    point = dict(zip("vwab", (rng.integers(-8, 30, 4) / 4).tolist(), strict=True))
    v, w, a, b = point.values()
    forms = {**point, "a - b": a - b}
    bounds = [f"{x - rng.integers(9) / 8} <= {name} <= {x + rng.integers(9) / 8}" for name, x in forms.items()]
    problem = Problem.of(query_of(f"minimize v*w*sin(a - b) + v^2 + w*v*cos(b - a) subject to {', '.join(bounds)}"))
    lifting, box = Lifting(problem, box := polynomial_box(problem)), box
    for angle, magnitude in lifting._phasors._magnitudes.items():
        turn = point[angle] * (box[angle].low < box[angle].high)
        point[f"the real part at {angle}"] = point[magnitude] * math.cos(turn)
        point[f"the imaginary part at {angle}"] = point[magnitude] * math.sin(turn)
    program, x = lifting.program(), [point.get(name, 0) for name in lifting._lifted.variables]

    def value(table):
        return sum(float(c) * math.prod(x[i] for i in monomial) for monomial, c in table.items())

    assert value(program.objective) == pytest.approx(v * w * (math.sin(a - b) + math.cos(a - b)) + v * v)
    assert min(map(value, program.premises.inequalities)) > -1e-12
    assert all(abs(value(h)) < 1e-12 for h in program.premises.equations)


def test_sectors_cover_the_plane():
    cuts = sectors([{(0,): fmpq(1), (1,): fmpq(k)} for k in (-3, -1, 2, 5)])
    for x in np.random.default_rng(0).integers(-9, 10, (200, 2)).tolist():
        assert max(sum(c * x[i] * x[j] for (i, j), c in cut.items()) for cut in cuts) >= 0


def test_an_empty_set_and_other_functions():
    rings = "1 <= v <= 2, 1 <= w <= 2, -1 <= a - b <= 1"
    assert polylang.run(f"minimize v subject to {rings}, v*w*cos(a - b) <= 1/2 using quadratic").status == "infeasible"
    assert "no function but" in polylang.run(f"minimize v*w*cos(a + b) subject to {rings} using quadratic").reason


@pytest.mark.parametrize(
    ("bounds", "expected"), [("-pi <= a <= pi/2", True), ("a <= pi/2", False), ("-pi < a <= pi/2", False)]
)
def test_an_angle_between_multiples_of_pi_is_confined(bounds, expected):
    problem = Problem.of(query_of(f"minimize sin(a - b) subject to b in [0, 1], {bounds}"))
    assert is_compact(problem, polynomial_box(problem)) == expected


def test_exact_algebra_goes_first_on_one_quadric_in_many_variables():
    """It has only 2n critical points, and a relaxation can't show that the minimum is attained."""
    quadric = "sum((-1)^i*x[i]^2 for i in 1..28) + x[1]*x[2] == 1"
    plan = polylang.run(f"var x[1..28]; explain minimize sum((x[i] - i)^2 for i in 1..28) subject to {quadric}")
    assert "first, method exact" in plan and "method quadratic" in plan
