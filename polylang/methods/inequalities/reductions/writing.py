"""From polynomials and rational functions to short terms."""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce
from operator import mul

from flint import fmpq

from polylang.algebra.polynomials.multivariate import Polynomial, content
from polylang.methods.inequalities.reductions.symmetry import Group
from polylang.model.terms import polynomial_term, scaled
from polylang.proofs.context import Context
from polylang.proofs.evidence.ratios import Atom, Ratio
from polylang.proofs.signs import DOWNWARD, is_one_sided
from polylang.proofs.spelling import spelled
from polylang.proofs.terms import ZERO, Term, added, multiplied, named, root, substituted

_FEW_TERMS, _MOST_TO_EXPAND = 5, 12


def length(term: Term) -> int:
    return len(spelled(term))


def shortest(terms: Iterable[Term]) -> Term:
    return min(terms, key=length)


class Writer:
    """With a group, it writes what that leaves unchanged as a cyclic or a symmetric sum, where that is shorter."""

    def __init__(self, context: Context, group: Group | None = None) -> None:
        self._context, self._group = context, group or Group()
        self._polynomials: dict[str, Term] = {}
        self._atoms: dict[int, Term] = {}

    def atom(self, atom: Atom) -> Term:
        if atom.base is None:
            return named(atom.name)
        base = self.ratio(atom.base)
        if atom.exponent is not None:
            return Term("^", [base, self.ratio(atom.exponent)])
        is_a_square = atom.order == 2 and base.kind == "^" and base.parts[1].number == 2
        return Term("abs", base.parts[:1]) if is_a_square else root(base, atom.order)

    def expanded(self, p: Polynomial) -> Term:
        degrees = p.degrees()
        for i in (i for i, k in enumerate(degrees) if k > 0 and i not in self._atoms):
            self._atoms[i] = self.atom(self._context.atoms.listed[i])
        return polynomial_term(p, [self._atoms.get(i, ZERO) for i in range(len(degrees))])

    def _as_sum(self, p: Polynomial, group: Group) -> Term | None:
        """One term of each orbit."""
        places = {atom.name: i for i, atom in enumerate(self._context.atoms.listed)}
        if any(self._context.atoms.listed[i].base for i in Ratio(p).used):
            return None
        moves = [{places[old]: places[new.name] for old, new in each.items()} for each in group.members]
        table, summed, fixed = p.to_dict(), {}, {}
        for monomial, c in table.items():
            orbit = {tuple(monomial[move.get(i, i)] for i in range(len(monomial))) for move in moves}
            if any(table.get(other) != c for other in orbit):
                return None
            if len(orbit) == 1:
                fixed[monomial] = c
            elif monomial == max(orbit):
                summed[monomial] = c * len(orbit) / len(moves)
        ring = p.context()
        return added([group.sum(self.expanded(ring.from_dict(summed))), self.expanded(ring.from_dict(fixed))])

    def polynomial(self, p: Polynomial) -> Term:
        if (key := str(p)) not in self._polynomials:
            groups = dict.fromkeys([self._group, self._group.rotations] if self._group.names else [])
            sums = [term for group in groups if len(p) > _FEW_TERMS and (term := self._as_sum(p, group))]
            self._polynomials[key] = shortest(
                [*sums, *([] if sums and len(p) > _MOST_TO_EXPAND else [self.expanded(p)])]
            )
        return self._polynomials[key]

    def _product(self, factors: list[tuple[Polynomial, int]], keeps_signs: bool) -> Term:
        """Factors with the same exponent are multiplied out where that is shorter, as in a^2 - b^2."""
        factors = sorted(factors, key=lambda factor: (len(factor[0]), factor[0].total_degree(), str(factor[0])))
        single = [self.polynomial(p) ** k for p, k in factors if len(p) == 1]
        longer = [(p, k) for p, k in factors if len(p) > 1]
        choices = [multiplied(self.polynomial(p) ** k for p, k in longer)]
        if len(exponents := {k for _, k in longer}) == 1 < len(longer) and not keeps_signs:
            whole = reduce(mul, (p for p, _ in longer))
            choices += [self.polynomial(whole) ** exponents.pop()] if len(whole) <= _MOST_TO_EXPAND else []
        return multiplied([*single, shortest(choices)])

    def factored(self, ratio: Ratio, keeps_signs: bool = False) -> tuple[fmpq, Term]:
        """A constant and the rest. A factor that is known not to be positive has its sign changed."""
        c, factors = ratio.factors()
        for i, (p, k) in enumerate(factors):
            if len(p) < _MOST_TO_EXPAND and self._context.signs_of_ratio(Ratio(p)) <= DOWNWARD:
                c, factors[i] = c * (-1) ** (k % 2), (-p, k)
        odd = (i for i, (p, k) in enumerate(factors) if k % 2 and k > 0 and min(p.coeffs()) < 0)
        for i in odd if c < 0 and not keeps_signs else ():
            if not is_one_sided(self._context.signs_of_ratio(Ratio(factors[i][0]))):
                c, factors[i] = -c, (-factors[i][0], factors[i][1])
                break
        above, below = ([(p, k * sign) for p, k in factors if k * sign > 0] for sign in (1, -1))
        return c, self._product(above, keeps_signs) / self._product(below, keeps_signs)

    def ratio(self, ratio: Ratio) -> Term:
        if ratio.is_zero:
            return ZERO
        choices = [scaled(*self.factored(ratio))]
        if ratio.below.is_one() and 1 < len(ratio.above) <= _MOST_TO_EXPAND:
            size = content(ratio.above)
            choices += [self.polynomial(ratio.above), scaled(size, self.polynomial(ratio.above / size))]
        return shortest(choices)

    def simplified(self, term: Term) -> Term:
        return shortest([term, self.ratio(self._context.value(term))])

    def sum(self, term: Term) -> Term:
        """Over the group's rotations."""
        group, inner = self._group.rotations, self.simplified(term)
        written_out = (self.simplified(substituted(inner, each)) for each in group.members)
        return shortest([group.sum(inner), Term("+", written_out)])
