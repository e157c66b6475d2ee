"""Before the plan: powers and pinned comparisons, whose domains no method knows, give way to what methods take.

A power x^y is defined for x > 0, and for x = 0 if y > 0; if y is an integer variable, it is defined as for that number.
Where the constraints keep x positive it is exp(y*log(x)), and a pinned comparison whose parts they keep defined is a
plain one. What is left after that is for `stand_ins`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from polylang.algebra.polynomials.conditions import EQ, GE, GT
from polylang.compiler.instances import Pinned, as_pinned
from polylang.errors import UndefinedValue
from polylang.expressions import scalars
from polylang.expressions.calculus import substitute
from polylang.expressions.evaluation import is_constant
from polylang.expressions.expression import (
    POWER,
    Atom,
    Expression,
    constant,
    merged_atoms,
    of_atom,
    variable,
    variables_in,
)
from polylang.expressions.formulas import (
    FALSE,
    All,
    Either,
    FiniteSet,
    Formula,
    Fractional,
    Integral,
    Leaf,
    Member,
    Quantified,
    Sign,
    all_leaves,
    conjuncts,
    expressions_in,
    is_denial,
    leaves,
    mapped,
    negated,
    with_leaves,
)
from polylang.expressions.substitution import guards, real_guard
from polylang.model.query import Query

_FEW_VARIABLES = 8


def first_power(expressions: Sequence[Expression], skipped: Sequence[str] = ()) -> tuple[str, Atom] | None:
    """An innermost one."""
    atoms = merged_atoms(expressions).items()
    return next(((name, atom) for name, atom in atoms if atom.kind == POWER and name not in skipped), None)


def has_powers(query: Query) -> bool:
    """Outside its quantifiers or under them."""
    everywhere = all_leaves(All((query.constraints, query.claim)))
    return first_power([query.objective, *(e for leaf in everywhere for e in expressions_in(leaf))]) is not None


def at_zero(power: Atom) -> Formula:
    base, exponent = power.arguments
    return All((Sign(base, EQ), Sign(exponent, GT)))


def nonnegative_domain(power: Atom) -> Formula:
    """Where a power is defined, whatever its exponent's variables are."""
    return Either((Sign(power.arguments[0], GT), at_zero(power)))


def _as_a_member(part: Formula) -> Formula:
    """A comparison of a variable with one of its listed values, as the list of that value."""
    if not isinstance(part, Sign) or len(names := (gap := part.expression.pruned()).variables) != 1:
        return part
    x, slope = variable(names[0]), gap.terms.get(((names[0], 1),))
    return Member(x, FiniteSet((x - gap.scaled(slope),))) if slope in (1, -1) else part


def _discrete_domains(formula: Formula, with_bound: bool) -> Iterator[tuple[str, Formula]]:
    """Each part that makes a variable an integer or lists its values, or denies that, with the variable."""
    if isinstance(formula, Integral | Fractional | Member) and (name := formula.expression.as_atom):
        yield name, formula
    elif isinstance(formula, All | Either):
        for part in formula.parts:
            yield from _discrete_domains(_as_a_member(part) if formula.is_a_listing else part, with_bound)
    elif isinstance(formula, Quantified):
        inner = _discrete_domains(formula.body, with_bound)
        yield from (pair for pair in inner if with_bound or pair[0] not in formula.names)


def discrete_variables(query: Query, with_bound: bool = False) -> set[str]:
    """Those that the query makes integers, or gives a list of values."""
    return {name for name, _ in _discrete_domains(All((query.assumptions, query.constraints, query.claim)), with_bound)}


def integer_variables(query: Query) -> set[str]:
    """The discrete ones for which no other number is listed."""
    integers = discrete_variables(query)
    for name, domain in _discrete_domains(All((query.assumptions, query.constraints, query.claim)), with_bound=False):
        items = domain.choices.items if isinstance(domain, Member) and not isinstance(domain.choices, range) else ()
        if any((q := item.rational) is None or q.q != 1 for item in items):
            integers.discard(name)
    return integers


def is_discrete(exponent: Expression, discrete: set[str]) -> bool:
    return not is_constant(exponent) and discrete.issuperset(exponent.pruned().variables)


class Context(NamedTuple):
    """What is known at a place in a query."""

    facts: tuple[Formula, ...]
    bound: frozenset[str] = frozenset()

    def under(self, quantified: Quantified) -> Context:
        """The truth of its body is open only where these facts hold."""
        names, body = set(quantified.names), quantified.body
        kept = (fact for fact in self.facts if names.isdisjoint(variables_in(expressions_in(fact))))
        own = filter(_holds_only_where_defined, _facts(negated(body) if quantified.is_universal else body))
        return Context((*kept, *own), self.bound | names)


def _facts(formula: Formula) -> Iterator[Formula]:
    """The conjuncts that a small query can have as its constraints."""
    for part in conjuncts(formula):
        atoms = merged_atoms(expressions_in(part)).values()
        is_simple = all(isinstance(leaf, Sign | Member | Integral) for leaf in leaves(part))
        if is_simple and not any(atom.kind == POWER or atom.rule or atom.box for atom in atoms):
            yield part


def _holds_only_where_defined(fact: Formula) -> bool:
    is_one_comparison = not isinstance(fact, All | Either) and not is_denial(fact)
    return is_one_comparison or not any(e.is_partial for e in expressions_in(fact))


