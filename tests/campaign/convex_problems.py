"""Convex programs whose optimum is planted, and programs that only just fail to be convex. The oracle is mpmath.

Each function gets linear arguments that have chosen values at the planted point, where a subgradient is rational. A
linear term then makes that a point of Karush, Kuhn and Tucker. Multipliers may be zero, rows may repeat each other,
directions may be flat, and variables, rows and the goal are scaled by powers of ten.
"""

import random
from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import mpmath
from mpmath import exp, log, mpf, sqrt

import polylang

SECONDS = 10
F = Fraction
_DIGITS, _NOISE = 80, mpf(10) ** -55


class Convex(NamedTuple):
    text: str
    function: Callable
    at: tuple
    slopes: tuple
    signed: tuple = ()
    """The arguments that a constraint must keep from being negative."""


_QUADRATIC = [
    Convex("{0}^2", lambda u: u**2, (F(3, 2),), (3,)),
    Convex("{0}^2", lambda u: u**2, (0,), (0,)),
    Convex("expand({0}^2 + {0}*{1} + {1}^2)", lambda u, v: u * u + u * v + v * v, (1, -1), (1, -1)),
    Convex("abs({0})", abs, (0,), (F(1, 3),)),
    Convex("abs({0})", abs, (0,), (1,)),
    Convex("max({0}, {1}, 1)", lambda u, v: max(u, v, 1), (2, 2), (F(1, 4), F(3, 4))),
    Convex("(-min({0}, 0))", lambda u: -min(u, 0), (-1,), (-1,)),
    Convex("max({0}, 0)^2", lambda u: max(u, 0) ** 2, (1,), (2,)),
    Convex("max({0}, 0)^2", lambda u: max(u, 0) ** 2, (0,), (0,)),
]


def _huber(u):
    return u * u if abs(u) < 2 else 4 * abs(u) - 4


_OTHERS = [
    Convex("({0}^2 - max(abs({0}) - 2, 0)^2)", _huber, (-3,), (-4,)),
    Convex("min(abs({0}), 2)*(2*abs({0}) - min(abs({0}), 2))", _huber, (1,), (2,)),
    Convex("(min(2, abs({0}))^2 - 4*min(2 - abs({0}), 0))", _huber, (2,), (4,)),
    Convex("log(cosh({0}))", lambda u: log(mpmath.cosh(u)), (0,), (0,)),
    Convex("exp({0})", exp, (0,), (1,)),
    Convex("cosh({0})", mpmath.cosh, (0,), (0,)),
    Convex("(-log({0}))", lambda u: -log(u), (2,), (F(-1, 2),)),
    Convex("log(1 + exp({0}))", lambda u: log(1 + exp(u)), (0,), (F(1, 2),)),
    Convex("(-log(1 - 1/(1 + exp({0}))))", lambda u: log(1 + exp(-u)), (0,), (F(-1, 2),)),
    Convex("log(exp({0}) + 3exp({1}))", lambda u, v: log(exp(u) + 3 * exp(v)), (1, 1), (F(1, 4), F(3, 4))),
    Convex("{0}*log({0})", lambda u: u * log(u), (1,), (1,)),
    Convex("(-entropy({0}))", lambda u: u * log(u) if u else u, (1,), (1,)),
    Convex("{0}*log({0}/{1})", lambda u, v: u * log(u / v), (2, 2), (1, -1), (1,)),
    Convex("({0}*log({0}) - {0}*log({1}))", lambda u, v: u * log(u) - u * log(v), (3, 3), (1, -1)),
    Convex("{1}*exp({0}/{1})", lambda u, v: v * exp(u / v), (0, 2), (1, 1), (1,)),
    Convex("norm([{0}, {1}])", mpmath.hypot, (3, -4), (F(3, 5), F(-4, 5))),
    Convex("norm([{0}, {1}])", mpmath.hypot, (0, 0), (F(1, 2), F(-1, 3))),
    Convex("norm([{0}, {1}], 3)", lambda u, v: mpmath.cbrt(abs(u) ** 3 + abs(v) ** 3), (2, 0), (1, 0)),
    Convex("sqrt(expand({0}^2 + 16))", lambda u: sqrt(u * u + 16), (3,), (F(3, 5),)),
    Convex("(-sqrt({0}))", lambda u: -sqrt(u), (4,), (F(-1, 4),)),
    Convex("{0}^1.5", lambda u: sqrt(u) ** 3, (4,), (3,)),
    Convex("abs({0})^3", lambda u: abs(u) ** 3, (-1,), (-3,)),
    Convex("{0}^3", lambda u: u**3, (1,), (3,), (0,)),
    Convex("{0}^4", lambda u: u**4, (0,), (0,)),
    Convex("1/{0}", lambda u: 1 / u, (2,), (F(-1, 4),), (0,)),
    Convex("{0}^2/{1}", lambda u, v: u * u / v, (-2, 1), (-4, -4), (1,)),
    Convex(
        "(-{0}^0.3*{1}^0.7)", lambda u, v: -(u ** (mpf(3) / 10)) * v ** (mpf(7) / 10), (2, 2), (F(-3, 10), F(-7, 10))
    ),
    Convex("(-atan({0}))", lambda u: -mpmath.atan(u), (1,), (F(-1, 2),), (0,)),
    Convex("exp(abs({0}))", lambda u: exp(abs(u)), (0,), (F(-1, 2),)),
    Convex("({0}^2 + 0*sqrt({1}))", lambda u, v: u * u + 0 * mpf(sqrt(v)), (1, 0), (2, -1)),
]


