"""Seeded small problems that lean to the degenerate. An expression is a nested tuple, so that the text for polylang
and the formula for z3 come from it independently."""

import math
import random
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations_with_replacement

FUNCTIONS = ("sqrt", "cbrt", "abs", "min", "max", "exp", "log", "sin", "tan", "atan", "tanh")


@dataclass(frozen=True)
class Problem:
    names: tuple
    objective: tuple
    """For `prove`, the claim."""
    constraints: tuple
    kind: str = "minimize"
    using: str = ""

    def __str__(self):
        constraints, unused = ", ".join(map(text, self.constraints)), "".join(f" + 0*{x}" for x in self.names)
        if self.kind == "solve":
            query = f"solve {constraints}, " + ", ".join(f"{x} == {x}" for x in self.names)
        elif self.kind == "prove":
            relation, left, right = self.objective
            query = f"prove {text(left)}{unused} {relation} {text(right)}"
            query += f" subject to {constraints}" * bool(constraints)
        else:
            goal = ", ".join(self.names) if self.kind == "find" else text(self.objective) + unused
            query = f"{self.kind} {goal}" + f" subject to {constraints}" * bool(constraints)
        return query + f" using {self.using}" * bool(self.using)

    @property
    def sign(self):
        return -1 if self.kind == "maximize" else 1


def rows_of(e):
    """A matrix inequality is ">>" and then its entries, row by row."""
    n = math.isqrt(len(e) - 1)
    return [e[1 + i * n : 1 + (i + 1) * n] for i in range(n)]


def substituted(e, images):
    return (e[0], *(substituted(part, images) for part in e[1:])) if isinstance(e, tuple) else images.get(e, e)


def text(e):
    if not isinstance(e, tuple):
        return e if isinstance(e, str) else f"({e})"
    operator, *operands = e
    if operator == ">>":
        return "[" + ", ".join(f"[{', '.join(map(text, row))}]" for row in rows_of(e)) + "] >> 0"
    if operator in FUNCTIONS:
        return f"{operator}({', '.join(map(text, operands))})"
    return "(" + f" {operator} ".join(map(text, operands)) + ")"


def polynomial(rng, names, degree, size=None):
    monomials = [
        (
            "*",
            rng.choice([-3, -2, -1, -1, 1, 1, 2, 3]),
            *rng.choices(names, k=degree if i == 0 else rng.randint(0, degree)),
        )
        for i in range(size or rng.randint(1, 4))
    ]
    return ("+", 0, *monomials)


def dense(rng, names, degree):
    """Every monomial is there, so that it is almost surely generic."""
    monomials = combinations_with_replacement((*names, 1), degree)
    return ("+", *(("*", rng.choice([-1, 1]) * rng.randint(1, 99), *factors) for factors in monomials))


