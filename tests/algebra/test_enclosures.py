"""Both kinds of interval arithmetic must contain the exact values."""

import random
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq

from polylang.algebra.intervals.bounds import Interval, bounding_box, value_range
from polylang.algebra.numbers.rationals import to_fmpq, to_fraction
from polylang.algebra.polynomials.conditions import EQ, GE, Constraint
from polylang.algebra.polynomials.multivariate import ring_of
from polylang.numeric.ranges import Ranges

ring = ring_of("xyz")
x, y, z = ring.gens()


def random_polynomial(rng):
    return ring.from_dict(
        {
            tuple(rng.choice([0, 0, 0, 1, 1, 2, 3]) for _ in range(3)): fmpq(rng.randint(1, 9) * rng.choice([-1, 1]), 7)
            for _ in range(3)
        }
    )


@pytest.mark.parametrize("seed", range(40))
def test_ranges_hold_the_values(seed):
    rng = random.Random(seed)
    p = random_polynomial(rng)
    ends = [
        sorted([rng.uniform(-3, 3), rng.uniform(-3, 3)][: 1 + seed % 2] * 2)[:: 3 if seed % 2 else 1] for _ in range(3)
    ]
    exact = value_range(p, {name: Interval(*map(Fraction, pair)) for name, pair in zip("xyz", ends, strict=True)})
    lower, upper = Ranges([p]).on(*np.array(ends).T[:, :, None])
    for _ in range(30):
        point = [Fraction(a) + (Fraction(b) - Fraction(a)) * Fraction(rng.randint(0, 4), 4) for a, b in ends]
        value = to_fraction(p(*map(to_fmpq, point)))
        assert exact.low <= value <= exact.high
        assert Fraction(lower[0, 0]) <= value <= Fraction(upper[0, 0])


@pytest.mark.parametrize("seed", range(60))
def test_the_bounding_box_keeps_a_planted_point(seed):
    rng = random.Random(seed)
    point = [fmpq(rng.randint(-6, 6), 2) for _ in range(3)]
    polynomials = [random_polynomial(rng) for _ in range(2)] + rng.sample([x, -x, y, -y, z, -z, -(z**2)], 4)
    conditions = [
        Constraint(p - p(*point), EQ) if rng.random() < 0.2 else Constraint(p - p(*point) + rng.randint(0, 2), GE)
        for p in polynomials
    ]
    box = bounding_box(ring, conditions)
    assert all(box[name].low <= to_fraction(value) <= box[name].high for name, value in zip("xyz", point, strict=True))


def test_bounds_pass_through_a_root_and_a_quotient():
    box = bounding_box(
        ring, [Constraint(p, r) for p, r in [(x - 1, GE), (4 - x, GE), (y**2 - x, EQ), (y, GE), (y * z - 1, EQ)]]
    )
    assert (box["y"], box["z"]) == ((1, 2), (Fraction(1, 2), 1))
