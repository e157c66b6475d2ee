"""Functions that an answer with parameters gives: by cases, or as a root of a polynomial."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

from flint import arb, ctx

from polylang.algebra.numbers.notation import natural_order, signed_sum
from polylang.algebra.numbers.real import RealAlgebraic, own_root
from polylang.algebra.numbers.roots import Root
from polylang.algebra.polynomials.conditions import EQ, GE, GT
from polylang.algebra.polynomials.descartes import root_balls
from polylang.algebra.polynomials.multivariate import coefficients_in
from polylang.algebra.polynomials.subresultants import joined
from polylang.algebra.polynomials.towers import Tower
from polylang.errors import InputError, UndefinedValue
from polylang.expressions import calculus, scalars
from polylang.expressions.conditions import in_sympy, text_of
from polylang.expressions.enclosed import is_sum_of_squares
from polylang.expressions.evaluation import atom_balls, ball_of_terms, exact_value, is_algebraic, is_constant
from polylang.expressions.expression import (
    NUMBER,
    PIECEWISE,
    ROOT_OF,
    STEP_KINDS,
    Atom,
    AtomRing,
    Expression,
    Rule,
    constant,
    merged_atoms,
    of_atom,
    total,
    variable,
    variables_in,
)
from polylang.expressions.formulas import (
    FALSE,
    All,
    Either,
    Formula,
    Fractional,
    Leaf,
    Sign,
    conjuncts,
    expressions_in,
    is_denial,
    mapped,
    negated,
    truth,
    with_leaves,
)
from polylang.expressions.substitution import failure, guards, unguarded

Piece = tuple[Formula, Expression]

UNKNOWN_OF_A_ROOT = "Z"
_BITS = 1024  # to count the roots of a polynomial whose coefficients are not algebraic


def as_atom(text: str, kind: str, rule: Rule, parts: Iterable[Expression]) -> Expression:
    """Its parts are hidden, or one that is undefined outside its own case would make the whole undefined."""
    names = sorted(variables_in(parts), key=natural_order)
    return of_atom(text, Atom(kind, tuple(map(variable, names)), rule=rule))


def _float_truths(formula: Formula, coordinates: Mapping[str, Any]) -> Any:
    import numpy as np

    from polylang.expressions.floats import float_values

    if isinstance(formula, All | Either):
        join = np.logical_and if isinstance(formula, All) else np.logical_or
        parts = [_float_truths(part, coordinates) for part in formula.parts]
        return join.reduce(np.broadcast_arrays(*parts, isinstance(formula, All)))
    if not isinstance(formula, Sign):
        return True
    values = float_values(formula.expression, coordinates)
    signs = [sign for sign in (-1, 0, 1) if formula.relation.accepts(sign)]
    return np.where(np.isnan(values), formula.is_denial, np.isin(np.sign(values), signs))


def _condition_at(leaf: Leaf, images: Mapping[str, Expression]) -> Formula:
    """A comparison is false where it is undefined, also if its sides have become constants."""
    if is_denial(leaf):
        return negated(with_leaves(negated(leaf), lambda denied: _condition_at(denied, images)))
    try:
        changed = mapped(leaf, lambda e: calculus.substitute(e, images))
    except UndefinedValue:
        return FALSE
    if not (verdict := truth(changed)):
        return changed if verdict is None else FALSE
    return All(tuple(guard for guard in guards(merged_atoms(expressions_in(changed))) if not truth(guard)))


@runtime_checkable
class _MayJump(Protocol):
    def between_jumps(self, name: str) -> Formula:
        """Where it keeps one formula as this variable moves a little."""


def is_level(e: Expression, name: str) -> bool:
    """Whether it changes with this variable only by jumps."""

    def parts(atom: Atom) -> Sequence[Expression]:
        if isinstance(atom.rule, Piecewise):
            return [value for _, value in atom.rule.pieces]
        return () if atom.kind in STEP_KINDS else atom.arguments

    return name not in e.used and all(is_level(part, name) for x in e.used for part in parts(e.atoms[x]))


def continuity(e: Expression, name: str) -> Iterator[Formula]:
    """Conditions under which, if it is defined, it stays so and has no jump as this variable moves a little."""
    for text, atom in e.atoms.items():
        if name not in of_atom(text, atom).variables:
            continue
        if isinstance(atom.rule, _MayJump):
            yield atom.rule.between_jumps(name)
        elif atom.guard == GE and not (is_sum_of_squares(u := atom.arguments[0]) or is_level(u, name)):
            yield Sign(atom.arguments[0], GT)


def _all_of(parts: Iterable[Formula]) -> Formula:
    """Their conjunction, with each part once."""
    distinct = {text_of(part): part for part in conjuncts(All(tuple(parts)))}
    return FALSE if FALSE in distinct.values() else All(tuple(distinct.values()))


def _any_of(options: Iterable[Formula]) -> Formula:
    kept = tuple(option for option in options if option != FALSE)
    return kept[0] if len(kept) == 1 else Either(kept)


def _lasting(condition: Formula, name: str) -> Formula:
    """Where a condition holds, and goes on holding as this variable moves a little."""
    if isinstance(condition, All | Either):
        return (_all_of if isinstance(condition, All) else _any_of)(_lasting(part, name) for part in condition.parts)
    if name not in variables_in(expressions_in(condition)):
        return condition
    if not isinstance(condition, Sign):
        return (
            _all_of([condition, *continuity(condition.expression, name)])
            if isinstance(condition, Fractional)
            else FALSE
        )
    e, relation = condition.expression, condition.relation
    if relation.is_open or is_level(e, name):
        holds: Formula = Sign(e, relation)
    else:
        holds = Sign(e, GT) if relation == GE else FALSE
    undefined = [_lasting(failure(guard), name) for guard in guards(e.atoms) if condition.is_denial]
    return _any_of([_all_of([holds, *continuity(e, name)]), *undefined])


@dataclass(frozen=True)
class Piecewise:
    """The value of the first piece whose condition holds. Where none does, it is undefined."""

    pieces: tuple[Piece, ...]
    are_disjoint: bool

    def applied(self, images: Mapping[str, Expression]) -> Expression:
        """A piece that has no value there still keeps the later ones from its own points."""
        kept: list[Piece] = []
        gaps: list[Formula] = []
        for condition, value in self.pieces:
            when = with_leaves(condition, lambda leaf: _condition_at(leaf, images))
            if (verdict := truth(when)) is False:
                continue
            outside_gaps = [] if self.are_disjoint else list(map(negated, gaps))
            conditions = outside_gaps if verdict else [*outside_gaps, when]
            try:
                image = calculus.substitute(value, images)
            except UndefinedValue:
                if verdict and not kept:
                    raise
                gaps.append(when)
            else:
                kept.append((conditions[0] if len(conditions) == 1 else All(tuple(conditions)), image))
            if verdict:
                return piecewise(kept, self.are_disjoint and len(kept) == 1)
        return piecewise(kept, self.are_disjoint)

    def _insides(self, name: str) -> Iterator[Piece]:
        """Each piece without its ends in this variable. Where an earlier one ends, a later one may not take over."""
        earlier: list[Formula] = []
        for condition, value in self.pieces:
            if truth(inside := _lasting(All((condition, *earlier)), name)) is not False:
                yield inside, value
            earlier += [] if self.are_disjoint else [negated(condition)]

    def between_jumps(self, name: str) -> Formula:
        return _any_of(_all_of([inside, *continuity(value, name)]) for inside, value in self._insides(name))

    def derivative(self, name: str) -> Expression:
        pieces = [(inside, calculus.derivative(value, name)) for inside, value in self._insides(name)]
        return piecewise(pieces, are_disjoint=True)

    def floats(self, coordinates: Mapping[str, Any]) -> Any:
        import numpy as np

        from polylang.expressions.floats import float_values

        values = [float_values(value, coordinates) for _, value in self.pieces]
        truths = [np.broadcast_to(_float_truths(when, coordinates), values[0].shape) for when, _ in self.pieces]
        return np.select(truths, values, np.nan)

    def ball(self, coordinates: Mapping[str, arb], bits: int) -> arb:
        """The hull of the pieces that may apply."""
        hull = None
        for condition, value in self.pieces:
            if _may_hold(condition, coordinates, bits):
                own = _ball(value, coordinates, bits)
                hull = own if hull is None else hull.union(own)
                if not _may_hold(negated(condition), coordinates, bits):
                    break
        return arb("nan") if hull is None else hull

    def to_sympy(self) -> Any:
        import sympy

        return sympy.Piecewise(*((value.to_sympy(), in_sympy(condition)) for condition, value in self.pieces))


def _ball(e: Expression, coordinates: Mapping[str, arb], bits: int) -> arb:
    return ball_of_terms(e, atom_balls(e.reached(), coordinates, bits))


def _may_hold(formula: Formula, coordinates: Mapping[str, arb], bits: int) -> bool:
    if isinstance(formula, All | Either):
        return (all if isinstance(formula, All) else any)(_may_hold(part, coordinates, bits) for part in formula.parts)
    if not isinstance(formula, Sign):
        return True
    if formula.is_denial and _may_be_undefined(formula.expression, coordinates, bits):
        return True
    value = _ball(formula.expression, coordinates, bits)
    return not (value > 0 or value < 0) or formula.relation.accepts(1 if value > 0 else -1)


def may_jump(atom: Atom, name: str, coordinates: Mapping[str, arb], bits: int) -> bool:
    """Whether it may jump, or change its formula, as this variable leaves the point. The caller sets the precision."""
    return isinstance(atom.rule, _MayJump) and _may_hold(negated(atom.rule.between_jumps(name)), coordinates, bits)


def _may_be_undefined(e: Expression, coordinates: Mapping[str, arb], bits: int) -> bool:
    failures = map(failure, guards(e.atoms))
    return bool(unguarded(e.atoms)) or any(_may_hold(each, coordinates, bits) for each in failures)


def _with_its_domain_shown(e: Expression) -> Expression:
    """A part of a piece is hidden, so one that has cancelled must be in the text, by which the atom is known."""
    reached = e.reached()
    lost = (of_atom(name, atom) for name, atom in e.atoms.items() if atom.is_partial and name not in reached)
    zeros = "".join(f" + 0*({part})" for part in lost if part.variables)
    return Expression(e.terms, e.atoms, f"{e}{zeros}") if zeros else e


def piecewise(pieces: Sequence[Piece], are_disjoint: bool = False) -> Expression:
    """No condition is plainly false. Disjoint pieces come from an answer, whose values are defined in their cases."""
    if not pieces:
        raise UndefinedValue("no case applies here, so this value is undefined")
    if truth(pieces[0][0]):
        return pieces[0][1]
    shown = ((mapped(when, _with_its_domain_shown), _with_its_domain_shown(e)) for when, e in pieces)
    text = ", ".join(f"{text_of(condition)}, {value}" for condition, value in (pieces if are_disjoint else shown))
    parts = (e for condition, value in pieces for e in (value, *expressions_in(condition)))
    return as_atom(f"{PIECEWISE}({text})", PIECEWISE, Piecewise(tuple(pieces), are_disjoint), parts)


@dataclass(frozen=True)
class RootOf:
    """Of the distinct real roots, from 1. Where there are too few, or all numbers are roots, it is undefined."""

    coefficients: tuple[Expression, ...]
    position: int

    def at(self, x: Expression) -> Expression:
        return total([c * x**i for i, c in enumerate(self.coefficients)])

    def applied(self, images: Mapping[str, Expression]) -> Expression:
        return root_of([calculus.substitute(c, images) for c in self.coefficients], self.position)

    def derivative(self, name: str) -> Expression:
        x = root_of(self.coefficients, self.position)
        rate = total([calculus.derivative(c, name) * x**i for i, c in enumerate(self.coefficients)])
        slope = total([c.scaled(i) * x ** (i - 1) for i, c in enumerate(self.coefficients) if i])
        return -scalars.quotient(rate, slope)

    def floats(self, coordinates: Mapping[str, Any]) -> Any:
        import numpy as np

        from polylang.expressions.floats import float_values

        def chosen(row: Any) -> float:
            roots = np.roots(row) if np.isfinite(row).all() else np.zeros(0)
            real = np.unique(roots.real[np.abs(roots.imag) <= 1e-9 * (1 + np.abs(roots))])
            return float(real[self.position - 1]) if len(real) >= self.position else np.nan

        rows = np.array([float_values(c, coordinates) for c in reversed(self.coefficients)]).T
        return np.array(list(map(chosen, rows)))

    def root_balls(self, coordinates: Mapping[str, arb], bits: int) -> list[arb] | None:
        return root_balls([_ball(c, coordinates, bits) for c in self.coefficients])

    def ball(self, coordinates: Mapping[str, arb], bits: int) -> arb:
        roots = self.root_balls(coordinates, bits) or []
        return roots[self.position - 1] if len(roots) >= self.position else arb("nan")

    def to_sympy(self) -> Any:
        """SymPy's own roots take no symbols, so this is a function that becomes one when it can."""
        from polylang.expressions.in_sympy import root_of as root_in_sympy

        return root_in_sympy(self.position, *(c.to_sympy() for c in self.coefficients))


