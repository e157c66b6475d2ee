"""The values of expressions: exact where they are algebraic, balls where they are not."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping, Sequence
from functools import reduce

from flint import acb_mat, arb, ctx, fmpq

from polylang import limits
from polylang.algebra.intervals.balls import ball_power
from polylang.algebra.linear.eigenvalues import real_eigenvalues
from polylang.algebra.numbers.decimals import rounded_ball
from polylang.algebra.numbers.real import RealAlgebraic, ball, compare, known_rational
from polylang.algebra.polynomials.points import value_at
from polylang.errors import InputError, TooLarge
from polylang.execution.work import spend
from polylang.expressions.expression import (
    ABS,
    ALGEBRAIC_KINDS,
    LAMBDA_MAX,
    MAX,
    MIN,
    NAMED_CONSTANTS,
    POWER,
    RECIPROCAL,
    ROOT,
    VARIABLE,
    Atom,
    AtomRing,
    Expression,
    multiplied_out,
)
from polylang.expressions.functions import FUNCTIONS

_MOST_EXTRA_BITS = 2**14
_LARGEST_SPECTRUM = 20


def is_constant(e: Expression) -> bool:
    if e.rational is not None or any(e.atoms[name].kind == VARIABLE for name, _ in next(iter(e.terms))):
        return e.rational is not None
    return all(atom.kind != VARIABLE for atom in e.reached().values())


def is_algebraic(e: Expression, if_unwieldy: bool = False) -> bool:
    """`if_unwieldy` is the answer for one that has a root of high index, or the like."""
    atoms = e.reached().values()
    return all(atom.kind in ALGEBRAIC_KINDS and (if_unwieldy or not atom.is_unwieldy) for atom in atoms)


def rational_value(e: Expression, known: Mapping[str, fmpq]) -> fmpq | None:
    """None unless it is a polynomial in the known coordinates."""
    if not e.used <= known.keys():
        return None
    spend(3 + 4 * len(e.terms))
    return sum((math.prod((known[x] ** k for x, k in m), start=c) for m, c in e.terms.items()), fmpq(0))


def exact_value(e: Expression, point: Mapping[str, RealAlgebraic] | None = None) -> RealAlgebraic:
    """The value of an algebraic expression at a point where it is defined."""
    values = {name: point[name] for name in e.atoms if name in point} if point else {}

    def at_point(part: Expression) -> RealAlgebraic:
        known = {name: q for name in part.used if (q := known_rational(values[name])) is not None}
        if (rational := rational_value(part, known)) is not None:
            return RealAlgebraic(rational)
        ring = AtomRing([part])
        return value_at(
            ring.polynomial(part), {x: values[name] for x, name in zip(ring.ring.names(), ring.names, strict=True)}
        )

    for name, atom in e.reached().items():
        if atom.is_unwieldy and not 1 < atom.index <= limits.ALGEBRAIC_INDEX:
            raise TooLarge(f"the exact value of a power of `{name}` is past the limits", hint="N(...) gives its digits")
        if atom.value is not None:
            values[name] = atom.value
        elif atom.kind == LAMBDA_MAX:
            values[name] = real_eigenvalues([list(map(at_point, row)) for row in atom.rows])[-1]
        elif atom.kind != VARIABLE:
            first, *others = map(at_point, atom.arguments)
            if atom.kind in (MIN, MAX):
                values[name] = (min if atom.kind == MIN else max)([first, *others])
            else:
                values[name] = (
                    first.root(atom.index) if atom.kind == ROOT else abs(first) if atom.kind == ABS else 1 / first
                )
    return at_point(e)


def algebraic_constant(e: Expression, if_unwieldy: bool = False) -> RealAlgebraic | None:
    if e.rational is not None:
        return RealAlgebraic(e.rational)
    return exact_value(e) if is_constant(e) and is_algebraic(e, if_unwieldy) else None


def ball_of_terms(e: Expression, balls: Mapping[str, arb]) -> arb:
    """The caller sets the precision."""
    spend((5 + 6 * len(e.terms)) * (1 + (ctx.prec / 2000) ** 1.5))
    return sum((math.prod((ball_power(balls[x], k) for x, k in m), start=arb(c)) for m, c in e.terms.items()), arb(0))


def root_ball(x: arb, index: int) -> arb:
    """Arb's own is NaN for a ball that holds 0, and for an odd root of a negative one."""
    if x.is_zero() or index == 1:
        return x
    if x.is_finite() and x.contains(0):
        return arb(0, x.abs_upper().root(index).upper())
    return -(-x).root(index) if index % 2 and x < 0 else x.root(index)


