"""The arithmetic under decomposition, against SymPy and against numbers that are known."""

import pickle
import random

import pytest
import sympy
from flint import arb, ctx, fmpq

from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.polynomials import sentences as logic
from polylang.algebra.polynomials.descartes import isolating_spans
from polylang.algebra.polynomials.irreducible import coefficients_at, factors_of
from polylang.algebra.polynomials.multivariate import ring_of
from polylang.algebra.polynomials.subresultants import subresultants
from polylang.algebra.polynomials.towers import between, compare
from polylang.methods.cylindrical.decomposition.samples import Bound, Sample
from polylang.methods.cylindrical.logic.learning import Learner

RING = ring_of(["x", "y", "z"])
x, y, z = RING.gens()
TWO = RealAlgebraic(2).root(2)


def factor(p):
    [found] = factors_of(p)
    return found


def tower(*sections):
    sample = Sample(RING)
    for p, position in sections:
        sample = sample.child(Bound(factor(p), position))
    return sample


@pytest.mark.parametrize("seed", range(12))
def test_the_last_subresultant_is_the_resultant(seed):
    rng = random.Random(seed)
    p, q = (
        y**d + sum(rng.randint(-3, 3) * x**i * y**j for i in range(2) for j in rng.sample(range(d), 2)) for d in (6, 4)
    )
    a, b = (
        sympy.Poly.from_dict({m: int(c) for m, c in each.to_dict().items()}, sympy.symbols("x y z")) for each in (p, q)
    )
    expected = sympy.resultant(a.as_expr(), b.as_expr(), sympy.Symbol("y")).subs("x", 7)
    last = subresultants(coefficients_at(p, 1), coefficients_at(q, 1))[-1]
    assert (abs(int(last[0](7, 0, 0))) if len(last) == 1 else 0) == abs(expected)


def test_zero_is_told_from_the_very_small():
    point = tower((x**2 - 2, 1), (y**2 - 3 - 2 * x, 1))  # y = 1 + x
    assert point.sign(factor(y - x - 1)) == 0
    assert point.sign(factor(10**200 * (x + 1 - y) + 1)) == 1
    assert point.exactly(1) == 1 + TWO


def test_a_multiple_root_over_a_tower_counts_once():
    base = tower((x**2 - 2, 1), (y**2 - x, 1))
    roots = base.roots(factor((z - y) ** 2 * (z + 1) + y**4 - 2))
    assert [base.tower.exactly(each, 2) for each in roots] == [-1, TWO.root(2)]
    assert compare(roots[0], fmpq(-1)) == 0 and -1 < between(*roots) < fmpq(119, 100)


def test_a_polynomial_that_is_zero_over_a_point_has_lazards_roots():
    base = tower((x, 0), (y, 0))
    assert base.roots(factor(y * z - x)) == [0] and base.roots(factor(x * z - y)) == []


def test_a_sample_travels():
    assert pickle.loads(pickle.dumps(tower((x**2 - 2, 0), (y - x**3, 0)))).exactly(1) == -2 * TWO


def test_balls_isolate_simple_roots_and_give_up_on_a_double_one():
    with ctx.workprec(128):
        spans = isolating_spans([-arb.pi(), arb(0), arb(1)])
        assert [low < way * fmpq(177, 100) < high for (low, high), way in zip(spans, (-1, 1), strict=True)] == [
            True
        ] * 2
        assert isolating_spans([arb.pi() ** 2, -2 * arb.pi(), arb(1)]) is None


@pytest.mark.parametrize("seed", range(10))
def test_a_learned_formula_fits_its_table(seed):
    rng, features = random.Random(seed), [(factor(p),) for p in (x, y, z)]
    rows = [(a, b, c) for a in range(3) for b in range(3) for c in range(3)]
    columns = {
        f: [sum(1 << k for k, row in enumerate(rows) if row[i] == s) for s in range(3)] for i, f in enumerate(features)
    }
    wanted, learner = rng.getrandbits(27), Learner(columns)
    assert learner.points(learner.learned(wanted, 2**27 - 1 - wanted)) & (2**27 - 1) == wanted
    simple = logic.both(logic.atom(x, logic.POSITIVE), logic.atom(z, logic.NOT_ZERO))
    points = learner.points(simple)
    assert learner.learned(points, 2**27 - 1 - points).size == 2
