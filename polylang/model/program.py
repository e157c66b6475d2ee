"""The one problem that every query lowers to."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from flint import fmpq

from polylang.algebra.intervals.bounds import Interval
from polylang.algebra.linear.matrices import Matrix
from polylang.algebra.polynomials.conditions import Condition, Constraint, constraints_in, mapped
from polylang.algebra.polynomials.multivariate import Polynomial, Ring

Domain = Sequence[fmpq] | range  # increasing


@dataclass(frozen=True)
class Program:
    """Minimize `objective` where all the `conditions` hold. A question of feasibility has a constant objective."""

    ring: Ring
    objective: Polynomial
    conditions: tuple[Condition, ...]
    labels: Mapping[str, str] = field(default_factory=dict)
    """What to call each variable on the screen."""
    domains: Mapping[str, Domain] = field(default_factory=dict)
    """The variables that take finitely many values."""
    bounds: Mapping[str, Interval] = field(default_factory=dict)
    """Bounds that the conditions imply: knowledge, not constraints."""
    counting: bool = True
    """Whether every optimal point is wanted, or any one."""
    one_field: bool = False
    """Whether a point's coordinates will be combined, so that they had better share one number field."""

    matrices: Sequence[Matrix] = ()
    """Matrices that must be semidefinite. The exact solvers get them as conditions instead."""

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(self.ring.names())

    @property
    def constraints(self) -> list[Constraint]:
        return list(constraints_in(self.conditions))

    @property
    def polynomials(self) -> list[Polynomial]:
        return [self.objective, *(c.polynomial for c in self.constraints)]

    @property
    def wants_any_point(self) -> bool:
        return self.objective.is_constant() and not self.counting

    def label(self, names: Iterable[str]) -> str:
        return ", ".join(self.labels.get(name, name) for name in names)

    def transformed(self, ring: Ring, change: Callable[[Polynomial], Polynomial]) -> Program:
        """The program with `change` applied to each polynomial. The variables of `ring` keep their meaning."""
        domains = {name: self.domains[name] for name in ring.names() if name in self.domains}
        conditions = mapped(self.conditions, change)
        return replace(self, ring=ring, objective=change(self.objective), conditions=conditions, domains=domains)
