"""Sign conditions on polynomials, and their conjunctions and disjunctions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum

from polylang.algebra.polynomials.multivariate import Polynomial
from polylang.algebra.polynomials.points import Point, sign_at


class Relation(Enum):
    """How a polynomial compares with zero."""

    EQ = "=="
    GE = ">="
    GT = ">"
    NE = "!="

    def accepts(self, sign: int) -> bool:
        return {"==": sign == 0, ">=": sign >= 0, ">": sign > 0, "!=": sign != 0}[self.value]

    @property
    def is_open(self) -> bool:
        return self in (Relation.GT, Relation.NE)

    @property
    def opposite(self) -> Relation:
        """The relation that -p has to zero exactly where p does not have this one."""
        return {EQ: NE, NE: EQ, GE: GT, GT: GE}[self]


EQ, GE, GT, NE = Relation


@dataclass(frozen=True)
class Constraint:
    polynomial: Polynomial
    relation: Relation

    def negated(self) -> Constraint:
        return Constraint(-self.polynomial, self.relation.opposite)


@dataclass(frozen=True)
class AnyOf:
    """At least one of the options holds. An option is a conjunction."""

    options: tuple[tuple[Condition, ...], ...]


Condition = Constraint | AnyOf


def negation(conditions: Sequence[Condition]) -> Condition:
    """The condition that not all of these hold."""
    options = [
        (c.negated(),) if isinstance(c, Constraint) else tuple(negation(option) for option in c.options)
        for c in conditions
    ]
    return options[0][0] if len(options) == 1 and len(options[0]) == 1 else AnyOf(tuple(options))


def constraints_in(conditions: Iterable[Condition]) -> Iterator[Constraint]:
    """Every constraint, however deep in disjunctions."""
    for condition in conditions:
        if isinstance(condition, Constraint):
            yield condition
        else:
            for option in condition.options:
                yield from constraints_in(option)


def mapped(conditions: Iterable[Condition], change: Callable[[Polynomial], Polynomial]) -> tuple[Condition, ...]:
    return tuple(
        Constraint(change(c.polynomial), c.relation)
        if isinstance(c, Constraint)
        else AnyOf(tuple(mapped(option, change) for option in c.options))
        for c in conditions
    )


def having(conditions: Iterable[Condition], *relations: Relation) -> list[Polynomial]:
    """The polynomials of the constraints, outside disjunctions, with one of these relations."""
    return [c.polynomial for c in conditions if isinstance(c, Constraint) and c.relation in relations]


def holds(conditions: Iterable[Condition], point: Point) -> bool:
    return all(
        c.relation.accepts(sign_at(c.polynomial, point))
        if isinstance(c, Constraint)
        else any(holds(option, point) for option in c.options)
        for c in conditions
    )
