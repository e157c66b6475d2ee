"""Sparse polynomial programs with a planted minimum, which no bound may pass.

The objective is a number, plus squares that vanish at a point, plus multiples of constraints that are tight there, all
multiplied out. So that number is the minimum. For every other seed the solver's suggestions are spoiled on purpose, in
a way that makes them promise too much: a bound must then be weaker, but still true.
"""

import contextlib
import random
from collections import Counter
from fractions import Fraction
from itertools import combinations, product
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from flint import fmpq, fmpq_mpoly_ctx

import polylang
from polylang.numeric.cones.guesses import Floats

SECONDS = 60
KINDS = ("free", "box", "balls", "equations", "half-lines", "one long row", "two wells", "typed as squares", "empty")
KINDS += ("corners",)


class Planted(NamedTuple):
    script: str
    optimum: Fraction | None
    """None if no point is feasible."""


def _groups(rng, n):
    """Of variables that meet: a chain, a cycle or a tree."""
    shape, width = rng.choice(["chain", "cycle", "tree"]), rng.choice([2, 2, 3])
    if shape == "tree":
        return [[rng.randrange(i), i] for i in range(1, n)]
    return [[(i + k) % n for k in range(width)] for i in range(n if shape == "cycle" else n - width + 1)]


def _vanishing(rng, offsets, degree):
    """A polynomial with no constant term in these."""
    products = [a * b for a in offsets for b in offsets] if degree == 2 else []
    return sum(rng.randint(-3, 3) * term for term in [*offsets, *rng.sample(products, min(2, len(products)))])


def _tight_constraints(rng, kind, offsets, groups):
    """Polynomials that are zero at the point, each with its relation to zero."""
    if kind == "box":
        return [(rng.choice([-1, 1]) * y, ">=") for y in offsets if rng.random() < 0.5]
    if kind == "half-lines":
        return [(y, ">=") for y in offsets]
    if kind == "balls":
        centres = [[rng.choice([-1, 1, 2]) for _ in group] for group in groups]
        pairs = (zip(group, centre, strict=True) for group, centre in zip(groups, centres, strict=True))
        return [(sum(c * c - (offsets[i] - c) ** 2 for i, c in each), ">=") for each in pairs][::2]
    if kind == "equations":
        return [(offsets[group[-1]] + _vanishing(rng, [offsets[group[0]]], 2), "==") for group in groups[::3]]
    return [(sum(offsets), rng.choice([">=", "=="]))] if kind == "one long row" else []


def on_corners(rng, n):
    """A cubic that is linear in each variable, so that it is least at a corner.

    In each group of five it is near the cut of a complete graph, for which order 2 leaves a gap (Laurent, 2003).
    """
    subsets = [some for i in range(0, n - 4, 4) for k in (1, 2, 3) for some in combinations(range(i, i + 5), k)]
    terms = {some: rng.randint(-3, 3) + 30 * (len(some) == 2) for some in subsets}
    corners = np.array(list(product((-1, 1), repeat=n)))
    least = min(sum(c * corners[:, some].prod(axis=1) for some, c in terms.items()))
    goal = " + ".join(f"{c}*" + "*".join(f"x[{i + 1}]" for i in some) for some, c in terms.items())
    return Planted(f"var x[{n}] in [-1, 1]; minimize {goal} using sparse", Fraction(int(least)))


def draw(seed):
    rng, kind = random.Random(seed), KINDS[seed // 2 % len(KINDS)]
    if kind == "corners":
        return on_corners(rng, rng.choice([5, 5, 9]))
    n, width = rng.randint(5, 14), rng.choice([fmpq(1), fmpq(1), fmpq(1, 10), fmpq(30)])
    variables = fmpq_mpoly_ctx.get(tuple(f"x{i}" for i in range(n))).gens()
    offsets, groups = [x / width - fmpq(rng.randint(-6, 6), 7) for x in variables], _groups(rng, n)
    roots = [_vanishing(rng, [offsets[i] for i in group], rng.choice([1, 2, 2])) for group in groups]
    roots += [y * (y - 1) if kind == "two wells" else rng.choice([y, y * y, y * y + y]) for y in offsets]
    tight, least = _tight_constraints(rng, kind, offsets, groups), fmpq(rng.randint(-999, 999), 3)
    goal = sum(root * root for root in roots) + least + sum(rng.randint(0, 5) * g for g, _ in tight)
    constraints = [f"{g} {relation} 0" for g, relation in tight]
    if kind in ("box", "empty"):
        constraints += [f"-2 <= {y} <= 3" for y in offsets]
    if kind == "empty":  # a product is at most half the sum of the squares
        constraints += [f"{offsets[0] * offsets[1]} >= 1", f"{offsets[0] ** 2 + offsets[1] ** 2} <= 1.9"]
    if kind == "typed as squares":
        goal = " + ".join([str(least), *(f"({root})^2" for root in roots)])
    sense = rng.choice([1, -1])
    script = f"minimize {goal}" if sense > 0 else f"maximize -({goal})"
    script += f" subject to {', '.join(constraints)}" * bool(constraints)
    return Planted(f"{script} using sparse", None if kind == "empty" else sense * Fraction(str(least)))


def _spoiled(error):
    """The Gram matrices lose a part of their first entries, which is where the bound comes from, and all get noise."""
    path, rng = Floats.path, np.random.default_rng(0)

    def spoil(matrix):
        noise = rng.normal(size=matrix.shape) * error**2
        spoilt = matrix + noise + noise.T
        spoilt[0] *= 1 - error
        spoilt[:, 0] *= 1 - error
        return spoilt

    def guesses(*arguments, **options):
        return (guess._replace(primal=list(map(spoil, guess.primal))) for guess in path(*arguments, **options))

    return patch.object(Floats, "path", guesses)


def faults(planted, result):
    if planted.optimum is None:
        yield from ["it has a point of an empty set"] * bool(result.points)
    elif result.status in ("infeasible", "unbounded", "unattained"):
        yield "it denies the planted optimum"
    elif result.lower is not None and result.lower > planted.optimum:
        yield "its lower bound is over the planted optimum"
    elif result.upper is not None and result.upper < planted.optimum:
        yield "its upper bound is under the planted optimum"


def judged(seed):
    """The script, its result, the faults in that, and what to count."""
    planted, is_spoiled = draw(seed), seed % 2
    with _spoiled(10.0 ** -random.Random(seed).randint(2, 9)) if is_spoiled else contextlib.nullcontext():
        result = polylang.run(planted.script, timeout=SECONDS)
    tally = Counter(["problems", KINDS[seed // 2 % len(KINDS)], *["spoiled"] * is_spoiled])
    return planted.script, result, list(faults(planted, result)), tally
