"""Variables that stand in for a part with a domain of its own, so that the rest of the query is defined everywhere.

Each is a function of the query's variables, so solutions keep their count.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from functools import partial
from itertools import product

from flint import fmpq

from polylang.algebra.polynomials.conditions import EQ, GE, GT
from polylang.compiler.instances import Pinned
from polylang.errors import Refusal, UndefinedValue
from polylang.expressions import scalars
from polylang.expressions.calculus import substitute
from polylang.expressions.evaluation import constant_sign, is_constant
from polylang.expressions.expression import Atom, Expression, constant, merged_atoms, variable
from polylang.expressions.formulas import (
    All,
    Either,
    Formula,
    Integral,
    Member,
    Sign,
    conjuncts,
    expressions_in,
    fresh_name,
    is_denial,
    listed,
    mapped,
    negated,
)
from polylang.expressions.substitution import real_guard
from polylang.model.query import Query
from polylang.questions.domains import at_zero, discrete_variables, first_power, integer_variables, is_discrete
from polylang.questions.plain_signs import Signs

_MOST_EXPONENTS = 200
_ZERO, _ONE = constant(0), constant(1)


def _equal(a: Expression, b: Expression) -> Formula:
    return Sign(a - b, EQ)


def _is_rational_power(u: Expression, base: Expression, exponent: fmpq) -> Formula:
    """That u is base^exponent, with no part that could be undefined."""
    above, below = base ** max(int(exponent.p), 0), base ** max(-int(exponent.p), 0)
    equation = _equal(u ** int(exponent.q) * below, above)
    return equation if exponent.q % 2 else All((equation, Sign(u, GE)))


def _exponents(exponent: Expression, constraints: Formula) -> list[tuple[Formula, fmpq]] | None:
    """Each value with the condition for it, if the constraints list a few values and these are rational."""
    members = {part.expression.as_atom: part for part in conjuncts(constraints) if isinstance(part, Member)}
    names = exponent.pruned().variables
    if not all(name in members for name in names):
        return None
    choices = [members[name].choices for name in names]
    counts = (each.stop - each.start if isinstance(each, range) else len(each.items) for each in choices)
    if math.prod(counts) > _MOST_EXPONENTS:
        return None
    found: list[tuple[Formula, fmpq]] = []
    for values in product(*map(listed, choices)):
        point = dict(zip(names, values, strict=True))
        with contextlib.suppress(UndefinedValue):  # the exponent's own parts exclude such a point
            if (q := substitute(exponent, point).rational) is None:
                return None
            found.append((All(tuple(_equal(variable(name), x) for name, x in point.items())), q))
    return found


def _sign_of_power(exponent: Expression) -> Expression:
    """Of a negative base, where the exponent is an integer."""
    return scalars.elementary("cos", scalars.named_constant("pi") * exponent)


class StandIns:
    def __init__(self, query: Query) -> None:
        self._query, self._discrete = query, discrete_variables(query)
        self._names: list[str] = []
        self._definitions: list[Formula] = []

    def _new(self, stem: str) -> Expression:
        self._names.append(fresh_name(stem, {*self._query.variables, *self._names}))
        return variable(self._names[-1])

    def comparison(self, pinned: Pinned) -> Formula:
        """Each partial function gets an argument that is its own where it is defined, and elsewhere 1."""
        guards: list[Formula] = []
        comparison = pinned.plain
        atoms = merged_atoms(expressions_in(comparison))
        done = atoms.keys() - pinned.local_atoms.keys()
        has_inverse_waves = any(atom.kind in ("asin", "acos") for atom in atoms.values())
        while name := next((name for name, atom in atoms.items() if atom.is_partial and name not in done), None):
            if (guard := real_guard(atom := atoms[name])) is None or has_inverse_waves:
                raise Refusal(f"`{name}` may be undefined under a finite quantifier; add constraints to rule that out")
            own, argument = self._new("t"), atom.arguments[0]
            inside, outside = All((guard, _equal(own, argument))), All((negated(guard), _equal(own, _ONE)))
            self._definitions.append(Either((inside, outside)))
            image = scalars.rebuilt(atom, [own])
            comparison = mapped(comparison, partial(substitute, images={name: image}))
            atoms = merged_atoms(expressions_in(comparison))
            guards.append(guard)
            done.update(image.atoms)
        defined = All(tuple(guards))
        return Either((negated(defined), comparison)) if is_denial(pinned.comparison) else All((defined, comparison))

    def _cases(self, power: Atom, value: Expression, size: Expression) -> Iterator[Formula]:
        """`size` is the absolute value of the base, or 1 if that is 0."""
        base, exponent = power.arguments
        magnitude = scalars.positive_power(size, exponent)
        yield All((Sign(base, GT), _equal(size, base), _equal(value, magnitude)))
        yield All((at_zero(power), _equal(size, _ONE), _equal(value, _ZERO)))
        if is_discrete(exponent, self._discrete):
            signed = _sign_of_power(exponent) * magnitude
            yield All((Sign(base, EQ), Sign(exponent, EQ), _equal(size, _ONE), _equal(value, _ONE)))
            yield All((Sign(-base, GT), Integral(exponent), _equal(size, -base), _equal(value, signed)))

    def _value_of(self, name: str, power: Atom) -> Expression:
        base, exponent = power.arguments
        if (few := _exponents(exponent, self._query.constraints)) is not None:
            value = self._new("u")
            self._definitions.append(Either(tuple(All((when, _is_rational_power(value, base, q))) for when, q in few)))
            return value
        may_be_a_fraction = not _is_whole(exponent, integer_variables(self._query))
        may_be_negative = not Signs(self._query.constraints).imply(Sign(base, GE))
        if is_discrete(exponent, self._discrete) and may_be_a_fraction and may_be_negative:
            raise Refusal(f"the exponent of `{name[1:-1]}` may be a fraction; add a constraint that its base is > 0")
        if is_constant(base) and constant_sign(base) < 0 and is_discrete(exponent, self._discrete):
            self._definitions.append(Integral(exponent))
            return _sign_of_power(exponent) * scalars.positive_power(-base, exponent)
        value = self._new("u")
        self._definitions.append(Either(tuple(self._cases(power, value, self._new("t")))))
        return value

    def added_to(self, query: Query) -> Query:
        """The query with the variables made so far, and with more in the place of its powers."""
        while found := first_power(query.expressions):
            name, power = found
            if query.is_local:
                raise Refusal(f"the base of `{name[1:-1]}` may be 0 or negative; add a constraint that it is > 0")
            query = query.with_images({name: self._value_of(name, power).remembering(*power.arguments)})
        return query.extended(self._definitions, self._names) if self._definitions else query


def _is_whole(exponent: Expression, integers: set[str]) -> bool:
    return exponent.used <= integers and all(c.q == 1 for c in exponent.terms.values())
