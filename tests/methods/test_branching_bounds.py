"""What branch and bound rests on: every enclosure, envelope and cut holds, by Arb or by exact arithmetic."""

import itertools
import random

import numpy as np
import pytest
from flint import arb, ctx, fmpq
from programs import query_of

from polylang.expressions.expression import variable
from polylang.expressions.functions import FUNCTIONS
from polylang.expressions.scalars import elementary
from polylang.methods.branching.bounding import envelopes
from polylang.methods.branching.bounding.duals import narrow_by_duals
from polylang.methods.branching.bounding.linearization import chord
from polylang.methods.branching.tree import course, root
from polylang.methods.branching.tree.search import Search
from polylang.numeric import intervals as pairs
from polylang.numeric.curves import ABS, POWER, curves_of
from polylang.numeric.intervals import exactly
from polylang.numeric.jets import BallJets
from polylang.numeric.recording import Recording
from polylang.reductions.presolve.problems import presolved

EXPONENTS = [
    fmpq(*p) for p in [(2, 1), (3, 1), (7, 1), (-1, 1), (-2, 1), (1, 2), (1, 3), (2, 3), (5, 3), (-71, 20), (-1, 3)]
]
EXPONENTS += [fmpq(891136, 10**6), fmpq(10**17 + 1, 10**17), fmpq(10**17 - 2, 10**17 + 1)]
KINDS = [(POWER, p) for p in EXPONENTS] + [(name, fmpq(1)) for name in (ABS, *FUNCTIONS)]


@pytest.fixture(autouse=True)
def _quiet_and_precise():
    with np.errstate(all="ignore"), ctx.workprec(400):
        yield


def true_value(kind, p, x):
    """None where it is undefined."""
    if kind == POWER:
        if x == 0 or (x < 0 and p.q % 2 == 0):
            return arb(0) if x == 0 and p > 0 else None
        return abs(arb(x)) ** arb(p) * (-1 if x < 0 and p.p % 2 else 1)
    return y if (y := abs(arb(x)) if kind == ABS else FUNCTIONS[kind].ball(arb(x))).is_finite() else None


def true_derivatives(kind, p, x):
    """By central differences, with steps so short that 60 digits are right."""
    h = arb(abs(x) or 1) * arb(2) ** -110
    left, y, right = (true_value(kind, p, x + k * h) for k in (-1, 0, 1))
    if x == 0 or None in (left, y, right):
        return ()
    slack = arb(0, 1e-60) * (1 + abs(y) / x / x)
    return (right - left) / (2 * h) * arb(1, 1e-50) + slack, (right - 2 * y + left) / h / h * arb(1, 1e-40) + slack


def intervals(rng, domain=(-np.inf, np.inf), count=150):
    """Of every size, thin, through zero, ending at zero, and endless; each with points inside."""
    for _ in range(count):
        centre = rng.choice([0, 1, 1, -1]) * 10 ** rng.uniform(-8, 2.5)
        width = 10 ** rng.uniform(-13, 2) * (abs(centre) or 1)
        low, high = centre - rng.choice([0, width]), centre + rng.choice([0, width, width])
        low, high = np.clip([low, high], *domain).tolist()
        inside = [low, high, *(min(max(rng.uniform(low, high), low), high) for _ in range(6))]
        if rng.random() < 0.15 and domain[1] == np.inf:
            high, inside = np.inf, [*inside, high + 1, 2 * abs(high) + 300]
        elif rng.random() < 0.1 and domain[0] == -np.inf:
            low, inside = -np.inf, [*inside, low - 1, -2 * abs(low) - 300]
        yield np.array([low, high], dtype=float).reshape(2, 1, 1), inside


def is_outside(value, ends):
    return value < float(ends[0]) or value > float(ends[1])


