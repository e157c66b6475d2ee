"""Checks an answer by asking z3 about the original problem. It shares no code with polylang's lowering or solvers."""

import operator
from fractions import Fraction
from functools import reduce
from itertools import combinations

import z3
from random_problems import rows_of

import polylang

_HUGE = 10**90
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}
RELATIONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<=": operator.le,
    ">=": operator.ge,
    "<": operator.lt,
    ">": operator.gt,
}


class Undecided(Exception):
    """z3 ran out of effort."""


def number(q):
    return z3.RealVal(str(Fraction(q)))


def determinant(rows):
    minors = ([row[:j] + row[j + 1 :] for row in rows[1:]] for j in range(len(rows)))
    return sum((-1) ** j * rows[0][j] * determinant(minor) for j, minor in enumerate(minors)) if rows else 1


def principal_minors(rows, least=1):
    """A semidefinite matrix has rank under `least` exactly if these vanish."""
    choices = (choice for k in range(least, len(rows) + 1) for choice in combinations(range(len(rows)), k))
    return [determinant([[rows[i][j] for j in choice] for i in choice]) for choice in choices]


class Model:
    def __init__(self, problem, effort):
        self.effort, self.facts = effort, []
        self.variables = {name: z3.Real(name) for name in problem.names}
        if problem.kind == "prove":  # the points of the model are the counterexamples
            self.objective = number(0)
            self.facts.append(z3.Not(self.term(problem.objective)))
        else:
            self.objective = problem.sign * self.term(problem.objective)
        self.facts += [self.term(c) for c in problem.constraints]

    def term(self, e):
        if not isinstance(e, tuple):
            return self.variables[e] if isinstance(e, str) else number(e)
        name = e[0]
        if name == "^":
            return reduce(operator.mul, [self.term(e[1])] * e[2])
        if name == ">>":
            self.matrix = [list(map(self.term, row)) for row in rows_of(e)]
            return z3.And(*(minor >= 0 for minor in principal_minors(self.matrix)))
        a, *others = map(self.term, e[1:])
        if name in ARITHMETIC:
            return reduce(ARITHMETIC[name], others, a)
        b = others[0] if others else -a
        if name in RELATIONS or name == "or":
            return z3.Or(a, b) if name == "or" else RELATIONS[name](a, b)
        u = z3.FreshReal()
        self.facts += {
            "sqrt": [u * u == a, u >= 0],
            "cbrt": [u * u * u == a],
            "/": [u * b == a, b != 0],
            "min": [z3.Or(u == a, u == b), u <= a, u <= b],
        }.get(name, [z3.Or(u == a, u == b), u >= a, u >= b])
        return u

    def possible(self, *more):
        solver = z3.Tactic("qfnra-nlsat").solver()
        solver.set("rlimit", self.effort)
        solver.add(*self.facts, *more)
        if (verdict := solver.check()) == z3.unknown:
            raise Undecided
        return verdict == z3.sat

    def at(self, point):
        return [fact for name, x in point.items() for fact in equal(self.variables[name], x)]

    def rank_below(self, rank):
        return [minor == 0 for minor in principal_minors(self.matrix, rank)] if rank else [z3.BoolVal(False)]


def equal(t, x):
    """That the z3 term `t` is the algebraic number `x`; or lies in it, if it is a certified interval."""
    inside = [t >= number(x.interval[0]), t <= number(x.interval[1])]
    if not isinstance(x, polylang.RealAlgebraic):
        return inside
    return [reduce(lambda value, c: value * t + c, reversed(x.minpoly), number(0)) == 0, *inside]


def faults(problem, result, effort=3_000_000):
    """Yields what is wrong with the result, the quickest checks first. Raises `Undecided` where z3 can't tell."""
    model = Model(problem, effort)
    if result.status in ("infeasible", "proved") or result.count == 0:
        yield from ["a point is feasible"] * model.possible()
        return
    for point in filter(None, [result.witness, *result.points]):
        yield from ["a point is not feasible"] * (not model.possible(*model.at(point)))
    if result.status == "unbounded":
        for s in (0, Fraction(1, 3), 1, 1000) if result.ray else ():
            point = {name: start + result.ray.direction[name] * s for name, start in result.ray.start.items()}
            yield from ["the ray is not feasible"] * (not model.possible(*model.at(point)))
        yield from ["there is a bound"] * (not model.possible(model.objective < -_HUGE))
    elif result.status in ("feasible", "disproved"):
        yield from _rank_faults(model, result) if result.rank is not None else ()
    elif result.guarantee == "certified":
        yield from _bound_faults(model, result, problem.sign)
    elif result.status != "unknown":
        yield from _value_faults(model, result, problem.sign)


def _rank_faults(model, result):
    point = model.at(result.points[0])
    yield from ["the point's rank is higher"] * (not model.possible(*point, *model.rank_below(result.rank + 1)))
    if not any("may not be the least" in note for note in result.notes):
        yield from ["there is a lower rank"] * model.possible(*model.rank_below(result.rank))


def _bound_faults(model, result, sign):
    low, high = (result.lower, result.upper)[::sign]
    if low is not None:
        yield from ["a point is past the bound"] * model.possible(model.objective < number(sign * low))
    if high is not None:
        reach = number(sign * high + Fraction(1, _HUGE))
        yield from ["no point comes up to the bound"] * (not model.possible(model.objective < reach))


def _value_faults(model, result, sign):
    f, t = model.objective, z3.FreshReal()
    value = [t == 0] if result.value is None else equal(t, result.value * sign)
    if result.status == "unattained":
        yield from ["the value is reached"] * model.possible(*value, f <= t)
        yield from ["the value is not approached"] * (not model.possible(*value, f < t + number(Fraction(1, _HUGE))))
        return
    yield from ["there is no point"] * (not result.points)
    yield from ("a point is not optimal" for x in result.points if not model.possible(*value, f == t, *model.at(x)))
    yield from ["there is a lower value"] * model.possible(*value, f < t)
    if result.count is not None:
        yield from ["the points are miscounted"] * (result.count not in ("infinite", len(result.points)))
        others = model.possible(*value, f == t, *(z3.Not(z3.And(*model.at(point))) for point in result.points))
        yield from ["the count is wrong"] * (others != (result.count == "infinite"))