def shaped(rng, names, degree):
    """A polynomial that is often a square, a product, a sum of squares, a sphere, a cusp or badly scaled."""
    x, y = rng.choice(names), rng.choice(names)

    def half():
        return polynomial(rng, names, rng.randint(1, max(1, degree // 2)), rng.randint(1, 3))

    shapes = [
        lambda: polynomial(rng, names, rng.randint(1, degree)),
        lambda: polynomial(rng, names, rng.randint(1, degree)),
        lambda: polynomial(rng, names, 1),
        lambda: ("^", half(), 2),
        lambda: ("*", half(), half()),
        lambda: ("+", ("^", half(), 2), ("^", half(), 2)),
        lambda: ("+", ("^", ("-", ("*", x, y), 1), 2), ("^", half(), 2)),
        lambda: ("+", -rng.randint(0, 4), *(("^", ("-", name, rng.randint(-1, 1)), 2) for name in names)),
        lambda: ("-", ("^", x, 2), ("*", ("^", y, 2), polynomial(rng, names, 1, 2))),
        lambda: ("+", polynomial(rng, names, 2), ("*", Fraction(10) ** rng.choice([-20, 20]), rng.choice([x, 1]))),
    ]
    return rng.choice(shapes)()


def radical(rng, names, depth):
    """An expression with roots, quotients and kinks. No operand is a constant, so none is an error by itself."""
    if depth == 0:
        return (
            "+",
            rng.randint(-2, 2),
            ("*", rng.choice([-2, -1, 1, 1]), *rng.choices(names, k=rng.choice([1, 1, 2]))),
        )
    operator = rng.choice(["sqrt", "sqrt", "sqrt", "cbrt", "abs", "+", "-", "*", "/", "min", "max"])
    if operator in ("sqrt", "cbrt", "abs"):
        return (operator, radical(rng, names, depth - 1))
    return (operator, radical(rng, names, depth - 1), radical(rng, names, rng.randint(0, depth - 1)))


def box(names):
    return [(relation, x, bound) for x in names for relation, bound in ((">=", -1), ("<=", 2))]


def degenerate(rng, radicals=False):
    names = ("x", "y", "z")[: rng.choice([1, 2, 2] if radicals else [1, 2, 2, 2, 2, 3, 3, 3])]

    def constraint():
        body = radical(rng, names, 1) if radicals and rng.random() < 0.3 else shaped(rng, names, 2 if radicals else 4)
        return (rng.choice(["==", "==", "<=", "<=", ">=", "<", ">", "!="]), body, rng.choice([0, 0, 0, 1, -1, 2]))

    constraints = [constraint() for _ in range(rng.choice([0, 1, 1, 1, 2, 2, 3]))]
    if rng.random() < 0.1:
        constraints.append(("or", constraint(), constraint()))
    if rng.random() < 0.25:
        constraints += box(names)
    if constraints and rng.random() < 0.15:
        return Problem(names, 0, tuple(constraints), "solve")
    objective = shaped(rng, names, 4)
    if radicals:
        objective = ("+", radical(rng, names, 2), rng.choice([0, polynomial(rng, names, 2, 2)]))
    return Problem(names, objective, tuple(constraints), rng.choice(["minimize", "minimize", "minimize", "maximize"]))


def with_radicals(rng):
    return degenerate(rng, radicals=True)


def tied(rng):
    """Symmetric, so that optima tie; at times a term of 10^-25 breaks the tie."""
    names = ("x", "y", "z")[: rng.choice([1, 2, 2, 3])]
    mirror = rng.choice([{x: ("*", -1, x) for x in names}, dict(zip(names, names[::-1], strict=True))])

    def symmetric(degree):
        return ("+", p := shaped(rng, names, degree), substituted(p, mirror))

    tilt = ("*", rng.choice([0, 0, Fraction(1, 10**25)]), "x")
    objective = ("+", symmetric(4), tilt, *(("^", x, 4) for x in names if rng.random() < 0.8))
    constraints = [(rng.choice(["==", "<=", ">="]), symmetric(2), rng.randint(0, 2)) for _ in range(rng.randint(0, 1))]
    return Problem(names, objective, (*constraints, *box(names) * (rng.random() < 0.3)))


def generic(rng):
    names = ("x", "y", "z")[: rng.choice([2, 2, 3])]
    highest = 5 - len(names)
    constraints = [
        (rng.choice(["==", "<=", ">="]), dense(rng, names, rng.randint(1, highest)), 0)
        for _ in range(rng.randint(1, 2))
    ]
    ball = ("<=", ("+", dense(rng, names, 1), *(("*", rng.randint(9, 99), x, x) for x in names)), rng.randint(0, 300))
    return Problem(names, dense(rng, names, rng.randint(1, highest)), (*constraints, *[ball] * (rng.random() < 0.5)))


def pencil(rng):
    """Sparse, and often with a common kernel, a zero on the diagonal, or two variables that occur only as a sum."""
    names, n = ("x", "y", "z")[: rng.choice([1, 2, 2, 3])], rng.choice([2, 3, 3])

    def entry(is_diagonal):
        terms = (("*", rng.choice([-2, -1, 1, 1, 2]), x) for x in names if rng.random() < 0.4)
        return ("+", 0, rng.choice([0, 1, 1, 2, 3] if is_diagonal else [0, 0, 1, -1]), *terms)

    upper = {(i, j): entry(i == j) for i, j in combinations_with_replacement(range(n), 2)}
    order = [*range(n - 1), rng.choice([0, n - 1, n - 1, n - 1])]
    matrix = (">>", *(upper[min(i, j), max(i, j)] for i in order for j in order))
    if len(names) > 1 and rng.random() < 0.15:
        matrix = substituted(matrix, {"x": ("+", "x", "y"), "y": ("+", "x", "y")})
    if rng.random() < 0.4:
        return Problem(names, 0, (matrix,), "find")
    return Problem(
        names, polynomial(rng, names, rng.choice([1, 1, 1, 2])), (matrix,), rng.choice(["minimize", "maximize"])
    )


FAMILIES = (
    degenerate,
    with_radicals,
    degenerate,
    pencil,
    degenerate,
    tied,
    with_radicals,
    degenerate,
    generic,
    degenerate,
)


def draw(seed):
    return FAMILIES[seed % len(FAMILIES)](random.Random(seed))


def draw_any_kind(seed):
    """The same problems, asked in each of five ways as often. A level of the objective makes a claim or a condition."""
    problem, rng = draw(seed), random.Random(f"kind {seed}")
    kind, level = rng.choice(["minimize", "maximize", "prove", "find", "solve"]), rng.choice([-20, -3, -1, 0, 0, 1])
    f = ("*", problem.sign, problem.objective or shaped(rng, problem.names, 3))
    if kind == "prove":
        return replace(problem, kind=kind, objective=(rng.choice([">=", ">"]), f, level))
    if kind in ("find", "solve"):
        reached = [("==" if kind == "solve" else "<=", f, level + 2)] * bool(problem.objective)
        return replace(problem, kind=kind, objective=0, constraints=(*problem.constraints, *reached))
    return replace(problem, kind=kind, objective=f if kind == "minimize" else ("*", -1, f))
