"""Problems on which the campaign found a fault."""

import json
import math
import os
import signal
import time
from fractions import Fraction

import aimed_problems
import judges
import mpmath
import pytest
from flint import fmpq
from formula_values import is_within_its_roots, precise
from random_problems import draw
from waiting import LONG_TIMEOUT
from written import holds

import polylang
from polylang.algebra.polynomials.conditions import GT, Constraint
from polylang.algebra.polynomials.multivariate import ring_of
from polylang.certificates.checking import checked
from polylang.errors import Refusal, Source
from polylang.execution.processes import Stopped, Worker
from polylang.execution.races import Budget
from polylang.methods.exact import shortcuts
from polylang.methods.exact import solver as exact
from polylang.model.program import Program


@pytest.mark.parametrize(
    "query",
    [
        # At x = 2 the objective is linear in y.
        "minimize sqrt(cbrt(1 + x)) + 2x*y + 2x^2 st sqrt(x - 2) != 1, (y^2 - 1)^2 + (2y - x - 1)^2 != -1",
        # At y = -1/2 it is 1/2^(1/6) - 3x/2, for every x <= -1/8.
        "maximize sqrt(cbrt(1 - 2y^2)) + x*y - x st (y - 4x)*y <= 0",
    ],
)
def test_a_line_on_which_the_objective_has_no_bound(query):
    r = polylang.run(query)
    assert r.status == "unbounded" and abs(float(r.witness_value)) >= 10**6


def test_a_death_between_two_forks_leaves_nothing_waiting():
    def job():
        fork = os.fork

        def fork_and_ring():
            if fork():
                signal.signal(signal.SIGALRM, signal.SIG_DFL)
                signal.raise_signal(signal.SIGALRM)
            return 0

        os.fork = fork_and_ring
        yield Worker(lambda: time.sleep(600))

    with Worker(job) as worker, pytest.raises(Stopped, match="SIGALRM"):
        worker.receive(time.monotonic() + 60)


@pytest.mark.parametrize(
    ("seed", "status"), [(1205, "optimal"), (2817, "unbounded"), (10556, "optimal"), (10921, "unbounded")]
)
@pytest.mark.slow
def test_problems_that_only_a_smaller_program_settles(seed, status):
    """In 1205 and 10556 the least value of the objective alone is feasible. The others fall along x = 1 and x = -1."""
    assert polylang.run(str(draw(seed))).status == status


def test_a_bystander_that_can_not_follow_settles_nothing():
    """The objective alone is least at x = 0, where no y is feasible. With x = 2 in its place, y = 1 will do."""
    ring = ring_of("xy")
    x, y = ring.gens()
    conditions = (Constraint(x**2 - y**2 - fmpq(1, 4), GT),)
    with pytest.raises(Refusal):
        shortcuts.by_smaller_programs(exact.solve, Program(ring, x**2, conditions), Budget())
    found = shortcuts.by_smaller_programs(exact.solve, Program(ring, (x - 2) ** 2, conditions), Budget())
    assert (found.value, found.count, found.points[0]["x"]) == (0, math.inf, 2)


@pytest.mark.parametrize("seed", [1564, 1283])
@pytest.mark.slow
def test_a_tiny_objective_with_no_bound_has_a_far_witness(seed):
    problem = aimed_problems.draw(seed).problem
    result = polylang.run(str(problem))
    assert (result.status, result.guarantee) == ("unbounded", "certified")
    assert problem.sign * float(result.witness_value) <= -(10**6)


def test_the_evaluator_tells_a_tiny_gap_from_a_tie():
    with mpmath.workdps(150):
        assert holds([">", "0", f"-1/{10**35}"], {})
        assert holds(["==", ["^", ["root", "2", "2"], "2"], "2"], {})


def test_the_bound_of_a_certificate_is_close_to_a_value_whose_parts_cancel():
    """The lesser root is 1/10^20, to 40 digits, so the minimum is between 1/10^40 and 2/10^40."""
    result = polylang.Session(certificates=True).run("minimize x^2 st 10^20*x - x^2 == 1 using exact")
    assert -Fraction(1, 10**14) < Fraction(json.loads(result.certificate)["bound"]) < Fraction(2, 10**40)
    assert checked(Source("", result.certificate))


