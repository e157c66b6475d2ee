"""Conic programs. The expected values come from the literature, from eigenvalues, or from a line of algebra."""

import json
import math
from fractions import Fraction

import numpy as np
import pytest

import polylang

JET = """import control; f = [-y - 3x^2/2 - x^3/2, 3x - y]; var V: polynomial([x, y], 2..4)
r = find V st forall x, y: V >= x^2 + y^2, forall x, y: lie_derivative(V, f, [x, y]) <= 0"""
TWO, FOUR = "var P: symmetric(2);", "var P: symmetric(4);"
COMPANION = [[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1], [-3, -1, -2, -1]]


def solved(script):
    return polylang.run(f"{script} using conic")


@pytest.mark.parametrize(
    ("script", "value"),
    [
        ("maximize g st is_sos(x^4 + y^4 + z^4 - 4x*y*z + x + y + z - g, [x, y, z])", -2.1129138814236),
        pytest.param("maximize g st forall x, y: x^4*y^2 + x^2*y^4 - 3x^2*y^2 + 1 >= g", 0, marks=pytest.mark.slow),
        ("var p: polynomial(t, 4); maximize subs(p, t=2) st forall t in [-1, 1]: abs(p) <= 1", 97),  # Chebyshev's
        ("minimize a st forall x, y: x^2 + y^2 <= 2 implies x*y + x + y <= a", 3),
        ("minimize a st forall k in [0, 2]: [[a, k], [k, a]] >> 0", 2),
        (f"{TWO} maximize log(det(P)) st P >> 0, P[1, 1] <= 2, P[2, 2] <= 3", math.log(6)),
        (f"{TWO} maximize log(det(P)) st P >> 0, norm(P*[2, 0]) <= 1, norm(P*[0, 3]) <= 1", -math.log(6)),
        ("var S: symmetric(7); minimize trace(diag([1..7])*S) - log(det(S)) st S >> 0", 7 + math.log(5040)),
        ("maximize r st forall x, y: x^2 + y^2 <= r implies x^4 <= 4x^2 + y^2", 4),
        (
            f"{FOUR} A = {COMPANION}; minimize k st P >> eye(4), A'*P*A << k*P",
            max(abs(np.linalg.eigvals(COMPANION))) ** 2,
        ),
    ],
)
@pytest.mark.slow
def test_optimal_values(script, value):
    result = solved(script)
    assert result.status == "optimal" and result.lower - 1e-11 <= value <= result.upper + 1e-11


@pytest.mark.parametrize(
    ("script", "status"),
    [
        (f"{TWO} A = [[1, -3], [-3, 1]]; find P st P ≻ 0, A'*P + P*A ≺ 0", "infeasible"),
        (f"{TWO} A = [[0, 1], [-1, 0]]; find P st P ≻ 0, A'*P + P*A ≺ 0", "infeasible"),
        (f"{TWO} A = [[0, 1], [-1, 0]]; find P st P ≻ 0, A'*P + P*A << 0", "feasible"),
        (f"{TWO} A = [[0, 1], [0, 0]]; find P st P ≻ 0, A'*P + P*A << 0", "infeasible"),
        (f"{FOUR} A = {COMPANION}; find P st P ≻ 0, A'*P + P*A << 0", "infeasible"),
        (f"{FOUR} A = {COMPANION}; find P st P ≻ 0, A'*P*A ≺ 3P", "feasible"),
        (f"{TWO} A = [[0, 1], [-sqrt(2), -pi]]; find P st P ≻ 0, A'*P + P*A ≺ 0", "feasible"),
        ("find x, y st [[x, 1], [1, 0]] >> 0, definite([[y]])", "infeasible"),
        ("find g st is_sos(x^4*y^2 + x^2*y^4 - 3x^2*y^2 + 1 - g, [x, y])", "infeasible"),
        ("find a st a <= -2, is_sos(x^4 + a*x^2*y^2 + y^4 + z^4, [x, y, z])", "feasible"),
        ("find a st a < -2, is_sos(x^4 + a*x^2*y^2 + y^4 + z^4, [x, y, z])", "infeasible"),
        ("find a st forall x, y: [x, y] != 0 implies a*x^2 + y^4 > 0", "feasible"),
        ("find a st a <= 1/2, forall x, y, z, u: a*(x^4 + y^4 + z^4 + u^4) >= 4x*y*z*u", "infeasible"),
        ("find a st forall x: a*x^2 >= x*sin(x)", "feasible"),
        ("find a st forall x: a + sqrt(x) >= 0", "unknown"),  # it is undefined, and so false, for negative x
        ("find a st forall x >= 0: a + sqrt(x) >= 1", "feasible"),
        ("minimize t st definite([[t, 1], [1, t]])", "unattained"),
        ("minimize t st definite([[t, 1], [1, t + 1]])", "unattained"),
        ("minimize t st definite([[t, 1], [1, t]]), t >= 2", "optimal"),
        (f"{TWO} maximize trace(P) st definite(P)", "unbounded"),
        (f"{TWO} maximize log(det(P)) st P >> 0, P[1, 1] <= 1", "unbounded"),
    ],
)
def test_statuses(script, status):
    assert solved(script).status == status


