"""Seeded problems with elementary functions. They lean to poles, open ends, kinks, periods and zeros that touch."""

import random
import re
from typing import NamedTuple


class Problem(NamedTuple):
    kind: str
    target: str
    """The objective; for `solve`, what is to be zero; for `prove`, what is claimed to have `relation` to zero."""
    constraints: tuple = ()
    """Each is a formula and its relation to zero."""
    names: tuple = ("x",)
    relation: str = ">="
    planted: tuple = ()
    """Solutions by construction, at which the sign may not change."""

    def __str__(self):
        head = self.target + {"solve": " == 0", "prove": f" {self.relation} 0"}.get(self.kind, "")
        tail = ", ".join(f"{formula} {relation} 0" for formula, relation in self.constraints)
        return f"{self.kind} {head}" + f" subject to {tail}" * bool(tail)


_NUMBERS = ["1", "1", "2", "2", "3", "5", "(1/2)", "(1/3)", "(3/2)", "pi", "e", "sqrt(2)"]
_FUNCTIONS = ["exp", "log", "sin", "cos", "sqrt", "abs", "atan"] * 3
_FUNCTIONS += ["tan", "tanh", "cosh", "sinh", "asin", "acos", "sec", "cbrt"]
_ENDS = ["-pi", "-3", "-1", "0", "0", "0", "1/2", "1", "pi/2", "2", "e", "pi", "5", "2*pi"]
# A function of u, and the first terms of its Taylor series.
_SERIES = [
    ("exp(u)", ["1", "u", "u^2/2", "u^3/6"]),
    ("sin(u)", ["u", "-u^3/6", "u^5/120"]),
    ("cos(u)", ["1", "-u^2/2", "u^4/24"]),
    ("log(1 + u)", ["u", "-u^2/2", "u^3/3"]),
    ("atan(u)", ["u", "-u^3/3"]),
    ("tan(u)", ["u", "u^3/3"]),
    ("cosh(u)", ["1", "u^2/2"]),
    ("asin(u)", ["u", "u^3/6"]),
    ("tanh(u)", ["u", "-u^3/3"]),
]


def _number(rng):
    return rng.choice(["", "", "-"]) + rng.choice(_NUMBERS)


def _plain(rng, names):
    x, y = rng.choice(names), rng.choice(names)
    return rng.choice([x, x, x, x, f"(-{x})", f"({_number(rng)}*{x})", f"({x} + {_number(rng)})", f"({x}*{y})"])


def formula(rng, names, size):
    if size <= 0:
        return _plain(rng, names)
    shape = rng.random()
    if shape < 0.42:
        return f"{rng.choice(_FUNCTIONS)}({formula(rng, names, size - 1)})"
    if shape < 0.52:
        return f"({formula(rng, names, size - 1)})^{rng.choice([2, 2, 3])}"
    share = rng.randrange(size)
    left, right = formula(rng, names, share), formula(rng, names, size - 1 - share)
    if shape < 0.55:
        return f"{rng.choice(['min', 'max'])}({left}, {right})"
    return f"({left} {rng.choice(['+', '-', f'+ {_number(rng)}*', '*', '*', '/'])} {right})"


def _elementary(rng, names, size):
    """It has every variable, and is not algebraic."""
    while True:
        text = formula(rng, names, size)
        words = set("".join(c if c.isalpha() else " " for c in text).split())
        if words >= set(names) and words - {*names, "sqrt", "cbrt", "abs", "min", "max"}:
            return text


def _range(rng, name, chance=0.55):
    first = rng.randrange(len(_ENDS) - 1)
    low, high = _ENDS[first], rng.choice(_ENDS[first + 1 :])
    sides = [f"{name} - ({low})", f"{high} - {name}"]
    return [(side, rng.choice([">=", ">=", ">"])) for side in sides if rng.random() < chance]


def _waves(rng, names):
    def wave():
        angle = " + ".join(f"{rng.choice([1, 1, 2, 3, -1])}*{x}" for x in rng.sample(names, rng.randint(1, len(names))))
        return f"{rng.choice(['sin', 'cos'])}({angle}{rng.choice(['', '', '', ' + pi/3', ' + 1'][: 6 - len(names)])})"

    terms = (f"{rng.choice([1, 1, 2, -1, -3])}*{'*'.join(wave() for _ in range(rng.choice([1, 1, 2])))}" for _ in "ab")
    return " + ".join([*terms, *(f"{rng.choice(['sin', 'cos'])}({x})" for x in names[1:])])


def _polynomial(rng, names):
    monomials = ("*".join(rng.choices(names, k=rng.randint(1, 3))) for _ in range(rng.randint(2, 3)))
    walls = [f"{x}^{rng.choice([2, 4, 4])}" for x in names if rng.random() < 0.8]
    return " + ".join([*(f"{_number(rng)}*{m}" for m in monomials), *walls, f"pi*{names[0]}*{names[-1]}"])


def _either_way(rng):
    return rng.choice(["minimize", "maximize"])


def optimum(rng):
    side = [(f"{formula(rng, 'x', 1)} + {_number(rng)}", rng.choice([">=", ">", "!="]))] * (rng.random() < 0.15)
    return Problem(_either_way(rng), _elementary(rng, "x", rng.randint(2, 4)), (*_range(rng, "x"), *side))