def _real(q):
    return mpf(q.numerator) / q.denominator


class Term(NamedTuple):
    text: str
    function: Callable
    """Of a point."""
    gradient: list
    planted: str = "0"
    """Its value at the planted point."""


class Row(NamedTuple):
    text: str
    slack: Callable
    multiplier: Fraction = F(0)
    """How fast the optimum changes with its right side."""


class Planted:
    def __init__(self, rng):
        self.rng, n = rng, rng.choice([1, 2, 2, 3, 3, 4, 6])
        self.names = [f"x{j}" for j in range(n)]
        self.is_badly_scaled = rng.random() < 0.3
        self.units = [self._scale(3) for _ in range(n)]
        self.point = [F(rng.randint(-4, 4), rng.choice([1, 1, 3])) * unit for unit in self.units]
        self.rows = []

    def _scale(self, most):
        return F(10) ** (self.rng.randint(-most, most) * self.is_badly_scaled)

    def _slopes(self):
        lone = self.rng.randrange(len(self.names))
        is_dense = self.rng.random() < 0.6
        weights = [
            self.rng.choice([-2, -1, 1, 3]) if j == lone else self.rng.randint(-2, 2) * is_dense
            for j in range(len(self.names))
        ]
        return [weight / unit for weight, unit in zip(weights, self.units, strict=True)]

    def linear(self, value, slopes=None):
        slopes = slopes or self._slopes()
        offset = value - sum(a * x for a, x in zip(slopes, self.point, strict=True))
        text = " + ".join([*(f"({a})*{name}" for a, name in zip(slopes, self.names, strict=True)), f"({offset})"])
        return Term(f"({text})", lambda x: mpmath.fdot(map(_real, slopes), x) + _real(offset), slopes, f"({value})")

    def term(self, kind):
        inner = [self.linear(F(value)) for value in kind.at]
        self.rows += [Row(f"{inner[k].text} >= 0", inner[k].function) for k in kind.signed]
        gradient = [
            sum(c * u.gradient[j] for c, u in zip(kind.slopes, inner, strict=True)) for j in range(len(self.names))
        ]

        def function(x):
            values = [u.function(x) for u in inner]
            return kind.function(*(0 if abs(value) < _NOISE**1.2 else value for value in values))

        texts = (kind.text.format(*parts) for parts in ([u.text for u in inner], [u.planted for u in inner]))
        return Term(next(texts), function, gradient, next(texts))

    def constrain(self, term, is_equation):
        """It gives the row's part in the gradient of the Lagrangian."""
        room = 0 if is_equation else self.rng.choice([0, 0, 0, 1, F(1, 10**6)])
        weight, scale = F(0 if room else self.rng.choice([0, 1, 1, 2, 5])), self._scale(4)
        level = term.function(list(map(_real, self.point))) + _real(F(room))
        text = f"({scale})*{term.text} {'==' if is_equation else '<='} ({scale})*({term.planted} + {room})"

        def slack(x):
            gap = level - term.function(x)
            return -abs(gap) if is_equation else gap

        self.rows.append(Row(text, slack, -weight / scale))
        if self.rng.random() < 0.15:
            self.rows.append(Row(text, slack))
        return [weight * c for c in term.gradient]

    def program(self):
        """The goal's text and its function."""
        rng = self.rng
        is_quadratic = rng.random() < 0.35
        kinds = _QUADRATIC if is_quadratic else _QUADRATIC + 2 * _OTHERS
        terms = [self.term(rng.choice(kinds)) for _ in range(rng.randint(1, len(self.names) + 2))]
        pulls = [term.gradient for term in terms]
        for _ in range(rng.randint(0, len(self.names) + 1)):
            is_linear = is_quadratic or rng.random() < 0.6
            term = self.linear(F(1)) if is_linear else self.term(rng.choice(kinds))
            pulls.append(self.constrain(term, is_linear and rng.random() < 0.25))
        terms.append(self.linear(F(rng.randint(0, 1)), [-sum(column) for column in zip(*pulls, strict=True)]))
        return " + ".join(term.text for term in terms), lambda x: sum(term.function(x) for term in terms)


