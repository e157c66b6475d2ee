"""The table of the functions of one argument that are not algebraic. An entry has all that is known of one.

A formula in an entry is written for any `Arithmetic`, so it serves expressions, normal forms, floats, intervals and
balls alike. A method that needs more than an entry has refuses that function.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from importlib import import_module
from typing import Any, Protocol

from flint import arb, ctx

from polylang.algebra.polynomials.conditions import GE, GT, Relation

HALF = Fraction(1, 2)
_BRANCH_POINT = -0.36787944117144233  # the greatest float under -1/e


class Arithmetic(Protocol):
    """The operations on some kind of value, besides the operators +, - and *."""

    def number(self, q: int | Fraction) -> Any: ...

    def pi(self) -> Any: ...

    def power(self, u: Any, k: int | Fraction) -> Any: ...

    def call(self, name: str, u: Any) -> Any: ...


Formula = Callable[[Arithmetic, Any], Any]


def _from(library: str, name: str) -> Callable[[Any], Any]:
    """A function on arrays. Its library is loaded on the first call."""
    return lambda x: getattr(import_module(library), name)(x)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Function:
    """It is continuous where it is defined, and analytic inside that set."""

    name: str
    """In the language."""
    noun: str
    """In messages and in help."""
    floats: Callable[[Any], Any]
    """On arrays, to within a few units in the last place."""
    ball: Callable[[arb], arb]
    """An enclosure of its values on the part of a ball where it is defined, or a ball that is not finite."""
    slope: Formula
    curvature: Formula
    """The second derivative."""
    sympy: Callable[[Any, Any], Any] | None = None
    """From SymPy's module and an argument, unless SymPy has the function under the same name."""
    formula: Formula | None = None
    """In other functions, for the methods that do not know this one. It holds on the whole domain."""
    formula_inside: Formula | None = None
    """One that holds only for a positive argument."""
    rational_values: Mapping[int, int] = field(default_factory=dict)

    domain: tuple[float, float] = (-math.inf, math.inf)
    """The least closed interval outside which it is undefined."""
    guard: Relation | None = None
    """How its argument must compare with zero."""
    radicand: Formula | None = None
    """If its domain is where this is not negative. An atom has the square root of that as a second argument."""
    poles: str | None = None
    """The function at whose zeros it is undefined."""
    largest_argument: int | None = None
    """Of a constant, in size. Past it, the value has too many digits."""

    bounds: tuple[float, float] = (-math.inf, math.inf)
    """Of its values."""
    is_positive: bool = False
    period: float | None = None
    turning_points: tuple[float, ...] = ()
    """In one period. Between these and its poles it is strictly monotone."""
    inflections: tuple[float, ...] = ()
    """In one period. Between these and its poles it is convex, or concave."""
    inverse: Callable[[Any], Any] | None = None
    """On arrays, as accurate as `floats`, if it rises on its whole domain."""

    def __reduce__(self) -> tuple[Callable[[str], Function], tuple[str]]:
        """It goes to another process by its name."""
        return _named, (self.name,)


def _named(name: str) -> Function:
    return FUNCTIONS[name]


def _entropy_floats(x: Any) -> Any:
    return -x * _from("numpy", "log")(x + (x == 0))


def _entropy_ball(x: arb) -> arb:
    if x.is_finite() and x.contains(0) and x < 0.25:  # there it rises from 0
        return arb(0) if (end := x.upper()).is_zero() else arb(0).union(-end * end.log())
    return -x * x.log()


def _room(m: Arithmetic, u: Any) -> Any:
    return m.number(1) - m.power(u, 2)


def _arcsine(m: Arithmetic, u: Any) -> Any:
    return m.number(2) * m.call("atan", u * m.power(m.number(1) + m.power(_room(m, u), HALF), -1))


def _bell(m: Arithmetic, u: Any) -> Any:
    return m.number(2) * m.power(m.pi(), -HALF) * m.call("exp", -m.power(u, 2))


