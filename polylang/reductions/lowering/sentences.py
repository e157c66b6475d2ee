"""Formulas of the language as formulas over polynomials. A radical or a quotient gets a quantifier of its own."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

from polylang.algebra.polynomials import sentences as logic
from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE
from polylang.algebra.polynomials.multivariate import Ring, from_sparse_terms, ring_of, variable_name
from polylang.errors import Refusal
from polylang.expressions import scalars
from polylang.expressions.determinants import Unexpanded
from polylang.expressions.expression import (
    ALGEBRAIC_KINDS,
    LAMBDA_MAX,
    MIN,
    POWER,
    RECIPROCAL,
    ROOT,
    RULE_KINDS,
    VARIABLE,
    Atom,
    Expression,
    constant,
    merged_atoms,
    of_atom,
    product,
    total,
    variable,
)
from polylang.expressions.formulas import (
    All,
    Either,
    Formula,
    Member,
    OfMatrix,
    Quantified,
    Semidefinite,
    Sign,
    SumOfSquares,
    in_quantifiers,
    in_signs,
    minors,
    negated,
)
from polylang.expressions.rules import Piecewise, RootOf
from polylang.expressions.steps import Step
from polylang.expressions.substitution import real_guard
from polylang.reductions.lowering.angles import on_circles
from polylang.reductions.lowering.program import convex_terms
from polylang.reductions.lowering.tower import alternatives

Sentence = Callable[[Ring], logic.Formula]
"""The ring is known only once everything has been read."""
_Scope = Mapping[str, int]

_SIGNS = {EQ: logic.ZERO, NE: logic.NOT_ZERO, GE: logic.NOT_NEGATIVE, GT: logic.POSITIVE}
_MOST_EXPANDED_TERMS, _MOST_CHOICES = 5, 200


def _root_definition(rule: RootOf, u: Expression) -> Formula:
    """It is a root, and just so many others lie below it."""
    names = [f"root {i} under {u}" for i in range(rule.position)]
    other, *lower = map(variable, names)
    is_none = Either((Sign(rule.at(other), NE), Sign(other - u, GE), *(Sign(other - x, EQ) for x in lower)))
    are_roots = (*(Sign(rule.at(x), EQ) for x in lower), *(Sign(b - a, GT) for a, b in pairwise([*lower, u])))
    below = Quantified(False, tuple(names[1:]), All((*are_roots, Quantified(True, (names[0],), is_none))))
    return All((Sign(rule.at(u), EQ), below))


def definition(atom: Atom, u: Expression) -> Formula:
    """That the atom is defined, and has the value u."""
    if isinstance(rule := atom.rule, RootOf):
        return _root_definition(rule, u)
    if isinstance(rule, Step):
        return rule.graph(u)
    if isinstance(rule, Unexpanded):
        return Sign(u - rule.polynomial, EQ)
    if isinstance(rule, Piecewise):
        denials = [] if rule.are_disjoint else [negated(when) for when, _ in rule.pieces]
        return Either(tuple(All((when, *denials[:i], Sign(u - e, EQ))) for i, (when, e) in enumerate(rule.pieces)))
    if atom.kind == RECIPROCAL:
        return Sign(u * atom.arguments[0] - constant(1), EQ)
    if atom.kind == ROOT:
        return All((Sign(u**atom.index - atom.arguments[0], EQ), *[Sign(u, GE)] * (atom.index % 2 == 0)))
    if atom.kind == LAMBDA_MAX:
        gaps = [[u.scaled(int(i == j)) - e for j, e in enumerate(row)] for i, row in enumerate(atom.rows)]
        return All((Semidefinite(gaps), Sign(minors(gaps, len(gaps))[0], EQ)))
    options, sense = alternatives(atom), -1 if atom.kind == MIN else 1
    cases = (All((Sign(u - p, EQ), *(Sign((p - q).scaled(sense), GE) for q in options if q is not p))) for p in options)
    return Either(tuple(cases))


def _with_one_root(e: Expression) -> Expression:
    """In each term. u^(7/10)*v^(3/10) then needs one new variable, of degree 10, in place of two."""
    summands = []
    for monomial, c in e.terms.items():
        roots = [(e.atoms[x], k) for x, k in monomial if e.atoms[x].kind == ROOT and e.atoms[x].value is None]
        if len(roots) > 1 and len({atom.index % 2 for atom, _ in roots}) == 1:
            index = math.lcm(*(atom.index for atom, _ in roots))
            radicand = product(atom.arguments[0] ** (k * index // atom.index) for atom, k in roots)
            rest = tuple((x, k) for x, k in monomial if not any(e.atoms[x] is atom for atom, _ in roots))
            summands.append(Expression({rest: c}, e.atoms) * scalars.root(radicand, index))
        else:
            summands.append(Expression({monomial: c}, e.atoms))
    return total(summands)


def guards(atoms: Mapping[str, Atom]) -> Iterator[Formula]:
    """That the atoms are defined."""
    for name, atom in atoms.items():
        if guard := real_guard(atom):
            yield Sign(guard.expression.pruned(), guard.relation)
        elif atom.kind == POWER:  # it has a value; so it is read, also if it has cancelled
            yield Sign(of_atom(name, atom) ** 2, GE)
        elif isinstance(atom.rule, Piecewise | RootOf) and atom.arguments:
            yield Quantified(False, (own := f"the value of {name}",), definition(atom, variable(own)))


class Reader:
    """Each free name gets a position in the ring. So does each constant that is not rational, and each function of the
    parameters that is not algebraic: these are `given`."""

    def __init__(self, parameters: Collection[str] = ()) -> None:
        self._parameters, self._count = parameters, 0
        self.positions: dict[str, int] = {}
        self.given: dict[str, Expression] = {}

    def ring(self) -> Ring:
        """With a variable to spare."""
        return ring_of(variable_name("v", i) for i in range(self._count + 1))

    def _new(self) -> int:
        self._count += 1
        return self._count - 1

    def position(self, name: str) -> int:
        if name not in self.positions:
            self.positions[name] = self._new()
        return self.positions[name]

    def names_at(self, positions: Iterable[int]) -> list[str]:
        names = {position: name for name, position in self.positions.items()}
        return [names[position] for position in positions]

    def _is_given(self, name: str, atom: Atom, scope: _Scope) -> bool:
        if isinstance(atom.rule, Step):
            raise Refusal(f"`{name}` is not taken under a quantifier, with parameters, or for local optima")
        whole = of_atom(name, atom)
        is_algebraic = atom.is_algebraic or (atom.kind in ALGEBRAIC_KINDS and whole.variables)
        if atom.value is None and (is_algebraic or (atom.kind in RULE_KINDS and atom.arguments)):
            return False
        if atom.box or any(x in scope or x not in self._parameters for x in whole.variables):
            raise Refusal(f"`{name}` is not algebraic, and has a variable that is no parameter")
        if any(each.kind == POWER for each in whole.atoms.values()):
            raise Refusal(f"the base of a power in `{whole}` may be 0 or negative; give it a positive domain")
        if whole.variables and atom.poles:
            raise Refusal(f"`{name}` has poles; write it as a quotient of a sine and a cosine")
        self.given[name] = whole
        return True

    def _joined(self, is_and: bool, parts: Sequence[Sentence]) -> Sentence:
        return lambda ring: logic.junction(is_and, (part(ring) for part in parts))

    def _comparison(self, e: Expression, signs: int, scope: _Scope) -> Sentence:
        """Its atoms are defined."""
        if signs & logic.POSITIVE and signs != logic.NOT_ZERO:
            if 0 < len(convex := convex_terms(-e)) <= _MOST_EXPANDED_TERMS:
                term, options = convex[0]
                return self._joined(True, [self._comparison(e + term - option, signs, scope) for option in options])
            if 0 < len(concave := convex_terms(e)) <= _MOST_EXPANDED_TERMS:
                term, options = concave[0]
                return self._joined(False, [self._comparison(e - term + option, signs, scope) for option in options])
        e, places, parts, own = _with_one_root(e), {}, [], []
        for name in sorted(e.used):
            if (atom := e.atoms[name]).kind == VARIABLE or self._is_given(name, atom, scope):
                places[name] = scope[name] if name in scope else self.position(name)
            else:
                own.append(places.setdefault(name, self._new()))
                label = f"variable {own[-1]}"
                parts.append(self._read(definition(atom, variable(label)), {**scope, label: own[-1]}, not atom.rule))

        def polynomial_part(ring: Ring) -> logic.Formula:
            return logic.atom(from_sparse_terms(ring, e.terms, places), signs)

        body = self._joined(True, [*parts, polynomial_part])
        return lambda ring: logic.quantified(False, own, body(ring))

    def _of_sign(self, sign: Sign, scope: _Scope, is_defined: bool) -> Sentence:
        if sign.is_denial:
            denied = self._read(negated(sign), scope, is_defined)
            return lambda ring: logic.negated(denied(ring))
        needed = [] if is_defined else [self._read(each, scope, True) for each in guards(sign.expression.atoms)]
        return self._joined(True, [*needed, self._comparison(sign.expression, _SIGNS[sign.relation], scope)])

    def _read(self, formula: Formula, scope: _Scope, is_defined: bool) -> Sentence:
        if isinstance(formula, All | Either):
            parts = [self._read(part, scope, is_defined) for part in formula.parts]
            return self._joined(isinstance(formula, All), parts)
        if isinstance(formula, Quantified):
            quantified = on_circles(formula)
            own = {name: self._new() for name in quantified.names}
            body = self._read(quantified.body, {**scope, **own}, False)
            return lambda ring: logic.quantified(quantified.is_universal, own.values(), body(ring))
        if isinstance(formula, Sign):
            return self._of_sign(formula, scope, is_defined)
        if isinstance(formula, OfMatrix):
            return self._read(in_signs(formula), scope, is_defined)
        if isinstance(formula, SumOfSquares):
            return self._read(in_quantifiers(formula), scope, is_defined)
        if isinstance(formula, Member) and not (isinstance(formula.choices, range) and formula.choices[_MOST_CHOICES:]):
            return self._read(formula.as_equations(), scope, is_defined)
        raise Refusal(f"`{formula.expression}` is an integer, and here one may take at most {_MOST_CHOICES} values")

    def read(self, formula: Formula) -> Sentence:
        """Wherever its parts outside the quantifiers are defined."""
        return self._read(formula, {}, True)

    def domain(self, expressions: Sequence[Expression]) -> Sentence:
        """Where they are defined."""
        return self.read(All(tuple(guards(merged_atoms(expressions)))))
