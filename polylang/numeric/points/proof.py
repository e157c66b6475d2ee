"""From a floating-point candidate to a box that is proved to hold a feasible point.

On the candidate's face, the free coordinates are made rational, but for one for each curved equation. In those,
interval Newton proves a zero. The requirements that define the face then hold with equality, and each other one must
hold on the whole box.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence

from flint import arb, ctx, fmpq

from polylang.algebra.arrays import Array
from polylang.algebra.linear.matrices import definiteness
from polylang.algebra.numbers.decimals import Enclosure, decimal_text
from polylang.algebra.numbers.rationals import nearest_fraction, parse_number
from polylang.algebra.polynomials.conditions import EQ
from polylang.errors import InputError, Refusal
from polylang.execution.work import spend
from polylang.expressions.expression import Atom
from polylang.expressions.formulas import Semidefinite, Sign
from polylang.expressions.substitution import Substitution, enclosed, rational_matrix
from polylang.model.findings import Box
from polylang.model.problem import Problem
from polylang.numeric.points.faces import Face
from polylang.numeric.points.surface import Surface
from polylang.numeric.systems import Equations

_BITS, _DIGITS = 128, 36
_PRECISION = 3 * _BITS
_LARGEST_EXACT_MATRIX = 60

Rounding = Callable[[float], fmpq]
Proved = tuple[Box, fmpq]
"""A box that holds a feasible point, and a bound on the goal there."""
Fixed = Sign | Semidefinite
"""A requirement, once every choice has become an equation."""


def nearly(x: float) -> fmpq:
    return parse_number(f"{x:.12e}") if abs(x) > 1e-100 else fmpq(0)


def with_denominator(limit: int) -> Rounding:
    return lambda x: nearest_fraction(x, limit)


def _point_on(face: Face, near: dict[str, float], rounding: Rounding) -> Box:
    box = {name: Enclosure(q := rounding(near[name]), q) for name in face.free}
    if equations := face.curved():
        if len(equations) > len(face.free):
            raise Refusal("there are more equations than variables")
        with ctx.workprec(_PRECISION):
            start = [arb(box[name].low) for name in face.free]
            (system := Equations(face.free, equations)).choose_unknowns(start)
            if (zero := system.proved_zero(start, _BITS)) is None:
                raise Refusal("Newton's method proves no zero")
        box |= {face.free[i]: Enclosure.of_ball(zero[i]) for i in system.unknowns}
    return box | {name: enclosed(image, box, _PRECISION) for name, image in face.images.items()}


def _surely_holds(part: Fixed, box: Box, at: Substitution) -> bool:
    if isinstance(part, Semidefinite) and len(part.rows) <= _LARGEST_EXACT_MATRIX:
        matrix = rational_matrix(part.rows, box)
        if matrix is not None:
            return definiteness(matrix) >= 0
    return not at.may_be(False, part)


def all_hold(parts: Iterable[Fixed], atoms: Mapping[str, Atom], box: Box) -> bool:
    """Whether it is proved that the atoms are finite, and the parts true, on the whole box."""
    at = Substitution(atoms, box, _PRECISION)
    return at.is_finite and all(_surely_holds(part, box, at) for part in parts)


def proved(
    problem: Problem, surface: Surface, case: Sequence[Fixed], edges: Sequence[Sign], x: Array, rounding: Rounding
) -> Proved | None:
    """Near x, and on as many of the `edges` as can be."""
    spend(200 + 20 * (surface.size + len(case)))
    equations = [part.expression for part in case if isinstance(part, Sign) and part.relation == EQ]
    try:
        face = Face(problem.variables, symbols := surface.symbols(x), equations, [edge.expression for edge in edges])
        box = _point_on(face, symbols, rounding)
    except (Refusal, InputError):
        return None
    vanishing = set(map(id, [*equations, *face.held]))
    others = (
        part
        for part in case
        if isinstance(part, Semidefinite) or id(part.expression) not in vanishing or not part.relation.accepts(0)
    )
    if not all_hold(others, problem.atoms, box):
        return None
    upper = enclosed(problem.goal, box, _PRECISION).high
    return box, upper if upper.height_bits() <= _BITS else parse_number(decimal_text(upper, _DIGITS, direction=1))
