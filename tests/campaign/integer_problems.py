"""Small linear models with integers, whose every vertex is listed in exact arithmetic.

The list judges the answer, and each row that presolve, probing and every kind of cut derive.
"""

import contextlib
import math
import random
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import combinations, product
from unittest.mock import patch

import numpy as np
from flint import fmpq, fmpq_mat
from linear_problems import certificate_faults

import polylang
from polylang.compiler.query import compile_query
from polylang.errors import Source as Script
from polylang.methods.branching.integer.cliques import Conflicts
from polylang.methods.branching.integer.incumbent import Incumbent
from polylang.methods.branching.integer.log import Branch
from polylang.methods.branching.integer.model import Model
from polylang.methods.branching.integer.probing import probe
from polylang.methods.branching.integer.program import Program
from polylang.methods.branching.integer.relaxation import NoPoint, Relaxation
from polylang.methods.branching.integer.rows import Source
from polylang.methods.branching.integer.separation import Separator
from polylang.model.problem import Problem as Posed
from polylang.syntax.parser import parse

SECONDS = 60
FAR = 10**12
"""The list takes this for the end of a continuous variable that has none."""
_ROUNDS = 3
_HOLDS = {"<=": lambda a, b: a <= b, "<": lambda a, b: a < b, "==": lambda a, b: a == b}


def _dot(weights, point):
    return sum((c * x for c, x in zip(weights, point, strict=True) if c), fmpq(0))


@dataclass(frozen=True)
class Problem:
    """To minimize the costs. The integers come first, and each row is its weights, a relation and a level."""

    ranges: list
    intervals: list
    rows: list
    costs: list

    @property
    def names(self):
        return [f"n{j}" for j in range(len(self.ranges))] + [f"x{j}" for j in range(len(self.intervals))]

    def __str__(self):
        def written(weights):
            return " + ".join(f"({c})*{name}" for c, name in zip(weights, self.names, strict=True))

        parts = [f"n{j} in {each.start}..{each.stop - 1}" for j, each in enumerate(self.ranges)]
        for j, (low, high) in enumerate(self.intervals):
            parts += [f"x{j} >= {low}"] * (low is not None) + [f"x{j} <= {high}"] * (high is not None)
        parts += [f"{written(weights)} {relation} {level}" for weights, relation, level in self.rows if any(weights)]
        return f"minimize {written(self.costs)} subject to {', '.join(parts)}"

    @cached_property
    def vertices(self):
        """For each choice of the integers, the vertices of the polytope that the continuous variables are left with."""
        whole, size = len(self.ranges), len(self.intervals)
        rows = [row for row in self.rows if any(row[0])]
        for j, (low, high) in enumerate(self.intervals):
            axis = [fmpq(k == whole + j) for k in range(whole + size)]
            rows += [
                (axis, "<=", FAR if high is None else high),
                ([-c for c in axis], "<=", FAR if low is None else -low),
            ]
        pure, mixed = ([row for row in rows if any(row[0][whole:]) == is_mixed] for is_mixed in (False, True))
        squares = (
            (tight, fmpq_mat([mixed[i][0][whole:] for i in tight])) for tight in combinations(range(len(mixed)), size)
        )
        inverses = [(tight, square.inv().tolist()) for tight, square in squares if square.det()] if size else [((), [])]
        found = []
        for choice in product(*self.ranges):
            if all(_HOLDS[relation](_dot(weights[:whole], choice), level) for weights, relation, level in pure):
                rests = [level - _dot(weights[:whole], choice) for weights, _, level in mixed]
                corners = {
                    tuple(_dot(line, [rests[i] for i in tight]) for line in inverse) for tight, inverse in inverses
                }
                for x in corners:
                    if all(
                        _HOLDS[row[1]](_dot(row[0][whole:], x), rest) for row, rest in zip(mixed, rests, strict=True)
                    ):
                        found.append((*map(fmpq, choice), *x))
        return found