def test_a_set_that_is_the_whole_line():
    """At u = 0 the polynomial is -2, whatever x is."""
    result = polylang.run("solve (exists u: u*x + u^3*x + u^2*x^2 - 2 != 0), 0*x == 0")
    assert (str(result.set), result.notes) == ("true", ())


@pytest.mark.slow
def test_a_trial_step_that_multiplies_the_gap_does_not_overflow():
    """Unbounded along y = 1. Far out, a trial step of the interior-point solver grows its gap past 10^100 times."""
    matrix = "[[2*x + y, y - 1, 2*x + y], [y - 1, 1, y - 1], [2*x + y, y - 1, 2*x + y]]"
    result = polylang.run(f"maximize (2*x*y - y^2)/10^8 st {matrix} >> 0 using conic", timeout=5)
    assert result.status in ("unbounded", "unknown")
    assert "a fault" not in (result.reason or "")


def test_a_number_on_its_way_to_python_keeps_to_the_time_limit(monkeypatch, deadline):
    """The sum has degree 7^6."""
    session = polylang.Session(timeout=LONG_TIMEOUT)
    monkeypatch.setattr("polylang.shell.runtime.exports.algebraic_constant", deadline)
    with pytest.raises(polylang.Unfinished, match="made exact"):
        session.run("a = sum(p^(1/7) for p in [2, 3, 5, 7, 11, 13]); [1, a]")
    with pytest.raises(polylang.Unfinished, match="made exact"):
        session["a"]
    monkeypatch.undo()
    one, number = session.run("[1, sqrt(2) + sqrt(3)]")
    assert (one, list(number.minpoly)) == (1, [1, 0, -10, 0, 1])


def test_a_semidefinite_program_with_no_bound_and_no_ray_has_a_far_witness():
    result = polylang.run("minimize (z^2 - 2 + y)/10^8 st [[1, 2*y + 2*z], [2*y + 2*z, 2*x]] >> 0 using conic")
    assert result.status == "unbounded"
    assert float(result.witness_value) <= -(10**6)


@pytest.mark.parametrize(("position", "root"), [(1, -0.5), (2, math.pi ** (1 / 3))])
def test_a_root_of_a_polynomial_with_pi_and_a_double_root(position, root):
    found = polylang.run(f"N(root_of((2*Z + 1)^2 * (Z^3 - pi), {position}), 20)")
    assert float(found) == pytest.approx(root, rel=1e-14)


def test_a_sample_is_outside_a_root_however_small_the_negative_argument():
    far = {"x": mpmath.mpf(-7000)}
    assert not is_within_its_roots("1 + sqrt(exp(x)/x)", far)
    assert is_within_its_roots("root(exp(x)/x, 3) + sqrt(exp(x))", far)


def test_a_sample_of_a_curve_is_not_inside_a_strict_inequality_that_the_curve_bounds():
    """The problem has y < 0 and y == 0."""
    assert judges.judge_brackets(6032).faults == []


def test_a_cube_root_of_a_negative_number_keeps_its_sign_beside_a_square_root():
    """y^4 + c*y is least where 4y^3 = -c, and is 3c*y/4 there."""
    result = polylang.run("minimize y^4 + (5/2 - sqrt(2) + 5pi)*y using calculus")
    with mpmath.workdps(30):
        c = precise("5/2 - sqrt(2) + 5pi")
        assert mpmath.almosteq(precise(result.value.text), -3 * c * mpmath.cbrt(c / 4) / 4, 1e-25)


def test_a_kink_that_is_constant_costs_a_linear_program_no_proof():
    script = "minimize x + y + abs(0*y) subject to x >= 1, y >= x + 1, y >= 2x"
    certificate = json.loads(polylang.Session(certificates=True).run(script).certificate)
    assert [step["rule"] for step in certificate["theorems"][0]["steps"]] == ["linear"]
