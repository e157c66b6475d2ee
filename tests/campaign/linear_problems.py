"""Degenerate and badly scaled linear programs, large enough for the sparse method. z3 is the oracle.

Many rows are tight at one planted point, some repeat others, and the cost is often a combination of the tight ones.
Then the variables and rows get units far apart, or the numbers get errors that floating point can't see.
"""

import json
import random
from collections import Counter
from fractions import Fraction as F
from typing import NamedTuple

import z3
from flint import fmpq

import polylang
from polylang.certificates.checking import checked
from polylang.errors import Source
from polylang.proofs.invalid import Invalid

SECONDS = 30
_SIZE, _HEIGHT = 12, 40
_SIGNS = {">=": 1, ">": 1, "<=": -1, "<": -1, "==": 0, "!=": 0}
_X = z3.Reals([f"x{j}" for j in range(_SIZE)])


def _real(q):
    q = q.to_fraction() if isinstance(q, polylang.RealAlgebraic) else q
    return z3.RealVal(str(fmpq(q.numerator, q.denominator)))  # Python refuses to print a long integer


class Term(NamedTuple):
    text: str
    value: z3.ArithRef

    def plus(self, weight, other):
        return Term(f"{self.text} + ({weight})*{other.text}", self.value + _real(weight) * other.value)


def _linear(slopes, constant=0):
    term = Term(f"({constant})", _real(constant))
    for j, c in slopes.items():
        term = term.plus(c, Term(f"x{j}", _X[j]))
    return term


def _kink(kind, a, b):
    """A convex function of two linear ones."""
    greater = z3.If(a.value > b.value, a.value, b.value)
    return {
        "abs": Term(f"abs({a.text})", z3.Abs(a.value)),
        "max": Term(f"max({a.text}, {b.text})", greater),
        "min": Term(f"(-min({a.text}, {b.text}))", greater - a.value - b.value),
    }[kind]


class Row(NamedTuple):
    left: Term
    relation: str
    right: F

    @property
    def excess(self):
        return self.left.value - _real(self.right)

    @property
    def holds(self):
        e = self.excess
        return {">=": e >= 0, ">": e > 0, "<=": e <= 0, "<": e < 0, "==": e == 0, "!=": e != 0}[self.relation]


class Case:
    def __init__(self, rng):
        self._rng, self._spread = rng, rng.choice([0, 0, 7, 25, 400])
        self._error = 0 if self._spread else rng.choice([0, F(1, 10**11), F(1, 10**30)])
        self._units = [self._unit() for _ in _X]
        self._point = [rng.randint(-1, 2) / unit for unit in self._units]
        self._kinks, self._tight = rng.choice([0, 0, 3]), []
        self._relations = ["<=", ">="] * 8 + rng.choice([[], ["=="], ["==", "<", ">"], ["<", "!="]])
        self._slacks = rng.choice([[0, 0, 1], [0, 1, 1, 2], [0] * 10 + [1] * 20 + [-1]])
        self._is_a_cone = rng.random() < 0.3
        self.bounds = [self._ends(j) for j in range(_SIZE)]
        self.rows = [self._row() for _ in range(_HEIGHT)]
        self.sense = rng.choice([1, -1])
        self.objective = _linear({}, rng.randint(-3, 3)).plus(self.sense * self._unit(), self._goal())

    def _unit(self):
        return F(10) ** self._rng.randint(-self._spread, self._spread)

    def _blurred(self, c):
        return c + self._error * self._rng.choice([-1, 0, 0, 0, 1])

    def _ends(self, j):
        gaps = [self._rng.choice([None, None, 0, 1]), self._rng.choice([None, None, None, 0, 2])]
        sides = zip((-1, 1), gaps, strict=True)
        return [None if gap is None else self._point[j] + sign * gap / self._units[j] for sign, gap in sides]

    def _slopes(self):
        places = self._rng.sample(range(_SIZE), self._rng.choice([1, 2, 2, 3, 4]))
        return {j: self._blurred(self._rng.choice([-2, -1, 0, 1, 1, 1, 3])) * self._units[j] for j in places}

    def _at_the_point(self, slopes):
        return sum(c * self._point[j] for j, c in slopes.items())

    def _bent(self):
        """It has its kink at the planted point, and is zero there."""
        a, b = (_linear(slopes, -self._at_the_point(slopes)) for slopes in (self._slopes(), self._slopes()))
        return _kink(self._rng.choice(["abs", "max", "min"]), a, b)

    def _row(self):
        rng, scale = self._rng, self._unit()
        sign = _SIGNS[relation := rng.choice(self._relations)]
        slopes = rng.choice(self._tight) if self._tight and rng.random() < 0.15 else self._slopes()
        if self._is_a_cone and sign:  # all the variables can rise
            slopes = {j: sign * abs(c) for j, c in slopes.items()}
        slack = rng.choice(self._slacks)
        if sign and not slack:
            self._tight.append({j: sign * c for j, c in slopes.items()})
        left = _linear({j: scale * c for j, c in slopes.items()})
        if sign and rng.random() < self._kinks / _HEIGHT:
            left = left.plus(-sign * scale, self._bent())
        level = self._at_the_point(slopes) - (sign * self._blurred(slack) if relation != "!=" else slack)
        return Row(left, relation, scale * level)

    def _goal(self):
        rng, total = self._rng, Counter()
        for slopes in rng.sample(self._tight, min(len(self._tight), rng.choice([2, 5, 20]))):
            total.update(slopes)
        total.update(rng.choice([{}, self._slopes()]))
        goal = _linear({j: total[j] + self._blurred(0) for j in range(_SIZE)})
        for _ in range(self._kinks):
            goal = goal.plus(rng.choice([0, 1, 1]), self._bent())
        return goal._replace(text=f"({goal.text})")

    @property
    def domains(self):
        lower = [x >= _real(low) for x, (low, _) in zip(_X, self.bounds, strict=True) if low is not None]
        return lower + [x <= _real(high) for x, (_, high) in zip(_X, self.bounds, strict=True) if high is not None]

    def __str__(self):
        lines = []
        for x, (low, high) in zip(_X, self.bounds, strict=True):
            lines.append(
                f"var {x} in {'(-inf' if low is None else f'[{low}'}, {'inf)' if high is None else f'{high}]'}"
            )
        lines.append(f"{'minimize' if self.sense > 0 else 'maximize'} {self.objective.text} subject to")
        lines += (f"    r{i}: {row.left.text} {row.relation} {row.right}" for i, row in enumerate(self.rows))
        return "\n".join(lines)


