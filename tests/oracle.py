"""Checks an answer by asking z3 about the original problem. It shares no code with polylang's lowering or solvers."""

import operator
from fractions import Fraction
from functools import reduce

import z3

_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_RELATIONS = {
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


class Model:
    def __init__(self, problem, effort):
        self.effort, self.facts = effort, []
        self.variables = {name: z3.Real(name) for name in problem.names}
        self.sign = -1 if problem.kind == "maximize" else 1
        self.objective = self.sign * self.term(problem.objective)
        self.facts += [self.term(c) for c in problem.constraints]

    def term(self, e):
        if not isinstance(e, tuple):
            return self.variables[e] if isinstance(e, str) else number(e)
        name = e[0]
        if name == "^":
            return reduce(operator.mul, [self.term(e[1])] * e[2])
        a, *others = map(self.term, e[1:])
        if name in _ARITHMETIC:
            return reduce(_ARITHMETIC[name], others, a)
        b = others[0] if others else -a
        if name in _RELATIONS or name == "or":
            return z3.Or(a, b) if name == "or" else _RELATIONS[name](a, b)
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


def equal(t, x):
    """That the z3 term `t` is the algebraic number `x`."""
    low, high = x.interval
    return [
        reduce(lambda value, c: value * t + c, reversed(x.minpoly), number(0)) == 0,
        t >= number(low),
        t <= number(high),
    ]


def faults(problem, result, effort=3_000_000):
    """What is wrong with the result. Raises `Undecided` if z3 can't tell."""
    model = Model(problem, effort)
    f, t = model.objective, z3.FreshReal()
    if result.status == "infeasible" or result.count == 0:
        return ["a point is feasible"] * model.possible()
    found = ["the witness is not feasible"] * (
        result.witness is not None and not model.possible(*model.at(result.witness))
    )
    if result.status == "unbounded":
        if result.ray:
            for s in (0, Fraction(1, 3), 1, 1000):
                point = {name: start + result.ray.direction[name] * s for name, start in result.ray.start.items()}
                found += ["the ray is not feasible"] * (not model.possible(*model.at(point)))
        return found + ["there is a bound"] * (not model.possible(f < -(10**90)))
    value = [t == 0] if result.value is None else equal(t, result.value * model.sign)
    if result.status == "unattained":
        found += ["the value is reached"] * model.possible(*value, f <= t)
        return found + ["the value is not approached"] * (
            not model.possible(*value, f < t + number(Fraction(1, 10**90)))
        )
    found += ["there is no point"] * (not result.points)
    found += [
        "a point is not optimal" for point in result.points if not model.possible(*value, f == t, *model.at(point))
    ]
    found += ["there is a lower value"] * model.possible(*value, f < t)
    if result.count is not None:
        others = model.possible(*value, f == t, *(z3.Not(z3.And(*model.at(point))) for point in result.points))
        found += ["the count is wrong"] * (others != (result.count == "infinite"))
        found += ["the points are miscounted"] * (result.count not in ("infinite", len(result.points)))
    return found
