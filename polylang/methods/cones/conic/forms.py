"""Expressions as linear forms in the unknowns, and as polynomials that have such forms for coefficients."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

from flint import fmpq

from polylang.errors import Refusal
from polylang.expressions.expression import VARIABLE, Expression, variables_in
from polylang.expressions.substitution import real_guard
from polylang.numeric.cones.identities import Template
from polylang.numeric.cones.monomials import Monomial, Table
from polylang.numeric.cones.program import ZERO, inner

_HIGHEST_DEGREE = 100


class NotLinear(Refusal):
    """`names` are the unknowns in the part that is not. If one of them had a value, it might be."""

    def __init__(self, reason: str, names: Iterable[str] = ()) -> None:
        super().__init__(reason)
        self.names = list(names)


class Symbols:
    """Numbers for the unknowns, from 1; and from 0, for the bound variables and the atoms that have no unknown."""

    def __init__(self, unknowns: Sequence[str]) -> None:
        self.unknowns = {name: j for j, name in enumerate(unknowns, 1)}
        self.places: dict[str, int] = {}

    def place(self, name: str) -> int:
        return self.places.setdefault(name, len(self.places))

    def monomial(self, powers: Iterable[tuple[str, int]]) -> Monomial:
        return tuple(sorted(i for name, exponent in powers for i in [self.place(name)] * exponent))

    def unknowns_in(self, expressions: Iterable[Expression], bound: Collection[str] = ()) -> list[str]:
        return [x for x in variables_in(e.pruned() for e in expressions) if x in self.unknowns and x not in bound]

    def template(self, e: Expression, bound: Collection[str]) -> Template:
        if e.degree > _HIGHEST_DEGREE:
            raise Refusal(f"a polynomial has a degree over {_HIGHEST_DEGREE}")
        used = e.used
        for name, atom in e.atoms.items():
            is_needed = name in used or real_guard(atom) or atom.rule
            if atom.kind != VARIABLE and is_needed and (inside := self.unknowns_in(atom.arguments, bound)):
                raise NotLinear(f"the unknown `{inside[0]}` is inside a function", inside)
        result: dict[Monomial, dict[int, fmpq]] = {}
        for monomial, c in e.terms.items():
            own = [(x, k) for x, k in monomial if x in self.unknowns and x not in bound]
            if sum(k for _, k in own) > 1:
                term = "*".join(x if k == 1 else f"{x}^{k}" for x, k in own)
                raise NotLinear(f"`{term}` is not linear in the unknowns", (x for x, _ in own))
            key = self.monomial(power for power in monomial if power not in own)
            result.setdefault(key, {})[self.unknowns[own[0][0]] if own else 0] = c
        return result

    def table(self, e: Expression, bound: Collection[str]) -> Table:
        """Of one that has no unknown."""
        return {monomial: form[0] for monomial, form in self.template(e, bound).items()}


def at_unknowns(template: Template, values: Sequence[fmpq]) -> Table:
    """The first value is 1."""
    return {monomial: c for monomial, form in template.items() if (c := inner(form, values)) != ZERO}