class _Settler:
    def __init__(self, query: Query, may_have_a_point: Callable[[Query], bool]) -> None:
        self._may_have_a_point, self._discrete = may_have_a_point, discrete_variables(query, with_bound=True)
        self._required = All((query.assumptions, query.constraints, *guards(query.atoms)))
        self.outermost = Context(tuple(_facts(self._required)))
        self._verdicts: dict[tuple[str, int], bool] = {}
        self._contexts: list[Context] = []  # keeps their ids distinct

    def _may_hold(self, condition: Formula, context: Context) -> bool:
        """It is tried with the facts on its own variables, and then with all the facts if they are few."""
        if any(atom.kind == POWER or atom.box for atom in merged_atoms(expressions_in(condition)).values()):
            return True
        own = set(variables_in(expressions_in(condition)))
        near = tuple(fact for fact in context.facts if own.issuperset(variables_in(expressions_in(fact))))
        is_small = len(variables_in(expressions_in(All(context.facts)))) <= _FEW_VARIABLES
        for facts in [near, *[context.facts] * (is_small and len(near) < len(context.facts))]:
            whole = All((*facts, condition))
            if not self._may_have_a_point(
                Query("find", constant(0), whole, tuple(variables_in(expressions_in(whole))))
            ):
                return False
        return True

    def _feasible_at_zero(self, name: str, power: Atom) -> Formula:
        """That the base is 0, with what the constraints that have the power then say."""
        concerned = (x for x in conjuncts(self._required) if isinstance(x, Sign) and name in x.expression.atoms)
        try:
            at_nothing = mapped(All(tuple(concerned)), partial(substitute, images={name: constant(0)}))
        except UndefinedValue:
            return FALSE
        return All((at_zero(power), *_facts(at_nothing)))

    def _is_as_for_a_positive_base(self, name: str, power: Atom, context: Context) -> bool:
        """Whether exp(y*log(x)) is defined at the same points."""
        base, exponent = power.arguments
        is_local = not context.bound.isdisjoint(base.variables)
        # Without a bound variable, the logarithm would exclude points where the comparison was only false.
        would_exclude = not is_local and not context.bound.isdisjoint(exponent.variables)
        where = context if is_local else self.outermost
        if (key := (name + "!" * would_exclude, id(where))) not in self._verdicts:
            if would_exclude or is_discrete(exponent, self._discrete):
                beyond: Formula = Sign(-base, GE)
            else:
                beyond = at_zero(power) if is_local else self._feasible_at_zero(name, power)
            self._verdicts[key] = not self._may_hold(beyond, where)
        return self._verdicts[key]

    def expression(self, e: Expression, context: Context) -> Expression:
        """The innermost powers go first, all at once, since a fit has one for each row.

        There 0^y becomes a zero that is defined where log(y) is.
        """
        kept, is_in_a_fit = set[str](), bool(e.depth) and not context.bound
        while left := {name: atom for name, atom in e.atoms.items() if atom.kind == POWER and name not in kept}:
            images = {}
            for name, power in left.items():
                if any(inner in left for inner in merged_atoms(power.arguments)):
                    continue
                if not is_constant(power.arguments[0]) and self._is_as_for_a_positive_base(name, power, context):
                    images[name] = scalars.positive_power(*power.arguments)
                elif (
                    is_in_a_fit
                    and power.arguments[0].rational == 0
                    and not is_discrete(power.arguments[1], self._discrete)
                ):
                    images[name] = constant(0).remembering(
                        scalars.elementary("log", power.arguments[1]), *power.arguments
                    )
                else:
                    kept.add(name)
            e = substitute(e, images) if images else e
        return e

    def _is_defined(self, pinned: Pinned, context: Context) -> bool:
        """Unpinned, a part without a bound variable would exclude points, whatever the quantifiers' domains are."""
        for name, atom in pinned.local_atoms.items():
            guard = nonnegative_domain(atom) if atom.kind == POWER else real_guard(atom)
            where = self.outermost if context.bound.isdisjoint(of_atom(name, atom).variables) else context
            if guard is None or self._may_hold(negated(guard), where):
                return False
        return True

    def formula(self, formula: Formula, context: Context) -> Formula:
        def changed(leaf: Leaf) -> Formula:
            if (pinned := as_pinned(leaf)) and self._is_defined(pinned, context):
                return self.formula(pinned.plain, context)
            if isinstance(leaf, Quantified):
                self._contexts.append(inner := context.under(leaf))
                return replace(leaf, body=self.formula(leaf.body, inner))
            return mapped(leaf, lambda e: self.expression(e, context))

        return with_leaves(formula, changed)


def settled(query: Query, may_have_a_point: Callable[[Query], bool]) -> Query:
    """The same query in the same variables, with no power or pin that its constraints make needless."""
    stated = All((query.constraints, query.claim))
    if not has_powers(query) and not any(map(as_pinned, leaves(stated))):
        return query
    settler = _Settler(query, may_have_a_point)
    objective = settler.expression(query.objective, settler.outermost)
    parts = (query.constraints, query.claim, query.assumptions)
    constraints, claim, assumptions = (settler.formula(part, settler.outermost) for part in parts)
    return replace(query, objective=objective, constraints=constraints, claim=claim, assumptions=assumptions)