def _ring_with_an_unknown(coefficients: Sequence[Expression]) -> AtomRing:
    return AtomRing(coefficients, [*AtomRing(coefficients).names, "the unknown"])


def _without_repeated_factors(coefficients: Sequence[Expression]) -> list[Expression]:
    """A polynomial with the same roots, if the leading coefficient is not zero."""
    ring = _ring_with_an_unknown(coefficients)
    level = len(ring.names) - 1
    p = joined(list(map(ring.polynomial, coefficients)), level)
    simple = p / p.gcd(p.derivative(level))
    return list(map(ring.expression, coefficients_in(simple, ring.ring.names()[level])))


def _exact_roots(coefficients: Sequence[Expression]) -> list[RealAlgebraic]:
    ring = _ring_with_an_unknown(coefficients)
    level = len(ring.names) - 1
    values = [own_root(exact_value(of_atom(name, ring.atoms[name]))) for name in ring.names[:level]]
    p = joined(list(map(ring.polynomial, coefficients)), level)
    p = p.subs({i: x for i, x in enumerate(values) if not isinstance(x, Root)})
    tower = Tower(ring.ring, {i: x for i, x in enumerate(values) if isinstance(x, Root)})
    return [tower.exactly(x, level) for x in tower.roots(p, level)]


def root_of(coefficients: Sequence[Expression], position: int, other_names: Iterable[str] = ()) -> Expression:
    kept = list(coefficients)
    while kept and is_constant(kept[-1]) and truth(Sign(kept[-1], EQ)):
        kept.pop()
    if not kept:
        raise UndefinedValue("the polynomial is zero, so every number is a root of it")
    rule, count = RootOf(tuple(kept), position), len(kept) - 1
    if all(map(is_constant, kept)):
        if all(map(is_algebraic, kept)):
            if 1 <= position <= (count := len(roots := _exact_roots(kept))):
                return scalars.number(roots[position - 1]).remembering(*kept)
        elif count:
            with ctx.workprec(_BITS):
                balls = rule.root_balls({}, _BITS)
            if balls is None:
                simple = _without_repeated_factors(kept)
                if len(simple) == len(kept) or truth(Sign(kept[-1], EQ)) is None:
                    raise InputError("the roots of this polynomial can't be told apart")
                return root_of(simple, position, other_names).remembering(*kept)
            count = len(balls)
    if not 1 <= position <= count:
        bound = "" if all(map(is_constant, kept)) else "at most "
        raise UndefinedValue(
            f"the polynomial has {bound}{count} distinct real roots, so no root number {constant(position)}"
        )
    return as_atom(_root_text(kept, position, other_names), ROOT_OF, rule, kept)


