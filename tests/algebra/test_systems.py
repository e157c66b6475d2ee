import random
from itertools import islice

import pytest
from flint import fmpz_poly

from polylang.algebra.numbers import fields
from polylang.algebra.polynomials.multivariate import ring_of
from polylang.algebra.polynomials.points import sign_at
from polylang.algebra.systems import msolve
from polylang.algebra.systems.solutions import real_solutions
from polylang.errors import Refusal

ring = ring_of("xy")
x, y = ring.gens()


@pytest.mark.parametrize(
    ("equations", "count"),
    [
        ([x**2 + y**2 - 4, x * y - 1], 4),
        ([x**2 - 2, y**2 - 2], 4),  # no coordinate tells the points apart
        ([x**3 - x, y**2], 3),  # multiple points, symmetric about their centre
        ([x**2, x * y, y**2], 1),
        ([x**2 + 1, y**2 - x], 0),
        ([x * y - 1, x * y - 2], 0),
    ],
)
def test_counts(equations, count):
    points = real_solutions(ring, equations)
    assert len(points) == count
    assert all(sign_at(p, point) == 0 for p in equations for point in points)


def test_a_curve_is_not_finite():
    assert real_solutions(ring, [x**2 + y**2 + 1]) is None


@pytest.mark.parametrize("seed", range(10))
def test_planted_solutions(seed):
    rng = random.Random(seed)
    a, b = (rng.sample(range(-9, 9), 3) for _ in range(2))
    u, v = x + 2 * y, x - y**2
    found = real_solutions(ring, [(u - a[0]) * (u - a[1]) ** 2, (v - b[0]) * (v - b[1])])
    discriminants = [1 + p - q for p in a[:2] for q in b[:2]]  # of y^2 + 2y + q - p
    assert len(found) == sum((d > 0) + (d >= 0) for d in discriminants)


def test_signs_that_balls_cannot_see():
    point = max(real_solutions(ring, [x**2 - 2, y**2 - 3]), key=lambda p: p["x"] + p["y"])
    assert [sign_at(((x * y) ** 2 - 6) * 10**500 + k, point) for k in (-1, 0, 1)] == [-1, 0, 1]


@pytest.mark.parametrize("exact_bits", [0, 10**9])
def test_a_wrong_parametrization_is_caught(monkeypatch, exact_bits):
    honest = msolve.parametrization

    def lying(*arguments):
        found = honest(*arguments)
        return found._replace(numerators={**found.numerators, "x": found.numerators["x"] + fmpz_poly([1])})

    monkeypatch.setattr(fields, "_EXACT_CHECK_BITS", exact_bits)
    assert len(real_solutions(ring, [x**2 + y**2 - 4, x * y - 1])) == 4
    monkeypatch.setattr(msolve, "parametrization", lying)
    with pytest.raises(Refusal, match="failed its check"):
        real_solutions(ring, [x**2 + y**2 - 4, x * y - 1])


@pytest.mark.parametrize("script", ["echo '[0, [1, 2]]:'", "echo nonsense", "kill -9 $$"])
def test_a_broken_msolve_is_a_refusal(monkeypatch, tmp_path, script):
    (program := tmp_path / "msolve").write_text(f"#!/bin/sh\n{script}\n")
    program.chmod(0o755)
    monkeypatch.setenv("POLYLANG_MSOLVE", str(program))
    with pytest.raises(Refusal, match="msolve"):
        real_solutions(ring, [x**2 - 2, y**2 - x])


def test_msolve_gets_no_exponent_that_would_wrap_around():
    """It would read the first polynomial as x - y."""
    with pytest.raises(Refusal, match="no degree over"):
        msolve.groebner_basis(ring, [x**65537 - y, y**2 - 2])


def test_msolve_gets_no_prime_that_its_parametrization_fails_on():
    assert all(2**30 < prime < 2**30.5 for prime in islice(msolve.primes(), 200))
