"""Random models for branch and bound, as trees that owe nothing to polylang: they print as scripts, and evaluate
exactly, or by mpmath where they are not rational."""

import itertools
import math
import random
from dataclasses import dataclass, field
from fractions import Fraction

import mpmath

_DIGITS = 60
TIE = Fraction(1, 10**45)


class Undefined(Exception):
    pass


def _by_mpmath(function, x):
    with mpmath.workdps(_DIGITS):
        sign, mantissa, exponent, _ = function(mpmath.mpf(x.numerator) / x.denominator)._mpf_
    return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)


def _power(base, exponent):
    if (base == 0 and exponent < 0) or (base < 0 and exponent.denominator % 2 == 0):
        raise Undefined
    if exponent.denominator == 1 or base == 0:
        return base ** int(exponent) if exponent.denominator == 1 else base
    size = _by_mpmath(lambda x: mpmath.root(x, exponent.denominator) ** exponent.numerator, abs(base))
    return -size if base < 0 and exponent.numerator % 2 else size


def value(tree, point):
    if not isinstance(tree, tuple):
        return point[tree] if isinstance(tree, str) else Fraction(tree)
    operator, operands = tree[0], [value(part, point) for part in tree[1:]]
    plain = {"+": sum, "*": math.prod, "min": min, "max": max, "abs": lambda operands: abs(operands[0])}
    if operator in plain:
        return plain[operator](operands)
    if operator in "/^":
        return operands[0] * _power(operands[1], Fraction(-1)) if operator == "/" else _power(*operands)
    if operator == "log" and operands[0] <= 0:
        raise Undefined
    return _by_mpmath(getattr(mpmath, operator), operands[0])


def text(tree, units):
    if not isinstance(tree, tuple):
        return f"({tree}/({units[tree]}))" if tree in units else tree if isinstance(tree, str) else f"({tree})"
    operands = [text(part, units) for part in tree[1:]]
    return f"({f' {tree[0]} '.join(operands)})" if tree[0] in "+*/^" else f"{tree[0]}({', '.join(operands)})"


def holds(constraint, point, slack=TIE):
    """Each part is evaluated, since one that is undefined excludes the point."""
    relation, *parts = constraint
    if relation == "or":
        verdicts = [holds(part, point, slack) for part in parts]
        return any(verdicts)
    x = value(parts[0], point)
    return {"==": abs(x) <= slack, ">=": x >= -slack, ">": x > min(slack, TIE), "!=": abs(x) > min(slack, TIE)}[
        relation
    ]


@dataclass
class Model:
    """The script's variables and rows are this model's times its `units` and `weights`."""

    variables: list
    objective: tuple
    constraints: list
    kind: str = "minimize"
    units: dict = field(default_factory=dict)
    weights: list = field(default_factory=list)
    scale: Fraction = Fraction(1)

    def _constraint(self, constraint, weight):
        relation, *parts = constraint
        if relation == "or":
            return f"({' or '.join(self._constraint(part, weight) for part in parts)})"
        return f"({weight})*{text(parts[0], self.units)} {relation} 0"

    def script(self, using):
        lines = []
        for name, low, high, is_integer in self.variables:
            unit = self.units.get(name, 1)
            lines.append(f"var {name} in " + (f"{low}..{high}" if is_integer else f"[{low * unit}, {high * unit}]"))
        rows = map(self._constraint, self.constraints, self.weights or itertools.repeat(1))
        conditions = ", ".join([*rows, *(f"0*{name} == 0" for name, *_ in self.variables)])
        if self.kind != "minimize":
            return "\n".join([*lines, f"{self.kind} {conditions} using {using}"])
        objective = f"({self.scale})*{text(self.objective, self.units)}"
        return "\n".join([*lines, f"minimize {objective} subject to {conditions} using {using}"])

    def goal_at(self, point, slack=TIE):
        """In the script's scale. None if the point is not feasible."""
        try:
            verdicts = [holds(constraint, point, slack) for constraint in self.constraints]
            goal = self.scale * value(self.objective, point) if self.kind == "minimize" else 0
        except Undefined:
            return None
        is_inside = all(low - slack <= point[name] <= high + slack for name, low, high, _ in self.variables)
        is_whole = all(point[name].denominator == 1 for name, *_, is_integer in self.variables if is_integer)
        return goal if all(verdicts) and is_inside and is_whole else None

    @property
    def is_finite(self):
        return all(is_integer for *_, is_integer in self.variables)

    def all_points(self):
        for choice in itertools.product(*(range(low, high + 1) for _, low, high, _ in self.variables)):
            yield {name: Fraction(k) for (name, *_), k in zip(self.variables, choice, strict=True)}

    def sample(self, rng):
        def coordinate(low, high, is_integer):
            steps = high - low if is_integer else rng.choice([1, 4, 1024])
            return low + Fraction(rng.randint(0, steps) * (high - low), steps or 1)

        return {name: coordinate(*domain) for name, *domain in self.variables}


def _variables(rng, integers, reals, widest=4):
    lows = [rng.choice([0, 0, 0, 1, -1, -2]) for _ in range(integers + reals)]
    return [(f"x{i}", low, low + rng.randint(1, widest), i < integers) for i, low in enumerate(lows)]


def _number(rng):
    return Fraction(rng.choice([-1, 1]) * rng.randint(1, 12), rng.choice([1, 1, 1, 2, 3, 10]))


def _linear(rng, names, most=3):
    chosen = rng.sample(names, rng.randint(1, min(most, len(names))))
    return ("+", rng.choice([0, 0, _number(rng)]), *(("*", _number(rng), name) for name in chosen))