@pytest.mark.parametrize(("kind", "p"), KINDS, ids=str)
def test_functions(kind, p):
    curves, rng, checked = curves_of([(kind, p)]), random.Random(f"{kind} {p}"), 0
    for x, inside in intervals(rng, [np.ravel(end)[0] for end in curves.domain]):
        image, shape, derivatives = (
            curves.image(x),
            curves.convexity(x).item(),
            (curves.slopes(x), curves.curvatures(x)),
        )
        lines = envelopes.curve_lines(curves, x, np.reshape(inside[-envelopes.REMEMBERED :], (-1, 1, 1)))
        slope_of_chord, rests = chord(curves, x, np.array(inside[2]))
        for point in inside:
            if (y := true_value(kind, p, point)) is None:
                continue
            assert not is_outside(y, image.ravel()), (x, point)
            for order, (true, found) in enumerate(zip(true_derivatives(kind, p, point), derivatives, strict=False)):
                assert not is_outside(true, found.ravel()), (x, point, order)
                assert not (order and true * shape < 0), (x, point)
            near = np.array([pairs.below(y.lower().fmpq()), pairs.above(y.upper().fmpq())]).reshape(2, 1, 1)
            assert not is_outside(point, curves.preimage(near, x).ravel()), (x, point)
            assert not is_outside(y - arb(slope_of_chord.item()) * (arb(point) - inside[2]), rests.ravel()), (x, point)
            for slope, sides in zip(lines.slopes.ravel(), lines.sides.reshape(2, -1).T, strict=True):
                assert not is_outside(y - arb(float(slope)) * point, sides), (x, point, slope)
                checked += np.isfinite(sides).any()
    assert checked > 1000


@pytest.mark.parametrize("name", FUNCTIONS)
def test_balls_have_the_derivatives_of_each_entry(name):
    recording = Recording("x", [elementary(name, variable("x"))])
    for x in (0.01, 0.3, 0.9) if FUNCTIONS[name].domain[1] > 0 else (-0.01, -0.3):
        [jet] = BallJets(recording, [arb(x)], 2).outputs
        slope, curvature = true_derivatives(name, 1, x)
        assert jet.gradient[0].overlaps(slope) and jet.hessian[0, 0].overlaps(curvature)
        assert jet.hessian[0, 0].rad() < 1e-100


def test_products_and_quotients():
    rng = random.Random(0)
    for (x, xs), (y, ys) in zip(intervals(rng, count=400), intervals(rng, count=400), strict=True):
        planes = envelopes.product_planes(x, y)
        for a, b in zip(xs, rng.sample(ys, len(ys)), strict=False):
            z = arb(a) * b
            near = np.array([pairs.below(z.lower().fmpq()), pairs.above(z.upper().fmpq())]).reshape(2, 1, 1)
            assert not is_outside(z, pairs.product(x, y).ravel()) and not is_outside(a, pairs.quotient(near, y).ravel())
            for (s, t), sides in zip(planes.slopes.reshape(2, -1).T, planes.sides.reshape(2, -1).T, strict=True):
                assert not is_outside(z - arb(float(s)) * a - arb(float(t)) * b, sides)


def test_any_multipliers_are_safe():
    """Its minimum is 1/3 + 1/7, which no float is. The free variable needs the exact repair."""
    search = Search(presolved(query_of("minimize x + y + z st 3x >= 1 + z, 7y >= 1 - z, z + x >= 1/3, y <= 9")), 2**20)
    graph, relaxation, rng = search.graph, search.bounder.relaxation, np.random.default_rng(0)
    batch = search.batch_of([search.root] * 200)
    programs = relaxation.on(batch.boxes, batch.tangents)
    found = search.bounder.simplex.solve(programs, batch.boxes, batch.bases, np.full(200, graph.goal), np.ones(200))
    duals = found.duals + rng.normal(size=found.duals.shape) * 10.0 ** rng.uniform(-18, 0, 200) * (np.arange(200) > 0)
    narrow_by_duals(relaxation, programs, duals, batch.boxes)
    bounds = batch.boxes[0, graph.goal]
    assert all(bound == -np.inf or exactly(bound) <= fmpq(10, 21) for bound in bounds.tolist())
    assert bounds[0] == pytest.approx(10 / 21, rel=1e-13)


@pytest.mark.parametrize("seed", range(5))
def test_cuts_keep_every_integer_point(seed):
    rng, names = random.Random(seed), [f"x{i}" for i in range(5)]
    rows, gains = [[rng.randint(-9, 30) for _ in names] for _ in range(3)], [rng.randint(1, 40) for _ in names]
    listed = f"[{', '.join(names)}]"
    query = query_of(f"maximize dot({gains}, {listed}) st {rows}*{listed} <= 70.5, {listed} in 0..4")
    search = Search(presolved(query), 2**20)
    search.finder.consider = lambda *_: None  # with no cutoff, no feasible point may go
    list(course.opening(search))
    cuts = root._cut_off(search, root._bounded(search))
    assert cuts
    for x in itertools.product(range(5), repeat=5):
        if all(np.dot(row, x) <= 70 for row in rows):
            z = {**dict(enumerate(x)), search.graph.one: 1}
            z[search.graph.goal] = -int(np.dot(gains, x)) * search.graph.goal_scale
            assert all(sum(c * z[j] for j, c in cut.form.items()) >= 0 for cut in cuts)