def roots(rng):
    f, within = _elementary(rng, "x", rng.randint(1, 3)), tuple(_range(rng, "x"))
    if rng.random() < 0.25:
        touching, zero = _touching(rng)
        return Problem("solve", f"({touching}){rng.choice(['', f'*({f} + 1)'])}", within, planted=(zero,))
    return Problem("solve", f"{f} - {rng.choice([_number(rng), _plain(rng, 'x')])}", within)


def _touching(rng):
    """A function less its Taylor polynomial, and the point at which they touch."""
    (f, terms), zero = rng.choice(_SERIES), rng.choice(["0", "0", "1", "-1/2", "pi", "sqrt(2)"])
    difference = f"{f} - ({' + '.join(terms[: rng.randint(1, len(terms))])})"
    return difference.replace("u", f"({rng.choice([1, 1, -1, 2])}*(x - ({zero})))"), zero


def claims(rng):
    if rng.random() < 0.6:
        target = _touching(rng)[0] + rng.choice(["", "", "", " + 1/10^12", " - 1/10^12"])
    else:
        target = f"{_elementary(rng, 'x', rng.randint(2, 3))} + {_number(rng)}"
    target = f"{rng.choice([1, 1, -1])}*({target})"
    return Problem("prove", target, tuple(_range(rng, "x")), relation=rng.choice([">=", ">=", ">"]))


def local_minima(rng):
    addend = rng.choice([f"abs({_plain(rng, 'x')})", "x^2/5", "x/3"])
    f = f"{_elementary(rng, 'x', rng.randint(1, 3))} + {addend}"
    return Problem(rng.choice(["minima", "maxima"]), f, tuple(_range(rng, "x", 0.75)))


def periodic(rng):
    f, kind = _waves(rng, ["x"]), rng.choice(["minimize", "solve", "solve", "minima"])
    f = rng.choice([f, f, f"exp({f})", f"abs({f})", f"1/({f} + 2)"]) + f" - {rng.choice([0, 1, 1])}" * (kind == "solve")
    return Problem(kind, f, tuple(_range(rng, "x", 0.3)))


def _curve(rng):
    shapes = ["x^2 + y^2 - N", "x + N*y - 2", "x*y - N", "y - F", "N*x^2*y - 3", "x^2 - y - N"]
    return rng.choice(shapes).replace("N", _number(rng)).replace("F", formula(rng, "x", 1))


def _region(rng, chance):
    side = [(f"-({_curve(rng)})", rng.choice(["==", "==", ">=", ">"]))] * (rng.random() < 0.5)
    return (*_range(rng, "x", chance), *_range(rng, "y", chance), *side)


def plane(rng):
    f = _elementary(rng, "xy", rng.randint(2, 3)) + rng.choice(["", "", " + x^2 + y^2"])
    return Problem(rng.choice(["minimize", "minimize", "maximize", "prove"]), f, _region(rng, 0.5), ("x", "y"))


def comparisons(rng):
    """One function at two points, as in the mean value theorem; or a kink in each direction."""
    f = _elementary(rng, "x", rng.randint(1, 2))
    at_y = re.sub(r"\bx\b", "y", f)
    if rng.random() < 0.3:
        kinks = f"{_number(rng)}*abs(x - {_number(rng)}) + abs(y + {_number(rng)}*x)"
        return Problem(
            "minima",
            f"{kinks} + {rng.choice([f, at_y])}/3",
            (*_range(rng, "x", 0.8), *_range(rng, "y", 0.8)),
            ("x", "y"),
        )
    target = rng.choice([f"{f} - {at_y}", f"y*{f} - x*{at_y}", f"abs(x - y) - abs({f} - {at_y})"])
    within = (*_range(rng, "x"), *_range(rng, "y"), ("x - y", rng.choice([">", ">="])))
    return Problem("prove", f"{rng.choice([1, -1])}*({target})", within, ("x", "y"), rng.choice([">", ">="]))


def angles(rng):
    within = (*_range(rng, "x", 0.5), *_range(rng, "y", 0.5), *[("pi - x - y", ">=")] * (rng.random() < 0.2))
    return Problem(_either_way(rng), _waves(rng, ["x", "y"]), within, ("x", "y"))


def constants(rng):
    kind = rng.choice(["minimize", "minimize", "minimize", "maximize", "prove", "minima"])
    return Problem(kind, _polynomial(rng, ["x", "y"]), _region(rng, 0.25), ("x", "y"))


def bracketed(rng):
    """Most have an optimum, since brackets say nothing of an unbounded problem."""
    kind, f = _either_way(rng), _polynomial(rng, ["x", "y"])
    return Problem(kind, f if kind == "minimize" else f"-({f})", _region(rng, 0.75), ("x", "y"))


def systems(rng):
    f = rng.choice([_elementary(rng, "xy", 2), _polynomial(rng, ["x", "y"])])
    within = (*_range(rng, "x", 0.4), *_range(rng, "y", 0.4), (_curve(rng), "=="))
    return Problem("solve", f"{f} - {_number(rng)}", within, ("x", "y"))


FAMILIES = [optimum, roots, claims, local_minima, periodic, plane, angles, constants, systems, comparisons]


def family_of(seed):
    return FAMILIES[seed % len(FAMILIES)]


def draw(seed):
    return family_of(seed)(random.Random(f"elementary {seed}"))