def _numbers(rng):
    """A source of weights: whole, in tenths or thirds, with sixteen digits, or of very different sizes."""
    blur = rng.choice([lambda: 1] * 4 + [
        lambda: fmpq(rng.randint(5, 15), 10),
        lambda: fmpq(rng.randint(1, 5), 3),
        lambda: 1 + fmpq(rng.randint(-3, 3), 10**16),
        lambda: 1 + fmpq(rng.randint(-1, 1), 10**8),
        lambda: fmpq(10) ** rng.choice([-3, 0, 0, 0, 5]),
    ])  # fmt: skip
    return lambda low, high: fmpq(rng.randint(low, high)) * blur()


def _packing(rng, number):
    """Knapsacks and conflicts among binaries, some of which are negated."""
    size = rng.randint(6, 9)
    signs, rows = [rng.choice([1, 1, 1, -1]) for _ in range(size)], []
    for _ in range(rng.randint(1, 3)):
        weights = [number(2, 20) * (rng.random() < 0.8) for _ in range(size)]
        rows.append((weights, sum(weights) * rng.randint(3, 7) / 10))
    for pair in rng.sample(list(combinations(range(size), 2)), rng.choice([0, size, 2 * size])):
        rows.append(([fmpq(j in pair) for j in range(size)], 1))
    rows = [
        ([s * c for s, c in zip(signs, w, strict=True)], "<=", b - _dot(w, [s < 0 for s in signs])) for w, b in rows
    ]
    return Problem([range(2)] * size, [], rows, [-s * number(1, rng.choice([1, 20])) for s in signs])


def _flows(rng, number):
    """Arcs with fixed charges, into and out of a node or two."""
    arcs, rows = 3, []
    for j in range(arcs):
        weights = [fmpq(0)] * (2 * arcs + 1)
        weights[j], weights[arcs + 1 + j] = -number(4, 15), fmpq(1)
        rows.append((weights, "<=", fmpq(0)))
    for _ in range(rng.randint(1, 2)):
        flows = [
            fmpq(rng.choice([-1, -1, -1, 1, 0])) * (number(1, 1) if rng.random() < 0.3 else 1) for _ in range(arcs)
        ]
        rows.append(([*[fmpq(0)] * arcs, -number(0, 4), *flows], rng.choice(["<=", "=="]), -number(3, 14)))
    costs = [*(number(3, 30) for _ in range(arcs + 1)), *(number(0, 3) for _ in range(arcs))]
    return Problem([range(rng.choice([2, 2, 3])) for _ in range(arcs + 1)], [(0, None)] * arcs, rows, costs)


def _general(rng, number):
    """Dense rows that hold, or all but hold, at some point. A continuous variable may lack either end."""
    ranges = [range(low := rng.randint(-3, 1), low + rng.randint(2, 5)) for _ in range(rng.randint(2, 4))]
    ends = [(rng.choice([0, -number(0, 3), None]), rng.choice([number(1, 6), None])) for _ in range(rng.randint(0, 2))]
    point, rows = [*map(rng.choice, ranges), *(fmpq(rng.randint(0, 2), 3) for _ in ends)], []
    for _ in range(rng.randint(2, 5)):
        weights = [number(-7, 7) * (rng.random() < 0.8) for _ in point]
        relation = rng.choice(["<=", "<=", "<=", "==", "<=" if any(weights[len(ranges) :]) else "<"])
        rows.append((weights, relation, _dot(weights, point) + number(-1, 6) * (relation != "==")))
    return Problem(ranges, ends, rows, [number(-5, 5) * (rng.random() < 0.8) for _ in point])


def draw(rng):
    return rng.choice([_packing, _flows, _general, _general])(rng, _numbers(rng))


def _exactly(x):
    return fmpq(*Fraction(x).as_integer_ratio())


def faults(problem, result):
    if result.guarantee != "exact":
        yield f"the answer is {result.status}, and not exact"
    elif not problem.vertices or result.status == "infeasible":
        yield from [f"enumeration finds {len(problem.vertices)} points"] * (
            bool(problem.vertices) == (result.status == "infeasible")
        )
    else:
        yield from _optimum_faults(problem, result)


