"""Seeded problems aimed at each certified method. Each comes with an algebraic twin that exact algebra and z3 can
answer, and the way from the twin's value to its own."""

import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

import mpmath
from random_problems import Problem, box, dense, generic, pencil, polynomial, radical, shaped, substituted, tied


@dataclass(frozen=True)
class Aimed:
    problem: Problem
    twin: Problem
    """If it is not the problem itself, it has the same status, count, and attainment."""
    image: Callable = lambda value: value
    """Increasing, on mpmath's numbers."""


def _alone(problem, method):
    return Aimed(replace(problem, using=method), problem)


def _power_of_ten(rng, *exponents):
    return Fraction(10) ** rng.choice(exponents)


def _kind(rng):
    return rng.choice(["minimize", "minimize", "maximize"])


def _ends(rng, names):
    """Some are excluded, and some are no floats."""
    for x in names:
        low = rng.choice([-2, -1, 0, 0, Fraction(1, 3)])
        yield rng.choice([">=", ">=", ">"]), x, low
        yield rng.choice(["<=", "<=", "<"]), x, low + rng.choice([1, 2, 3, Fraction(7, 10)])


def _with_a_hole(rng, e, names):
    """The same value, undefined in places. What makes it so cancels."""
    line = ("-", rng.choice(names), rng.choice([0, 0, 1, Fraction(1, 2)]))
    return rng.choice(
        [
            ("+", e, ("*", 0, ("sqrt", line))),
            ("/", ("*", e, line), line),
            ("+", e, ("-", ("^", ("sqrt", line), 2), line)),
        ]
    )


def _on_a_box(rng):
    names = ("x", "y")[: rng.choice([1, 1, 2])]
    objective = rng.choice([radical(rng, names, rng.randint(1, 2)), polynomial(rng, names, 4), shaped(rng, names, 4)])
    others = [(rng.choice(["<=", ">=", "<"]), polynomial(rng, names, 2), 1) for _ in range(rng.random() < 0.3)]
    constraints = [*_ends(rng, names), *others]
    if rng.random() < 0.3:
        relation, left, right = constraints.pop(rng.randrange(len(constraints)))
        constraints.append((relation, _with_a_hole(rng, left, [left] if left in names else names), right))
    elif rng.random() < 0.2:
        objective = _with_a_hole(rng, objective, names)
    return Problem(names, objective, tuple(constraints), _kind(rng))


def intervals(rng):
    """Undefined points, open ends, and variables and values of extreme sizes."""
    problem = _on_a_box(rng)
    images = {x: ("*", _power_of_ten(rng, 0, 0, 0, -40, -8, 8, 40), x) for x in problem.names}
    objective = ("*", _power_of_ten(rng, 0, 0, -30, -9, 20), substituted(problem.objective, images))
    offset = rng.choice([0, 0, 1, _power_of_ten(rng, -16, 9)])
    constraints = tuple(substituted(c, images) for c in problem.constraints)
    return _alone(replace(problem, objective=("+", objective, offset), constraints=constraints), "interval")


_WIDE = ("sin", 10**120)  # its ball is the whole of [-1, 1] at 256 bits
# A change of variable, and its inverse.
_CHARTS = (
    (lambda u: u, lambda x: x),
    (lambda u: ("tan", u), lambda x: ("atan", x)),
    (lambda u: ("log", u), lambda x: ("exp", x)),
    (lambda u: ("-", u, _WIDE), lambda x: ("+", x, _WIDE)),
)
_INCREASING = (
    (lambda f: ("atan", f), mpmath.atan),
    (lambda f: ("exp", ("-", ("atan", f), 40)), lambda t: mpmath.exp(mpmath.atan(t) - 40)),
    (lambda f: ("+", f, ("tanh", f)), lambda t: t + mpmath.tanh(t)),
)


def elementary(rng):
    """An algebraic problem in disguise: an increasing function of its objective, in other coordinates."""
    twin = _on_a_box(rng)
    (chart, inverse), (outer, image) = rng.choice(_CHARTS), rng.choice(_INCREASING)
    images = {x: chart(x) for x in twin.names}

    def moved(c):
        return (c[0], c[1], inverse(c[2])) if c[1] in twin.names else substituted(c, images)

    around = [(relation, x, inverse(end)) for x in twin.names for relation, end in ((">=", -3), ("<=", 4))]
    objective, constraints = outer(substituted(twin.objective, images)), (*map(moved, twin.constraints), *around)
    return Aimed(replace(twin, objective=objective, constraints=constraints, using="interval"), twin, image)


def bounds_by_squares(rng):
    """Ties and near ties, tiny values, and strict constraints that may or may not matter."""
    problem = tied(rng)
    strict = [(rng.choice([">", "<", "!="]), polynomial(rng, problem.names, 1, 2), 0) for _ in range(rng.randint(0, 1))]
    if rng.random() < 0.3:
        square = ("^", shaped(rng, problem.names, 2), 2)
        problem = replace(problem, objective=("+", square, _power_of_ten(rng, -17, -9)))
    constraints = (*problem.constraints, *strict, *box(problem.names) * (rng.random() < 0.4))
    return _alone(replace(problem, constraints=constraints), "sos")


def claims_by_squares(rng):
    """A product of sums of squares, which is true, just true or just false."""
    names = ("x", "y")[: rng.choice([1, 2])]

    def squares():
        slack = rng.choice([0, 0, 1, _power_of_ten(rng, -70, -12)])
        return ("+", slack, *(("^", polynomial(rng, names, rng.randint(1, 3 - len(names)), 3), 2) for _ in names))

    margin = rng.choice([0, 0, 0, 1, -1]) * _power_of_ten(rng, 0, -4, -30)
    claim = (rng.choice([">", ">="]), ("*", squares(), squares()), margin)
    constraints = [(rng.choice([">=", ">", "=="]), polynomial(rng, names, 2), 0) for _ in range(rng.random() < 0.4)]
    return _alone(Problem(names, claim, tuple(constraints), "prove"), "sos")


def paths(rng):
    """Generic, but for vertices on too many edges, constraints that repeat, and scales."""
    problem = generic(rng)
    names, constraints = problem.names, list(problem.constraints)
    if rng.random() < 0.4:
        walls = [dense(rng, names, 1) for _ in names]
        spare = [("+", *walls), ("*", 2, walls[0])][: rng.randint(1, 2)]
        constraints = [(">=", wall, 0) for wall in (*walls, *spare)]
        slope = ("+", *(("*", rng.randint(-1, 5) or 7, wall) for wall in walls))
        problem = replace(problem, objective=rng.choice([slope, problem.objective]))
    objective = ("*", _power_of_ten(rng, 0, 0, -9, 9), problem.objective)
    return _alone(replace(problem, objective=objective, constraints=tuple(constraints), kind=_kind(rng)), "homotopy")


def matrices(rng):
    """Pencils that are often singular, at times with a strict constraint or a box."""
    problem = pencil(rng)
    strict = [(">", polynomial(rng, problem.names, 1, 2), 0)] * (rng.random() < 0.25 and problem.kind != "find")
    bounds = box(problem.names) * (rng.random() < 0.4 and problem.kind != "find")
    objective = ("*", _power_of_ten(rng, 0, 0, -8, 8), problem.objective)
    return _alone(replace(problem, objective=objective, constraints=(*problem.constraints, *strict, *bounds)), "sos")


FAMILIES = (intervals, elementary, bounds_by_squares, claims_by_squares, paths, matrices)


def draw(seed):
    return FAMILIES[seed % len(FAMILIES)](random.Random(f"aimed {seed}"))
