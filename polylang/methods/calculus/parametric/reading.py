"""From a query to pieces: disjoint sets, on each of which the goal is one form with no `abs`, `max` or `or`."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice

from polylang.algebra.polynomials.conditions import EQ, GE, GT, AnyOf, negation
from polylang.errors import Refusal, UndefinedValue
from polylang.expressions import scalars
from polylang.expressions.calculus import substitute
from polylang.expressions.evaluation import constant_sign, is_constant
from polylang.expressions.expression import ABS, MAX, MIN, POWER, Atom, Expression, constant, merged_atoms
from polylang.expressions.forms.conversion import form_of
from polylang.expressions.forms.form import ZERO, Undefined
from polylang.expressions.formulas import (
    All,
    Either,
    Formula,
    Integral,
    Member,
    Sign,
    conjuncts,
    expressions_in,
    leaves,
    mapped,
)
from polylang.expressions.functions import FUNCTIONS
from polylang.expressions.substitution import guards
from polylang.methods.calculus.parametric.elimination import Outcome, Piece
from polylang.methods.calculus.parametric.regions import Region
from polylang.methods.calculus.task import Condition, Test
from polylang.model.query import Query

_MOST_PIECES, _MOST_CHOICES = 250, 16
_NOTHING, _UNIT = constant(0), constant(1)

_Branch = tuple[list[Sign], Expression | None]
"""Conditions, and an atom's value under them; None if it has one that no form can give."""


def test_of(sign: Sign) -> Test:
    return Test(form_of(sign.expression), sign.relation)


def domain_of(query: Query) -> list[Formula]:
    """The conjuncts of the parameters' domain, with a range as an integer between bounds."""
    parts: list[Formula] = []
    for part in conjuncts(query.assumptions):
        if isinstance(part, Member) and isinstance(part.choices, range):
            x, low, high = part.expression, constant(part.choices.start), constant(part.choices.stop - 1)
            parts += [Integral(x), Sign(x - low, GE), Sign(high - x, GE)]
        else:
            parts.append(part.as_equations() if isinstance(part, Member) else part)
    return parts


def facts_of(query: Query) -> list[Test]:
    """The comparisons in the parameters' domain."""
    signs = [part for part in domain_of(query) if isinstance(part, Sign)]
    return [test_of(sign) for sign in (*guards(merged_atoms(sign.expression for sign in signs)), *signs)]


def _of_a_power(atom: Atom, discrete: set[str]) -> Iterator[_Branch]:
    """With an exponent that is an integer parameter, it is defined as for that number."""
    base, exponent = atom.arguments
    if not is_constant(base) or constant_sign(base) > 0:
        yield [Sign(base, GT)], scalars.positive_power(base, exponent)
    yield [Sign(base, EQ), Sign(exponent, GT)], _NOTHING
    if (names := exponent.pruned().variables) and discrete.issuperset(names):
        yield [Sign(base, EQ), Sign(exponent, EQ)], _UNIT
        yield [Sign(-base, GT)], None


def _branches(atom: Atom, discrete: set[str]) -> list[_Branch]:
    """They are disjoint, and cover its domain. There are none if it is one form on all of that."""
    if atom.kind == POWER:
        return list(_of_a_power(atom, discrete))
    if all(map(is_constant, atom.arguments)):
        return []
    u = atom.arguments[0]
    if atom.kind == ABS:
        return [([Sign(u, GT)], u), ([Sign(u, EQ)], _NOTHING), ([Sign(-u, GT)], -u)]
    if atom.kind in (MIN, MAX):
        options, side = list(enumerate(atom.arguments)), 1 if atom.kind == MAX else -1
        return [
            ([Sign((a - b).scaled(side), GT if j < i else GE) for j, b in options if j != i], a) for i, a in options
        ]
    if atom.kind in FUNCTIONS and (inside := FUNCTIONS[atom.kind].formula_inside):
        return [
            ([Sign(u, GT)], inside(scalars.ARITHMETIC, u)),
            ([Sign(u, EQ)], scalars.elementary(atom.kind, _NOTHING)),
        ]
    return []