class Case(NamedTuple):
    script: str
    names: list
    goal: Callable
    rows: list
    witnesses: list
    """Feasible points. In a planted program, the first is a minimizer."""
    sense: int = 1
    scale: Fraction | None = None
    """Of the objective, if the program is planted."""


def _planted(rng):
    model = Planted(rng)
    (text, goal), sense, scale = model.program(), rng.choice([1, -1]), model._scale(5)
    point, rows = list(map(_real, model.point)), model.rows
    witnesses = [point]
    if rng.random() < 0.12:  # no point is as good as this
        level = F(int(mpmath.floor(goal(point) * 1000)) - rng.choice([1, 1000]), 1000)
        rows, witnesses = [*rows, Row(f"{text} <= {level}", lambda x: _real(level) - goal(x))], []
    script = f"{'minimize' if sense > 0 else 'maximize'} ({sense * scale})*({text})"
    script += f" subject to {', '.join(row.text for row in rows)}" * bool(rows)
    return Case(script, model.names, lambda x: _real(scale) * goal(x), rows, witnesses, sense, scale)


def _nearly_semidefinite(rng):
    """Squares that vanish along a direction, less a tiny square that does not. The origin is stationary."""
    n, tiny = rng.choice([2, 3, 5, 30]), F(1, 10 ** rng.choice([3, 9, 14, 30]))
    names, along = [f"x{j}" for j in range(n)], [1, *(rng.randint(-1, 1) for _ in range(n - 1))]
    tails = [[rng.randint(-3, 3) for _ in range(n - 1)] for _ in range(n + 1)]
    forms = [[-sum(a * d for a, d in zip(tail, along[1:], strict=True)), *tail] for tail in tails]
    squares = [(F(1), form) for form in forms] + [(-tiny, along)]
    text = " + ".join(f"({c})*dot({form}, [{', '.join(names)}])^2" for c, form in squares)
    script = f"minimize {rng.choice(['expand', ''])}({text}) subject to [{', '.join(names)}] in [-1, 1]"
    rows = [Row("", lambda x: 1 - max(map(abs, x)))]
    return Case(script, names, lambda x: sum(_real(c) * mpmath.fdot(f, x) ** 2 for c, f in squares), rows, [along])