def _lambert(name: str, branch: int, **facts: Any) -> Function:
    """A real branch of the inverse of w*exp(w). SciPy's loses digits near -1/e, so its floats come from balls."""

    def ball(x: arb) -> arb:
        return x.lambertw(branch)

    def at_a_float(x: float) -> float:
        if x in (math.inf, 0):
            return -math.inf if branch and not x else x
        with ctx.workprec(128):
            return -1.0 if x == _BRANCH_POINT else float(ball(arb(x)))

    def slope(m: Arithmetic, u: Any) -> Any:
        return m.call("exp", -m.call(name, u)) * m.power(m.number(1) + m.call(name, u), -1)

    def curvature(m: Arithmetic, u: Any) -> Any:
        w = m.call(name, u)
        return -(m.number(2) + w) * m.call("exp", m.number(-2) * w) * m.power(m.number(1) + w, -3)

    def radicand(m: Arithmetic, u: Any) -> Any:
        room = u + m.call("exp", m.number(-1))
        return -room * m.power(u, -1) if branch else room

    return Function(
        name=name,
        floats=lambda x: import_module("numpy").vectorize(at_a_float, otypes=[float])(x),
        ball=ball,
        slope=slope,
        curvature=curvature,
        sympy=lambda sympy, u: sympy.LambertW(u, branch),
        radicand=radicand,
        **facts,
    )