def _term(rng, names, operators):
    def operand():
        draw = rng.random()
        if draw < 0.15:
            return _term(rng, names, [each for each in operators if each != "exp"])
        return rng.choice(names) if draw < 0.6 else ("*", Fraction(1, 4), _linear(rng, names, 2))

    operator = rng.choice(operators)
    if isinstance(operator, int | Fraction):
        return ("^", operand(), operator)
    if operator == "entropy":
        return ("*", x := operand(), ("log", x))
    if operator == "exp":
        return ("exp", rng.choice([rng.choice(names), ("*", Fraction(1, 12), _linear(rng, names, 2))]))
    return (operator, operand(), operand()) if operator in ("*", "/", "min", "max") else (operator, operand())


def _expression(rng, names, operators):
    terms = [("*", _number(rng), _term(rng, names, operators)) for _ in range(rng.randint(1, 3) if operators else 0)]
    return ("+", _linear(rng, names, len(names)), *terms)


def _model(rng, variables, operators, relations, rows):
    """Most rows hold at one hidden point, some with equality, so that many models are feasible and degenerate."""
    names, model = [name for name, *_ in variables], Model(variables, (), [])
    hidden = model.sample(rng)

    def constraint(relation):
        if relation == "or":
            return ("or", constraint(rng.choice([">=", "=="])), constraint(">="))
        left = _expression(rng, names, operators if rng.random() < 0.7 else [])
        try:
            level = value(left, hidden).limit_denominator(10**4)
        except Undefined:
            level = 0
        return (relation, ("+", left, -level + (0 if relation == "==" else rng.choice([0, 1, 1, 3, 10, -1]))))

    model.objective = _expression(rng, names, operators)
    model.constraints = [constraint(rng.choice(relations)) for _ in range(rows)]
    return model


_POLYNOMIAL = ["*", "*", 2, 2, 3, 4]
_ALGEBRAIC = ["*", 2, "/", "abs", "min", "max", Fraction(1, 2), Fraction(1, 3), Fraction(3, 2), Fraction(2, 3), -1, -2]
_ELEMENTARY = ["*", 2, "exp", "exp", "log", "entropy", "sin", "cos", "atan", "tanh", "tan", Fraction(3, 5), "/"]


def knapsacks(rng):
    """Big enough for cuts and HiGHS's suggestions to come in."""
    variables = [(f"x{i}", 0, 1, True) for i in range(rng.randint(14, 24))]
    variables += [(f"y{i}", 0, 5, rng.random() < 0.5) for i in range(rng.randint(0, 3))]
    rows = [[rng.randint(10, 60) for _ in variables] for _ in range(rng.randint(2, 4))]
    values = [sum(column) + rng.randint(0, 20) for column in zip(*rows, strict=True)]

    def lost(weights):
        return (("*", -weight, name) for weight, (name, *_) in zip(weights, variables, strict=True))

    return Model(variables, ("+", *lost(values)), [(">=", ("+", sum(row) // 2, *lost(row))) for row in rows])


def linear_integers(rng):
    return _model(
        rng, _variables(rng, rng.randint(2, 6), 0, 2), [], [">=", ">=", "==", ">", "!=", "or"], rng.randint(1, 4)
    )


def curved_integers(rng):
    operators = rng.choice([_POLYNOMIAL, _ALGEBRAIC, _ELEMENTARY])
    model = _model(rng, _variables(rng, rng.randint(1, 3), 0, 6), operators, [">=", ">=", ">", "or"], rng.randint(0, 3))
    model.kind = rng.choice(["minimize", "minimize", "minimize", "solve", "find"])
    return model


def mixed_linear(rng):
    return _model(
        rng, _variables(rng, rng.randint(1, 3), rng.randint(1, 3)), [], [">=", ">=", "==", "or"], rng.randint(1, 4)
    )


def polynomial(rng):
    variables = _variables(rng, rng.randint(0, 1), rng.randint(1, 3))
    return _model(rng, variables, _POLYNOMIAL, [">=", ">=", ">=", "=="], rng.randint(0, 3))


def algebraic(rng):
    variables = _variables(rng, rng.randint(0, 1), rng.randint(1, 2))
    return _model(rng, variables, _ALGEBRAIC, [">=", ">=", ">=", ">", "==", "or"], rng.randint(0, 2))


def elementary(rng):
    variables = _variables(rng, rng.randint(0, 2), rng.randint(1, 3))
    return _model(rng, variables, _ELEMENTARY, [">=", ">=", ">=", "=="], rng.randint(0, 2))


def systems(rng):
    variables = _variables(rng, rng.randint(0, 1), n := rng.randint(1, 2))
    model = _model(rng, variables, rng.choice([_POLYNOMIAL, _POLYNOMIAL, _ALGEBRAIC]), ["=="], n)
    model.kind = rng.choice(["solve", "solve", "find"])
    return model


FAMILIES = [knapsacks, linear_integers, curved_integers, mixed_linear, polynomial, algebraic, elementary, elementary]
FAMILIES += [polynomial, systems]


def draw(seed):
    """Every third model is badly scaled."""
    rng = random.Random(f"model {seed}")
    model = FAMILIES[seed % len(FAMILIES)](rng)
    if seed // len(FAMILIES) % 3 == 2:
        model.units = {name: Fraction(10) ** rng.randint(-6, 6) for name, *_, whole in model.variables if not whole}
        model.weights = [Fraction(10) ** rng.randint(-9, 9) for _ in model.constraints]
        model.scale = Fraction(10) ** rng.randint(-6, 9)
    return model