def _is_possible(*conditions):
    solver = z3.SolverFor("QF_LRA")
    solver.add(*conditions)
    verdict = solver.check()
    assert verdict != z3.unknown, "linear arithmetic is decidable"
    return verdict == z3.sat


def _at(point):
    return [x == _real(point[str(x)]) for x in _X]


def _weighted(rows, weights):
    return z3.Sum([_real(y) * row.excess for row, y in zip(rows, weights, strict=True)])


def _has_a_wrong_sign(rows, weights, sense):
    pairs = zip(rows, weights, strict=True)
    return any(y * sense * _SIGNS[row.relation] < 0 or (y and row.relation == "!=") for row, y in pairs)


def _faults_of_a_conflict(case, result):
    members = [case.rows[int(each.name[1:])].holds for each in result.conflict]
    if _is_possible(*case.domains, *members):
        yield "its conflict has a point"
    others = ([*members[:k], *members[k + 1 :]] for k in range(len(members)))
    if not result.notes and not all(_is_possible(*case.domains, *rest) for rest in others):
        yield "a member of its conflict can be left out"
    if (weights := result.farkas) is not None:
        total = _weighted(case.rows, weights)
        is_strict = any(y and row.relation in ("<", ">") for row, y in zip(case.rows, weights, strict=True))
        if _has_a_wrong_sign(case.rows, weights, 1) or _is_possible(
            *case.domains, total > 0 if is_strict else total >= 0
        ):
            yield "Farkas's multipliers prove nothing"


def _faults_of_a_ray(case, ray, feasible):
    t = z3.Real("t")
    along = [x == _real(ray.start[str(x)]) + t * _real(ray.direction[str(x)]) for x in _X]
    if _is_possible(t >= 0, *along, z3.Not(feasible)):
        yield "its ray leaves the feasible set"
    # The goal is convex and piecewise linear, so it has no bound if it falls beyond every kink.
    far = [[(x, _real(ray.start[str(x)] + k * 10**9000 * ray.direction[str(x)])) for x in _X] for k in (1, 2)]
    first, second = (z3.substitute(case.sense * case.objective.value, *point) for point in far)
    if _is_possible(second >= first):
        yield "the goal does not fall along its ray"


def _faults_of_an_optimum(case, result, feasible):
    gap, point = case.sense * (case.objective.value - _real(result.value)), result.points[0]
    if not _is_possible(feasible, gap == 0, *_at(point)):
        yield "its point is infeasible, or has another value"
    if _is_possible(feasible, gap < 0):
        yield "there is a better point"
    has_others = _is_possible(feasible, gap == 0, z3.Not(z3.And(_at(point))))
    if result.count not in (None, "infinite" if has_others else 1):
        yield "its count is wrong"
    if _has_a_wrong_sign(case.rows, result.multipliers, case.sense):
        yield "a multiplier has the wrong sign"
    moves = [_real(result.reduced_costs[str(x)]) * (x - _real(point[str(x)])) for x in _X]
    if _is_possible(gap < case.sense * (_weighted(case.rows, result.multipliers) + z3.Sum(moves))):
        yield "its point does not minimize the Lagrangian"
    if any(_is_possible(*case.domains, case.sense * move < 0) for move in moves):
        yield "a reduced cost has the wrong sign"


def faults(case, result):
    feasible = z3.And(*case.domains, *(row.holds for row in case.rows))
    if result.status == "infeasible":
        yield from _faults_of_a_conflict(case, result)
    elif result.status == "unbounded" and result.ray:
        yield from _faults_of_a_ray(case, result.ray, feasible)
    elif result.status == "optimal" and result.guarantee == "exact":
        yield from _faults_of_an_optimum(case, result, feasible)
    elif result.status == "unattained":
        gap = case.sense * (case.objective.value - _real(result.value))
        if _is_possible(feasible, gap <= 0) or not _is_possible(feasible, gap < _real(F(1, 10**4000))):
            yield "its infimum is attained, or is another"


def certificate_faults(result):
    """The checker must accept the proof of a bound, or of there being no point, and it must trust nothing."""
    if result.status != "infeasible" and result.value is None:
        return
    if any(step["rule"] == "trusted" for step in json.loads(result.certificate)["theorems"][0]["steps"]):
        yield "its bound has no proof"
    try:
        checked(Source("", result.certificate))
    except Invalid as error:
        yield f"its certificate fails: {error}"


def judged(seed):
    """The script, its result, the faults in that, and what to count."""
    case = Case(random.Random(f"linear {seed}"))
    result = polylang.Session(certificates=True).run(script := str(case), timeout=SECONDS)
    found = [*faults(case, result), *(() if "!=" in script else certificate_faults(result))]
    return script, result, found, Counter(["problems", str(result.status)])