def _greatest_eigenvalue(entries: Sequence[arb]) -> arb:
    n = math.isqrt(len(entries))
    if n > _LARGEST_SPECTRUM or not all(x.is_finite() for x in entries):
        return arb("nan")
    spectrum: list[arb] = [z.real for z in acb_mat(n, n, list(entries)).eig(multiple=True, nonstop=True)]
    return reduce(arb.max, spectrum)


def atom_balls(atoms: Mapping[str, Atom], coordinates: Mapping[str, arb], bits: int) -> dict[str, arb]:
    """An enclosure of each atom. The caller sets the precision."""
    values = dict(coordinates)
    for name, atom in atoms.items():
        arguments = [] if atom.value is not None else [ball_of_terms(argument, values) for argument in atom.arguments]
        if atom.value is not None:
            values[name] = ball(atom.value, bits)
        elif atom.rule:
            values[name] = atom.rule.ball(values, bits)
        elif atom.kind == LAMBDA_MAX:
            values[name] = _greatest_eigenvalue(arguments)
        elif atom.kind in NAMED_CONSTANTS:
            values[name] = arb.pi() if atom.kind == "pi" else arb.const_e()
        elif atom.kind == ROOT:
            values[name] = root_ball(arguments[0], atom.index)
        elif atom.kind in (RECIPROCAL, ABS):
            values[name] = 1 / arguments[0] if atom.kind == RECIPROCAL else abs(arguments[0])
        elif atom.kind == POWER:
            values[name] = arguments[0] ** arguments[1]
        elif atom.kind in (MIN, MAX):
            values[name] = reduce(getattr(arb, atom.kind), arguments)
        elif atom.kind != VARIABLE:
            values[name] = FUNCTIONS[atom.kind].ball(arguments[0])
    return values


def ball_value(e: Expression, bits: int) -> arb:
    """An enclosure of a constant. It is not finite where the precision is too low."""
    with ctx.workprec(bits):
        return ball_of_terms(e, atom_balls(e.reached(), {}, bits))


def with_identities_used(e: Expression) -> Expression:
    """Multiplied out, if its brackets may hide that it is a constant. Its values at two points mostly rule that out."""
    if is_constant(e) or not any(atom.is_bracket for atom in e.atoms.values()):
        return e
    with ctx.workprec(128):
        points = ({name: arb(i + k).sqrt() for i, name in enumerate(e.variables)} for k in (2, 5))
        with contextlib.suppress(KeyError, TooLarge):  # a Python function has no enclosure
            first, second = (ball_of_terms(e, atom_balls(e.reached(), point, 128)) for point in points)
            return multiplied_out(e) if first.overlaps(second) else e
    return e


def _undecided(e: Expression) -> InputError:
    return InputError(f"can't tell `{e}` from zero, or from a point where it is undefined")


def constant_sign(e: Expression) -> int:
    bits = 64
    while e.rational is None and bits <= (128 if is_algebraic(e) else _MOST_EXTRA_BITS):
        if (value := ball_value(e, bits)) > 0 or value < 0:
            return 1 if value > 0 else -1
        bits *= 2
    if (exact := algebraic_constant(e, if_unwieldy=True)) is None:
        raise _undecided(e)
    return compare(exact, RealAlgebraic(0))


def constant_decimal(e: Expression, digits: int) -> str:
    extra = 32
    while e.rational is None and extra <= (256 if is_algebraic(e) else _MOST_EXTRA_BITS):
        if text := rounded_ball(ball_value(e, int(digits * 3.33) + extra), digits):
            return text
        extra *= 2
    if (exact := algebraic_constant(e, if_unwieldy=True)) is None:
        raise _undecided(e)
    return exact.decimal(digits)
