import json
import random
from fractions import Fraction

import numpy as np
import pytest
from random_problems import degenerate, polynomial, text
from scipy.sparse import csr_array

import polylang
from polylang.certificates import checking
from polylang.errors import Source
from polylang.numeric.sdp import Sdp, external

MOTZKIN = "x^4*y^2 + x^2*y^4 - 3x^2*y^2 + 1"


def checked(result):
    """The bound of its certificate, and the statement that the checker prints."""
    statement, *_ = map(str, checking.checked(Source("", result.certificate)))
    return Fraction(json.loads(result.certificate)["bound"]), statement


@pytest.mark.parametrize(
    ("script", "value", "points"),
    [
        ("minimize x^4 + y^4 + z^4 - 4x*y*z + x + y + z", None, 3),
        ("minimize 4x^2 - 2.1x^4 + x^6/3 + x*y - 4y^2 + 4y^4", None, 2),
        ("minimize x^4 + y^4 - 9000x^2*y + 7000y^3 - 5000x + 11", None, 1),
        ("maximize x*y*z st x^2 + y^2 + z^2 == 1", "sqrt(3)/9", 4),
        ("minimize (x - 1000)^4 + x*y st x in [999, 1001], y in [2, 3]", None, 1),
        ("minimize -(x - 1)^2 - (x - y)^2 - (y - 3)^2 st (x - 1)^2 <= 1, (x - y)^2 <= 1, (y - 3)^2 <= 1", "-2", 3),
        (f"minimize {MOTZKIN}", "0", 4),
        ("minimize -x^2 - y^2 st [[1 - 4x*y, x], [x, 4 - x^2 - y^2]] >> 0", "-4", 2),
        ("minimize a*b + b*c + c*a + a st [a, b, c] in {-1, 1}", "-2", 3),
    ],
)
@pytest.mark.slow
def test_certified_minima_to_fifty_digits(script, value, points):
    """With no value given, the exact solver supplies it."""
    r = polylang.Session(digits=50).run(script + " using sos")
    expected = polylang.run(value) if value else polylang.run(script + " using exact").value
    assert (r.status, r.guarantee, len(r.points)) == ("optimal", "certified", points)
    assert r.lower <= expected <= r.upper
    assert r.value.decimal(50) == expected.decimal(50)
    checked(r)


@pytest.mark.slow
def test_random_bounds_hold_the_exact_infimum():
    proved = 0
    for seed in range(200, 211):
        problem = degenerate(random.Random(seed))
        if problem.kind != "solve":
            r = polylang.run(f"{problem} using sos(order=2)", timeout=20)
            truth = polylang.run(f"{problem} using exact", timeout=20)
            assert r.status != "infeasible" or truth.status in ("infeasible", "unknown")
            assert truth.status != "infeasible" or not r.points
            assert truth.status != "unbounded" or r.status == "unknown"
            if truth.value is not None:
                assert r.lower is None or r.lower <= truth.value
                assert r.upper is None or truth.value <= r.upper
                proved += r.status == "optimal"
    assert proved >= 2


def test_an_order_that_is_too_low_gives_bounds():
    # The first order gives -3 (Henrion and Lasserre's example in GloptiPoly).
    script = "minimize -(x - 1)^2 - (x - y)^2 - (y - 3)^2 st (x - 1)^2 <= 1, (x - y)^2 <= 1, (y - 3)^2 <= 1"
    r = polylang.run(script + " using sos(order=1)")
    assert (r.status, r.upper, r.value) == ("bounded", -2, None)
    assert -3 - 1e-6 < r.lower <= -3


@pytest.mark.parametrize(("degree", "bound"), [(2, Fraction(-1, 2)), (4, Fraction(-1, 3)), (6, Fraction(-3, 10))])
def test_handelman(degree, bound):
    # The least Bernstein coefficient of x^2 - x in degree d = 2k is -k^2/(d(d - 1)).
    r = polylang.run(f"minimize x^2 - x st x in [0, 1] using handelman(degree={degree})")
    assert (r.status, r.lower, r.upper) == ("bounded", bound, Fraction(-1, 4))
    checked(r)


def test_the_papers_infeasibility_witness():
    r = polylang.run("find subject to x - y^2 + 3 >= 0, y + x^2 + 2 == 0 using sos")
    assert (r.status, checked(r)[1][:7], polylang.run(r.identity)) == ("infeasible", "no real", True)


@pytest.mark.parametrize(
    "claim",
    [
        f"{MOTZKIN} >= 0",
        "x^4*y^2 + x^2*y^4 - 3x^2*y^2*z^2 + z^6 >= 0",
        "2x^4 + 2x^3*y - x^2*y^2 + 5y^4 + (x*y - 1)^2*z^2 >= 0",
        "a^3 + b^3 + c^3 >= 3a*b*c st [a, b, c] >= 0",
        "a/(b + c) + b/(a + c) + c/(a + b) >= 3/2 st [a, b, c] > 0",
        "x*y <= 1/2 st x^2 + y^2 == 1",
        "x^2 + 1 > x",
    ],
)
def test_identities(claim):
    r = polylang.run(f"prove {claim} using sos")
    assert (r.status, polylang.run(r.identity)) == ("proved", True)
    assert claim.partition(" st ")[0].split()[-1] in checked(r)[1]