def _condition(formula: Formula) -> list[Condition]:
    if isinstance(formula, Sign):
        return [test_of(formula)]
    if isinstance(formula, All):
        return [condition for part in formula.parts for condition in _condition(part)]
    if isinstance(formula, Either):
        return [AnyOf(tuple(tuple(_condition(part)) for part in formula.parts))]
    if isinstance(formula, Member) and not (isinstance(formula.choices, range) and formula.choices[_MOST_CHOICES:]):
        return _condition(formula.as_equations())
    raise Refusal("beyond algebra, a query with parameters can't have integer variables or matrix inequalities")


def _disjoint(conditions: Sequence[Condition]) -> Iterator[list[Test]]:
    """Conjunctions, of which just one holds wherever all the conditions do."""
    at = next((i for i, condition in enumerate(conditions) if isinstance(condition, AnyOf)), None)
    if at is None or not isinstance(choice := conditions[at], AnyOf):
        yield [test for test in conditions if isinstance(test, Test)]
        return
    for i, option in enumerate(choice.options):
        yield from _disjoint([*conditions[:at], *option, *map(negation, choice.options[:i]), *conditions[at + 1 :]])


def _piece(goal: Expression | str, formula: Formula) -> Iterator[Piece]:
    """For a goal with no branches, or for the reason why none can be written."""
    try:
        conditions = _condition(formula)
        outcome = Outcome(ZERO, refusal=goal) if isinstance(goal, str) else Outcome(form_of(goal), ({},))
    except Undefined:
        return
    yield from (Piece(tuple(dict.fromkeys(tests)), outcome) for tests in _disjoint(conditions))


def _pieces(goal: Expression, formula: Formula, before: list[Sign], discrete: set[str]) -> Iterator[Piece]:
    """The innermost atom that has branches is replaced by each in turn. The tests come after their own guards."""
    atoms = merged_atoms([goal, *expressions_in(formula)])
    name = next((name for name, atom in atoms.items() if _branches(atom, discrete)), None)
    if name is None:
        yield from _piece(goal, All((*before, *guards(atoms), formula)))
        return
    for signs, image in _branches(atoms[name], discrete):
        known = [*before, *guards(merged_atoms(atoms[name].arguments)), *signs]
        if image is None:
            plain = (part for part in conjuncts(formula) if isinstance(part, Sign) and not part.expression.is_partial)
            reason = f"`{name[1:-1]}` depends on a parity where its base is negative; add a bound that excludes that"
            yield from _piece(reason, All((*known, *plain)))
            continue
        change = partial(substitute, images={name: image})
        try:
            changed = change(goal), mapped(formula, change)
        except UndefinedValue:
            continue
        yield from _pieces(*changed, known, discrete)


def _discrete(query: Query) -> set[str]:
    listed = leaves(All((query.assumptions, query.constraints, query.claim)))
    return {name for part in listed if isinstance(part, Integral | Member) and (name := part.expression.as_atom)}


def notes_on_powers(query: Query, whole: Region) -> Iterator[str]:
    """One for each power whose exponent the parameters may make 0. With that number, it would have a larger domain."""
    for name, atom in query.atoms.items():
        if atom.kind != POWER or is_constant(base := atom.arguments[0]):
            continue
        names = set((exponent := atom.arguments[1]).pruned().variables)
        if names <= set(query.parameters) and not names <= _discrete(query):
            with contextlib.suppress(Refusal, Undefined):
                if not whole.has_no_zero(form_of(exponent)) and not whole.implies(test_of(Sign(base, GT))):
                    yield f"where {exponent} == 0, `{name[1:-1]}` is defined only for {base} > 0"


def pieces_of(query: Query) -> list[Piece]:
    """With a claim, their points are the counterexamples."""
    if other := next((name for name, atom in query.atoms.items() if atom.rule), None):
        raise Refusal(f"beyond algebra, a query with parameters can't have `{other}`")
    found = list(islice(_pieces(query.goal, query.conditions, [], _discrete(query)), _MOST_PIECES + 1))
    if len(found) > _MOST_PIECES:
        raise Refusal("the problem falls into too many cases")
    return found