def _root_text(coefficients: Sequence[Expression], position: int, others: Iterable[str]) -> str:
    """Its unknown is the last of Z, Z1, Z2 and so on that it has."""
    x, terms = _unknown_beside([*others, *(name for c in coefficients for name in c.variables)]), []
    sign = 1 if coefficients[-1].ordered_terms()[0][1] > 0 else -1
    for i, c in reversed([(i, c.scaled(sign)) for i, c in enumerate(coefficients) if c.terms]):
        is_negative = bool(i) and c.ordered_terms()[0][1] < 0
        text, power = (-c if is_negative else c).text(), x if i == 1 else f"{x}^{i}"
        factor = "" if text == "1" else text if text.isdigit() else f"{text}*" if len(c.terms) == 1 else f"({text})*"
        terms.append(("-" if is_negative else "+", factor + power if i else text))
    return f"{ROOT_OF}({signed_sum(terms).replace('+ -', '- ')}, {position})"


def _unknown_beside(names: Iterable[str]) -> str:
    number = 1 + max(map(unknown_number, names), default=-1)
    return f"{UNKNOWN_OF_A_ROOT}{number or ''}"


def named_number(x: RealAlgebraic, names: Iterable[str]) -> Expression:
    """Like `scalars.number`, but a root's unknown is none of the answer's names, which may have values."""
    if (e := scalars.number(x)).as_atom is None or e.atoms[e.as_atom].kind != NUMBER:
        return e
    return of_atom(re.sub(r"(?<![a-z_])t\b", _unknown_beside(names), e.as_atom), e.atoms[e.as_atom])


def unknown_number(name: str) -> int:
    """Its place among Z, Z1, Z2 and so on; -1 for any other name."""
    found = re.fullmatch(UNKNOWN_OF_A_ROOT + r"([1-9][0-9]{0,8})?", name)
    return int(found[1] or 0) if found else -1