@pytest.mark.parametrize("claim", [f"{MOTZKIN} >= 1e-30", f"{MOTZKIN} > 0", "x^2 >= x", "x^3 >= 0 st y >= 0"])
def test_false_claims_are_never_proved(claim):
    assert polylang.run(f"prove {claim} using sos(order=4)").status in ("disproved", "unknown")


def test_a_counterexample_is_no_mere_near_tie():
    r = polylang.run("prove x^2*((x^2 - 3)^2 + 1/10^70) > 0 using sos")
    assert (r.status, r.points) == ("disproved", ({"x": 0},))


def test_an_exact_proof_comes_with_its_identity():
    r = polylang.run("prove x^2 + y^2 >= 2x*y")
    assert (r.guarantee, r.identity) == ("exact", "x^2 - 2x*y + y^2 == (x - y)^2")


@pytest.mark.parametrize("seed", range(8))
def test_sos_of_a_sum_of_squares(seed):
    rng = random.Random(seed)
    p = " + ".join(f"{text(polynomial(rng, 'xy', 2, 3))}^2" for _ in range(1 + seed % 4))
    squares = polylang.run(f"sos({p})")
    assert not isinstance(squares, str) and polylang.run(f"{squares} == {p}") is True


@pytest.mark.parametrize("p", [MOTZKIN, "x^3", "x^2 - 1", "x^2*y", "x*y", "-1"])
def test_sos_says_when_there_is_none(p):
    assert polylang.run(f"sos({p})").startswith("not a sum of squares")


def test_scheiderers_form_has_no_rational_squares():
    form = "x^4 + x*y^3 + y^4 - 3x^2*y*z - 4x*y^2*z + 2x^2*z^2 + x*z^3 + y*z^3 + z^4"
    assert "there may be one" in polylang.run(f"sos({form})")


@pytest.mark.slow
def test_sparsity_keeps_the_matrices_small():
    script = "var x[1..30]; {} minimize 1 + sum(100(x[i + 1] - x[i]^2)^2 + (1 - x[i])^2 for i in 1..29)"
    assert "the largest of size 6" in polylang.run(script.format("explain") + " using sos")
    r = polylang.run(script.format(""))
    assert (r.status, r.guarantee) == ("optimal", "certified") and r.lower <= 1 <= r.upper
    plan = polylang.run("var x[1..12]; explain minimize sum(x[i]^4 + x[i] for i in 1..12) + sum(x)^2 using sos")
    assert "the largest of size 13" in plan  # of 91 monomials


def test_another_solver_through_cvxpy():
    r = polylang.run("minimize x^4 - x + y^2 + x*y using sos(solver=clarabel)")
    assert r.status == "optimal" and r.lower <= polylang.run("minimize x^4 - x - x^2/4").value <= r.upper


def test_a_lying_solver_proves_nothing_false(monkeypatch):
    from dataclasses import replace

    from polylang.numeric import sdp

    honest = sdp.iterates
    monkeypatch.setattr(sdp, "iterates", lambda *given: (replace(it, u=it.u + 0.01) for it in honest(*given)))
    r = polylang.run("minimize x^4 - 2x^2 + y^2 + x*y using sos(order=2)")
    assert r.lower is None or r.lower <= Fraction(-81, 64)


def test_json_of_a_certified_answer(cli):
    answer = json.loads(cli("--json", "-c", "minimize x^4 - x using sos").stdout)
    assert answer["value"]["decimal"] == "-0.472470393710577436787703977729" and "minpoly" not in answer["value"]
    assert Fraction(answer["lower"]) ** 3 < Fraction(-27, 256) <= Fraction(answer["upper"]) ** 3


@pytest.mark.parametrize("solver", ["scs", "clarabel"])
def test_other_projects_solvers(solver):
    """The least eigenvalue of [[2, 1, 0], [1, 2, 1], [0, 1, 2]] is 2 - sqrt(2), beside a block that must be 3."""
    table = np.array([[2, 1, 0], [1, 2, 1], [0, 1, 2]])
    pairs = [(i, j) for i in range(3) for j in range(i + 1)]
    units = [np.outer(np.eye(3)[i], np.eye(3)[j]) for i, j in pairs]
    rows = [[*((unit + unit.T) / 2).ravel(), 0] for unit in units] + [[0] * 9 + [1]]
    shift, right = [[float(i == j)] for i, j in pairs] + [[0.0]], np.array([*(table[pair] for pair in pairs), 3.0])
    sdp = Sdp([3, 1], csr_array(np.array(rows)), csr_array(np.array(shift)), right, np.array([-1.0]))
    *_, found = external.iterates(sdp, solver)
    assert found.matrices[0] == pytest.approx(table - found.u[0] * np.eye(3), abs=1e-5) and found.residual < 1e-5
    vector = np.array([1, -(2**0.5), 1]) / 2
    assert found.u[0] == pytest.approx(2 - 2**0.5, abs=1e-3)
    assert (sdp.A.T @ found.moments)[:9] == pytest.approx(np.outer(vector, vector).ravel(), abs=1e-3)


def test_a_far_point_makes_up_for_the_constant_term():
    r = polylang.run("minimize 3y + 3 st [[3, 3], [3, 3]] >> 0 using sos")
    assert r.status == "unbounded" and float(r.witness_value) <= -(10**6)