_ENTRIES = [
    Function(
        name="exp",
        noun="exponential",
        floats=_from("numpy", "exp"),
        ball=arb.exp,
        slope=lambda m, u: m.call("exp", u),
        curvature=lambda m, u: m.call("exp", u),
        rational_values={0: 1},
        largest_argument=10**6,
        bounds=(0, math.inf),
        is_positive=True,
        inverse=_from("numpy", "log"),
    ),
    Function(
        name="log",
        noun="logarithm",
        floats=_from("numpy", "log"),
        ball=arb.log,
        slope=lambda m, u: m.power(u, -1),
        curvature=lambda m, u: -m.power(u, -2),
        rational_values={1: 0},
        domain=(0, math.inf),
        guard=GT,
        inverse=_from("numpy", "exp"),
    ),
    Function(
        name="sin",
        noun="sine",
        floats=_from("numpy", "sin"),
        ball=arb.sin,
        slope=lambda m, u: m.call("cos", u),
        curvature=lambda m, u: -m.call("sin", u),
        rational_values={0: 0},
        bounds=(-1, 1),
        period=math.tau,
        turning_points=(-math.pi / 2, math.pi / 2),
        inflections=(0, math.pi),
    ),
    Function(
        name="cos",
        noun="cosine",
        floats=_from("numpy", "cos"),
        ball=arb.cos,
        slope=lambda m, u: -m.call("sin", u),
        curvature=lambda m, u: -m.call("cos", u),
        rational_values={0: 1},
        bounds=(-1, 1),
        period=math.tau,
        turning_points=(0, math.pi),
        inflections=(-math.pi / 2, math.pi / 2),
    ),
    Function(
        name="tan",
        noun="tangent",
        floats=_from("numpy", "tan"),
        ball=arb.tan,
        slope=lambda m, u: m.number(1) + m.power(m.call("tan", u), 2),
        curvature=lambda m, u: m.number(2) * (m.call("tan", u) + m.power(m.call("tan", u), 3)),
        rational_values={0: 0},
        poles="cos",
        period=math.pi,
        inflections=(0,),
    ),
    Function(
        name="asin",
        noun="arcsine",
        floats=_from("numpy", "arcsin"),
        ball=arb.asin,
        slope=lambda m, u: m.power(_room(m, u), -HALF),
        curvature=lambda m, u: u * m.power(_room(m, u), -3 * HALF),
        formula=_arcsine,
        rational_values={0: 0},
        domain=(-1, 1),
        radicand=_room,
        bounds=(-1.571, 1.571),
        inflections=(0,),
    ),
    Function(
        name="acos",
        noun="arccosine",
        floats=_from("numpy", "arccos"),
        ball=arb.acos,
        slope=lambda m, u: -m.power(_room(m, u), -HALF),
        curvature=lambda m, u: -u * m.power(_room(m, u), -3 * HALF),
        formula=lambda m, u: m.number(HALF) * m.pi() - m.call("asin", u),
        rational_values={1: 0},
        domain=(-1, 1),
        radicand=_room,
        bounds=(0, 3.142),
        inflections=(0,),
    ),
    Function(
        name="atan",
        noun="arctangent",
        floats=_from("numpy", "arctan"),
        ball=arb.atan,
        slope=lambda m, u: m.power(m.number(1) + m.power(u, 2), -1),
        curvature=lambda m, u: m.number(-2) * u * m.power(m.number(1) + m.power(u, 2), -2),
        rational_values={0: 0},
        bounds=(-1.571, 1.571),
        inflections=(0,),
        inverse=lambda y: import_module("numpy").where(abs(y) < math.pi / 2, _from("numpy", "tan")(y), math.nan),
    ),
    Function(
        name="sinh",
        noun="hyperbolic sine",
        floats=_from("numpy", "sinh"),
        ball=arb.sinh,
        slope=lambda m, u: m.call("cosh", u),
        curvature=lambda m, u: m.call("sinh", u),
        formula=lambda m, u: m.number(HALF) * (m.call("exp", u) - m.call("exp", -u)),
        rational_values={0: 0},
        largest_argument=10**6,
        inflections=(0,),
        inverse=_from("numpy", "arcsinh"),
    ),
    Function(
        name="cosh",
        noun="hyperbolic cosine",
        floats=_from("numpy", "cosh"),
        ball=arb.cosh,
        slope=lambda m, u: m.call("sinh", u),
        curvature=lambda m, u: m.call("cosh", u),
        formula=lambda m, u: m.number(HALF) * (m.call("exp", u) + m.call("exp", -u)),
        rational_values={0: 1},
        largest_argument=10**6,
        bounds=(1, math.inf),
        is_positive=True,
        turning_points=(0,),
    ),
    Function(
        name="tanh",
        noun="hyperbolic tangent",
        floats=_from("numpy", "tanh"),
        ball=arb.tanh,
        slope=lambda m, u: _room(m, m.call("tanh", u)),
        curvature=lambda m, u: m.number(-2) * m.call("tanh", u) * _room(m, m.call("tanh", u)),
        formula=lambda m, u: m.number(1) - m.number(2) * m.power(m.call("exp", m.number(2) * u) + m.number(1), -1),
        rational_values={0: 0},
        bounds=(-1, 1),
        inflections=(0,),
        inverse=_from("numpy", "arctanh"),
    ),
    Function(
        name="erf",
        noun="error function",
        floats=_from("scipy.special", "erf"),
        ball=arb.erf,
        slope=_bell,
        curvature=lambda m, u: m.number(-2) * u * _bell(m, u),
        rational_values={0: 0},
        bounds=(-1, 1),
        inflections=(0,),
        inverse=_from("scipy.special", "erfinv"),
    ),
    Function(  # -x*log(x), and its limit at 0
        name="entropy",
        noun="entropy",
        floats=_entropy_floats,
        ball=_entropy_ball,
        slope=lambda m, u: -m.call("log", u) - m.number(1),
        curvature=lambda m, u: -m.power(u, -1),
        sympy=lambda sympy, u: sympy.Piecewise((0, sympy.Eq(u, 0)), (-u * sympy.log(u), True)),
        formula_inside=lambda m, u: -u * m.call("log", u),
        rational_values={0: 0, 1: 0},
        domain=(0, math.inf),
        guard=GE,
        bounds=(-math.inf, 0.368),
        turning_points=(1 / math.e,),
    ),
    _lambert(
        "lambertw",
        0,
        noun="value of Lambert's W",
        rational_values={0: 0},
        domain=(_BRANCH_POINT, math.inf),
        bounds=(-1, math.inf),
    ),
    _lambert(
        "lambertw_lower",
        -1,
        noun="value on the lower branch of Lambert's W",
        domain=(_BRANCH_POINT, 0),
        bounds=(-math.inf, -1),
        inflections=(-2 / math.e**2,),
    ),
]

FUNCTIONS = {function.name: function for function in _ENTRIES}
