"""Bad primes and false refutations are forced, and must not get through."""

import re
import subprocess
import tempfile
from itertools import chain, repeat

import pytest

from polylang.algebra.polynomials.conditions import EQ, GT, Constraint
from polylang.algebra.polynomials.multivariate import ring_of
from polylang.algebra.systems import confirmation, ideals, msolve, nlsat
from polylang.algebra.systems.solutions import real_solutions
from polylang.errors import Refusal

ring = ring_of("xy")
x, y = ring.gens()
SEED = 1
ELLIPSE = x**2 + x * y + y**2 - 1


@pytest.fixture(scope="module")
def bad_prime():
    """The first prime that msolve takes with this seed, which it names when it is verbose."""
    with tempfile.NamedTemporaryFile("w") as file:
        file.write("x,y\n0\nx^2-2,\ny^2-x\n")
        file.flush()
        command = [msolve.executable(), "-f", file.name, "-v", "2", "-P", "2", "--random-seed", str(SEED)]
        done = subprocess.run(command, capture_output=True, text=True)
    return int(re.search(r"prime\D*(\d{10})", done.stdout + done.stderr, re.IGNORECASE)[1])


def unlucky_at_first(monkeypatch):
    """The next run over the rationals starts from the bad prime."""
    honest, forced = msolve._run, [["--random-seed", str(SEED)]]

    def run(ring, polynomials, options, prime=0):
        return honest(ring, polynomials, options + (forced.pop() if forced and not prime else []), prime)

    monkeypatch.setattr(msolve, "_run", run)


def systems(p):
    """Each has 4 real solutions, since y^2 is 1/p or 1/2. Modulo p the first has none, and the second a curve."""
    return {"empty": [ELLIPSE, ELLIPSE + p * y**2 - 1], "infinite": [ELLIPSE, ELLIPSE + p * (2 * y**2 - 1)]}


@pytest.mark.parametrize("verdict", ["empty", "infinite"])
def test_a_bad_first_prime_is_outvoted(bad_prime, verdict, monkeypatch):
    equations = systems(bad_prime)[verdict]
    unlucky_at_first(monkeypatch)
    fooled = msolve.parametrization(ring, equations)
    assert fooled is None if verdict == "infinite" else fooled.quotient_dimension == 0
    unlucky_at_first(monkeypatch)
    assert len(real_solutions(ring, equations)) == 4


def test_a_bad_prime_loses_no_solution(bad_prime, monkeypatch):
    """Modulo p, the solution with y = 1/p is at infinity."""
    equations = [x**2 - y, (x**2 - y) * x + (bad_prime * y - 1) * (y - 4)]
    unlucky_at_first(monkeypatch)
    assert len(real_solutions(ring, equations)) == 4


@pytest.mark.parametrize("verdict", ["empty", "infinite"])
def test_a_basis_from_a_bad_prime_is_outvoted(bad_prime, verdict, monkeypatch):
    equations = systems(bad_prime)[verdict]
    square = bad_prime * y**2 - 1 if verdict == "empty" else 2 * y**2 - 1
    unlucky_at_first(monkeypatch)
    assert square in ideals.basis(ring, equations)
    unlucky_at_first(monkeypatch)
    assert ideals.eliminated(ring, equations, ["y"]) == [square]


@pytest.mark.parametrize("verdict", ["empty", "infinite"])
def test_a_dimension_from_a_bad_prime_is_outvoted(bad_prime, verdict, monkeypatch):
    honest, first = msolve.primes, iter([bad_prime])
    monkeypatch.setattr(msolve, "primes", lambda: chain(first, honest()))
    assert ideals.dimension(ring, systems(bad_prime)[verdict]) == 0


def test_lasting_disagreement_is_a_refusal(bad_prime, monkeypatch):
    monkeypatch.setattr(msolve, "primes", lambda: repeat(bad_prime))
    with pytest.raises(Refusal, match="different primes disagree"):
        real_solutions(ring, systems(bad_prime)["empty"])


@pytest.mark.parametrize(
    ("basis", "size"),
    [([x**0], 0), ([x**2, y**3], 6), ([x**3, x * y, y**2], 4), ([x**2, x * y], None), ([x, y], 1), ([], None)],
)
def test_the_monomials_under_a_staircase(basis, size):
    assert confirmation.quotient_dimension(basis, 2) == size


def test_solutions_come_in_one_order():
    """No coordinate tells them apart, so msolve draws a linear form."""
    runs = [[(p["x"], p["y"]) for p in real_solutions(ring, [x**2 - 2, y**2 - 3])] for _ in range(4)]
    assert all(run == sorted(run) for run in runs)


@pytest.mark.parametrize("lying", [True, False], ids=["levelwise", "older"])
def test_one_false_refutation_from_z3_is_not_believed(lying, monkeypatch):
    honest = nlsat._verdict

    def verdict(formula, levelwise, *rest):
        return (True, None, 0, 0) if levelwise == lying else honest(formula, levelwise, *rest)

    monkeypatch.setattr(nlsat, "_verdict", verdict)
    point = nlsat.find_point(ring, [Constraint(ELLIPSE, EQ), Constraint(x * y, GT)])
    assert point["x"] * point["y"] > 0
    assert nlsat.find_point(ring, [Constraint(ELLIPSE, EQ), Constraint(x * y - 1, GT)]) is None