def test_a_strict_claim_needs_a_margin_in_every_direction():
    script = "find a st a <= 0, forall x, y: [x, y] != 0 implies a*x^2 + y^4 > 0 using conic(order=0)"
    assert polylang.run(script).status != "feasible"


@pytest.mark.slow
def test_a_level_set_that_may_not_attain_its_bound():
    """At r = 1 the origin joins the set, and the claim is false there."""
    result = solved("maximize r st forall x: 1 + 5x^2 - 9x^4 + 3x^6 <= r implies x^2 >= 1/4")
    assert result.status != "optimal" and not result.attained


@pytest.mark.slow
def test_squares_that_fail_do_not_refute():
    """Motzkin's polynomial is nowhere negative, and at the least degree it has no identity."""
    script = "find a st a == 1, forall x, y: x^4*y^2 + x^2*y^4 - 3x^2*y^2 + a >= 0"
    assert polylang.run(f"{script} using conic(order=0)").status == "unknown"
    assert solved(script).status == "feasible"


def test_a_determinant_that_may_be_indefinite_has_no_bound():
    """-k times the identity is feasible for every k."""
    result = solved(f"{TWO} maximize log(1*det(P)) st trace(P) <= 2")
    assert result.upper is None


def test_a_lyapunov_function_is_proved_again_by_algebra():
    claim = "prove r.V >= x^2 + y^2 and lie_derivative(r.V, f, [x, y]) <= 0 using exact"
    assert polylang.run(f"{JET}\n{claim}").status == "proved"


@pytest.mark.slow
def test_the_certificate_proves_each_constraint_at_the_point(cli, tmp_path):
    path = tmp_path / "proof.json"
    assert cli("--certificate", path, "-c", JET).returncode == 0
    done = cli("check", path)
    assert done.returncode == 0 and done.stdout.startswith("proved: there are real V[")

    [theorem] = json.loads(path.read_text())["theorems"]
    rules = [step["rule"] for step in theorem["steps"]]
    assert rules.count("sum of squares") == 2 and "trusted" not in rules


def test_a_stored_set_of_version_1(cli, request):
    done = cli("check", request.path.parent.parent / "certificates" / "set-1.json")
    assert done.returncode == 0 and done.stdout.count("proved") == 2


def test_a_sparse_claim():
    terms = "sum((x[i]^2 - x[i + 1])^2 + (x[i] - 1)^2 for i in 1..19)"
    result = solved(f"var x[1..20]; find a st a <= 1/10, forall x: {terms} + a >= 0")
    assert result.status == "feasible" and 0 <= result.points[0]["a"] <= Fraction(1, 10)


@pytest.mark.parametrize(
    ("script", "status", "value"),
    [
        ("minimize x st [[1, x], [x, y]] >> 0", "unbounded", None),  # along a parabola, with no ray
        ("minimize x + y st [[x, y, 0], [y, 0, 0], [0, 0, x - 1]] >> 0", "optimal", 1),  # with no interior
        ("minimize y st [[x, 1, 0], [1, 1e-40, 0], [0, 0, y - x/1e40]] >> 0", "optimal", 1),
    ],
)
def test_hard_semidefinite_programs(script, status, value):
    result = polylang.run(f"{script} using sos")
    assert result.status == status and (value is None or result.lower <= value <= result.upper)


@pytest.mark.slow
def test_higher_precision():
    """The Hilbert matrix of size 14 is singular in double precision. The corner of its inverse is 14^2."""
    script = "H = [[1/(i + j - 1) for j in 1..14] for i in 1..14]; v = eye(14)[1]"
    result = polylang.run(f"{script}; minimize t st block([[H, v], [v', t]]) >> 0 using sos")
    assert result.status == "optimal" and result.lower <= 196 <= result.upper


def test_an_objective_that_vanishes_at_infinity():
    script = "minimize (x - y)^4*(x + y)^4 + (x - y)^2 + (x + y - 1)^2 st x >= 0 using sos"
    result = polylang.run(script)
    assert result.status == "optimal" and result.lower <= 0 <= result.upper and result.certificate
    assert abs(float(result.points[0]["x"]) - 0.5) < 1e-3