def _optimum_faults(problem, result):
    least = min(_dot(problem.costs, point) for point in problem.vertices)
    best = [point for point in problem.vertices if _dot(problem.costs, point) == least]
    if result.status == "unbounded":
        yield from ["enumeration finds a bound"] * any(FAR not in map(abs, point) for point in best)
    elif result.value != Fraction(int(least.p), int(least.q)):
        yield f"enumeration gives {least}"
    elif result.count is not None:
        is_finite = len({point[: len(problem.ranges)] for point in best}) == len(best)
        if result.count != (count := len(best) if is_finite else "infinite"):
            yield f"enumeration counts {count}"


def _excludes_a_point(rows, points):
    """Floats pick the points that are near to a side, and exact arithmetic judges those."""
    floats, matrix = np.array(points, float), rows.matrix
    for i in np.flatnonzero(rows.sources != Source.ROUNDED):
        columns, weights = matrix.columns[matrix.span(i)], matrix.weights[matrix.span(i)]
        for sign, side in zip((-1, 1), rows.sides[:, i].tolist(), strict=True):
            doubt = 1e-9 * np.abs(floats[:, columns]) @ np.abs(weights)
            for k in np.flatnonzero(sign * (floats[:, columns] @ weights - side) >= -doubt):
                if sign * (_dot(map(_exactly, weights), [points[k][j] for j in columns]) - _exactly(side)) > 0:
                    return True
    return False


def _is_outside(box, points):
    sides = zip(*box.tolist(), zip(*points, strict=True), strict=True)
    return any(
        (math.isfinite(low) and min(xs) < _exactly(low)) or (math.isfinite(high) and max(xs) > _exactly(high))
        for low, high, xs in sides
    )


def _derivations(model, seed):
    """Each kind of row with the box that goes with it, through a few rounds of cuts with no cutoff."""
    incumbent = Incumbent(model)
    relaxation = Relaxation.of(model, incumbent.unit, incumbent.steps, Branch()).presolved(math.inf)
    yield "presolve", relaxation.rows, relaxation.box
    conflicts = Conflicts(model.size)
    box, implied_bounds = probe(relaxation, math.inf, np.flatnonzero(relaxation.is_binary), conflicts, math.inf)
    relaxation = relaxation._replace(box=box).presolved(math.inf)
    yield "probing", relaxation.rows, relaxation.box
    program, separator = Program(relaxation), Separator(relaxation, conflicts, implied_bounds, seed)
    for _ in range(_ROUNDS):
        if (point := program.solve(relaxation.box).point) is None:
            return
        yield from ((kind, cuts, box) for kind, cuts in separator.candidates(program, relaxation.box, point).items())
        yield "chosen", (chosen := separator.cuts(program, relaxation.box, point)), box
        program.change_rows(np.ones(program.rows.height, bool), chosen)


def row_faults(problem, seed, tally):
    """It counts the rows of each kind in the tally."""
    [statement] = parse(Script("", str(problem)))
    model = Model.of(Posed.of(compile_query(statement.value, {}, {}, {})))
    points = [[point[problem.names.index(name)] for name in model.names] for point in problem.vertices]
    try:
        with np.errstate(all="ignore"):
            derived = list(_derivations(model, seed))
    except NoPoint:
        yield from ["presolve or probing finds no point"] * bool(points)
        return
    for kind, rows, box in derived if points else ():
        tally[f"rows: {kind}"] += rows.height
        if _excludes_a_point(rows, points) or _is_outside(box, points):
            yield f"a feasible point is lost by: {kind}"


def judged(seed):
    """For two seeds in three HiGHS suggests no point, and for one of those there are no cuts, so the tree has work."""
    problem, here = draw(random.Random(seed)), "polylang.methods.branching.integer"
    with contextlib.ExitStack() as stack:
        if seed % 3:
            stack.enter_context(patch(f"{here}.findings.scouting", lambda *_: (point for point in ())))
        if seed % 3 == 2:
            stack.enter_context(patch(f"{here}.root._MOST_ROUNDS", 0))
        result = polylang.Session(certificates=True).run(f"{problem} using branching", timeout=SECONDS)
    tally = Counter(problems=1, counted=result.count is not None)
    return (
        problem,
        result,
        [*faults(problem, result), *certificate_faults(result), *row_faults(problem, seed, tally)],
        tally,
    )
