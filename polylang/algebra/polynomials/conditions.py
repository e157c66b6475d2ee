"""Sign conditions, and their conjunctions and disjunctions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any, Generic, Protocol, Self, TypeVar

from polylang.algebra.polynomials.multivariate import Polynomial
from polylang.algebra.polynomials.points import Point, sign_at


class Relation(Enum):
    """How a polynomial compares with zero."""

    EQ = "=="
    GE = ">="
    GT = ">"
    NE = "!="

    def accepts(self, sign: int) -> bool:
        if sign == 0:
            return self is EQ or self is GE
        return self is NE or (sign > 0 and self is not EQ)

    @property
    def is_open(self) -> bool:
        return self is GT or self is NE

    @property
    def opposite(self) -> Relation:
        """The relation that -p has to zero exactly where p does not have this one."""
        return {EQ: NE, NE: EQ, GE: GT, GT: GE}[self]


EQ, GE, GT, NE = Relation


class Leaf(Protocol):
    """A condition on the sign of one value: a polynomial here, and a form in calculus."""

    def negated(self) -> Self: ...

    def mapped(self, change: Callable[[Any], Any]) -> Self: ...

    def holds(self, point: Mapping[str, Any]) -> bool: ...


L = TypeVar("L", bound=Leaf)


@dataclass(frozen=True)
class AnyOf(Generic[L]):
    """At least one of the options holds. An option is a conjunction."""

    options: tuple[tuple[L | AnyOf[L], ...], ...]


@dataclass(frozen=True)
class Constraint:
    polynomial: Polynomial
    relation: Relation

    def negated(self) -> Constraint:
        return Constraint(-self.polynomial, self.relation.opposite)

    def mapped(self, change: Callable[[Polynomial], Polynomial]) -> Constraint:
        return Constraint(change(self.polynomial), self.relation)

    def holds(self, point: Point) -> bool:
        return self.relation.accepts(sign_at(self.polynomial, point))


Condition = Constraint | AnyOf[Constraint]


def negation(conditions: Iterable[L | AnyOf[L]]) -> L | AnyOf[L]:
    """The condition that not all of these hold, wherever each of their values is defined."""
    options: list[tuple[L | AnyOf[L], ...]] = [
        tuple(negation(option) for option in c.options) if isinstance(c, AnyOf) else (c.negated(),) for c in conditions
    ]
    return options[0][0] if len(options) == 1 and len(options[0]) == 1 else AnyOf(tuple(options))


def constraints_in(conditions: Iterable[L | AnyOf[L]]) -> Iterator[L]:
    """Every leaf, however deep in disjunctions."""
    for condition in conditions:
        if isinstance(condition, AnyOf):
            for option in condition.options:
                yield from constraints_in(option)
        else:
            yield condition


def mapped(conditions: Iterable[L | AnyOf[L]], change: Callable[[Any], Any]) -> tuple[L | AnyOf[L], ...]:
    return tuple(
        AnyOf(tuple(mapped(option, change) for option in c.options)) if isinstance(c, AnyOf) else c.mapped(change)
        for c in conditions
    )


def holds(conditions: Iterable[L | AnyOf[L]], point: Mapping[str, Any]) -> bool:
    return all(
        any(holds(option, point) for option in c.options) if isinstance(c, AnyOf) else c.holds(point)
        for c in conditions
    )


def having(conditions: Iterable[Condition], *relations: Relation) -> list[Polynomial]:
    """The polynomials of the constraints, outside disjunctions, with one of these relations."""
    return [c.polynomial for c in conditions if isinstance(c, Constraint) and c.relation in relations]
