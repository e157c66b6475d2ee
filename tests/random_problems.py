"""Seeded small problems that lean to the degenerate. An expression is a nested tuple, so that the text for polylang
and the formula for z3 come from it independently."""

import random
from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Problem:
    names: tuple
    objective: tuple
    constraints: tuple
    kind: str = "minimize"

    def __str__(self):
        constraints = ", ".join(map(text, self.constraints))
        if self.kind == "solve":
            return f"solve {constraints}, " + ", ".join(f"{x} == {x}" for x in self.names)
        unused = "".join(f" + 0*{x}" for x in self.names)
        return f"{self.kind} {text(self.objective)}{unused}" + (f" subject to {constraints}" if constraints else "")


def text(e):
    if not isinstance(e, tuple):
        return e if isinstance(e, str) else f"({e})"
    operator, *operands = e
    if operator in ("sqrt", "cbrt", "abs", "min", "max"):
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


def draw(seed, radicals=False):
    rng = random.Random(seed)
    names = ("x", "y", "z")[: rng.choice([1, 2, 2] if radicals else [1, 2, 2, 2, 2, 3, 3, 3])]

    def constraint():
        body = radical(rng, names, 1) if radicals and rng.random() < 0.3 else shaped(rng, names, 2 if radicals else 4)
        return (rng.choice(["==", "==", "<=", "<=", ">=", "<", ">", "!="]), body, rng.choice([0, 0, 0, 1, -1, 2]))

    constraints = [constraint() for _ in range(rng.choice([0, 1, 1, 1, 2, 2, 3]))]
    if rng.random() < 0.1:
        constraints.append(("or", constraint(), constraint()))
    if rng.random() < 0.25:
        constraints += [(relation, x, bound) for x in names for relation, bound in ((">=", -1), ("<=", 2))]
    if constraints and rng.random() < 0.15:
        return Problem(names, 0, tuple(constraints), "solve")
    objective = shaped(rng, names, 4)
    if radicals:
        objective = ("+", radical(rng, names, 2), rng.choice([0, polynomial(rng, names, 2, 2)]))
    return Problem(names, objective, tuple(constraints), rng.choice(["minimize", "minimize", "minimize", "maximize"]))