def _just_past_a_rule(rng):
    """Each is stationary at a point of its box, and a little lower elsewhere."""
    q = F(1, 10 ** rng.choice([1, 2]))
    t = _real(q)
    text, goal, (low, high) = rng.choice(
        [
            (f"x^3 + ({q})*x^2/2 + y^2", lambda x, y: x**3 + t * x * x / 2 + y * y, (-q, 1)),
            (f"x^4 - ({q})*x^2 + y^2", lambda x, y: x**4 - t * x * x + y * y, (-1, 1)),
            ("x - sin(x) + y^2", lambda x, y: x - mpmath.sin(x) + y * y, (-q, 1)),
            ("(x^2 - 1/4)^2 + y^2", lambda x, y: (x * x - 0.25) ** 2 + y * y, (-1, 1)),
            ("(abs(x) - 1/2)^2 + y^2", lambda x, y: (abs(x) - 0.5) ** 2 + y * y, (-1, 1)),
            (f"x^2 + y^2 - ({q})*abs(x - y)", lambda x, y: x * x + y * y - t * abs(x - y), (-1, 1)),
            (
                f"({1 + q})*(x + y)/2 - (x*y)^({(1 + q) / 2})",
                lambda x, y: (1 + t) * (x + y) / 2 - (x * y) ** ((1 + t) / 2),
                (0, 2),
            ),
            (
                f"x^2/y^({1 + q}) - 2x + ({1 + q})*y",
                lambda x, y: x * x / y ** (1 + t) - 2 * x + (1 + t) * y,
                (F(1, 2), 2),
            ),
            (
                f"x*log(x) - ({1 + q})*x*log(y) - x + ({1 + q})*y",
                lambda x, y: x * log(x) - (1 + t) * (x * log(y) - y) - x,
                (F(1, 2), 2),
            ),
        ]
    )
    ends = _real(F(low)), _real(F(high))
    grid = mpmath.linspace(*ends, 21)
    rows = [Row("", lambda x: min(min(x) - ends[0], ends[1] - max(x)))]
    script = f"minimize {text} subject to [x, y] in [{low}, {high}]"
    return Case(script, ["x", "y"], lambda x: goal(*x), rows, [[x, y] for x in grid for y in grid])


def _ends(x):
    return tuple(map(_real, x.interval)) if not isinstance(x, polylang.RealAlgebraic) else (_real(x.to_fraction()),) * 2


def _point_faults(case, point, upper):
    """A box is judged at its middle, with room for its width."""
    ends = [_ends(point[name]) for name in case.names]
    x, room = [(low + high) / 2 for low, high in ends], _NOISE + 10**12 * max(high - low for low, high in ends)
    try:
        slacks, value = [row.slack(x) for row in case.rows], case.goal(x)
    except (TypeError, ZeroDivisionError):
        slacks, value = [], mpmath.mpc(0, 1)
    if any(mpmath.im(each) for each in (*slacks, value)):
        yield from ["the program is undefined at its point"] * (room == _NOISE)
    elif min(slacks, default=0) < -room:
        yield "its point violates a constraint"
    elif upper is not None and value > upper + room * (1 + abs(value)):
        yield "its point is worse than its bound"


def _is_near(x, planted):
    low, high = _ends(x)
    return low - _NOISE <= planted <= high + _NOISE


def faults(case, result):
    if result.status in ("infeasible", "unbounded", "unattained"):
        yield from [f"it is not {result.status}"] * bool(case.witnesses or result.status != "infeasible")
        return
    is_exact = result.guarantee == "exact" and result.value is not None
    ends = _ends(result.value) if is_exact else [x if x is None else _real(x) for x in (result.lower, result.upper)]
    lower, upper = (x if x is None else x * case.sense for x in ends[:: case.sense])
    if lower is not None and any(case.goal(x) < lower - _NOISE for x in case.witnesses):
        yield "a feasible point lies under its bound"
    for point in result.points:
        yield from _point_faults(case, point, upper)
    if not (case.scale and case.witnesses):
        yield from ["there is no point"] * bool(result.points and not case.witnesses)
        return
    if upper is not None and upper < case.goal(case.witnesses[0]) - _NOISE:
        yield "its value is under the optimum"
    if result.count == 1:
        if not all(map(_is_near, (result.points[0][name] for name in case.names), case.witnesses[0])):
            yield "the planted point is another minimizer"
        rates = [_real(row.multiplier * case.scale * case.sense) for row in case.rows]
        if rates and not result.multipliers_note and not all(map(_is_near, result.multipliers, rates)):
            yield "the planted multipliers are others"


def judged(seed):
    """The script, its result, the faults in that, and what to count."""
    rng = random.Random(f"convex {seed}")
    with mpmath.workdps(_DIGITS):
        draw = _planted if seed % 5 else rng.choice([_nearly_semidefinite, _just_past_a_rule])
        case = draw(rng)
        result = polylang.run(script := f"{case.script} using convex", timeout=SECONDS)
        return script, result, list(faults(case, result)), Counter(["problems", *["not convex"] * (not case.scale)])
