"""That a box holds a zero of some equations, by the test of Krawczyk (1969) and Moore (1977).

Let the unknowns range over the centre c plus or minus r, and let J hold the equations' slopes there. If for some matrix
Y, |Y f(c)| + |I - Y J| r < r, then x - Y f(x) maps the box into itself and Y is regular. So Brouwer's point is a zero.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from flint import fmpq, fmpq_mat

from polylang.execution.work import spend
from polylang.proofs.fields import Name
from polylang.proofs.goals import Goal, Step
from polylang.proofs.intervals.enclosures import Box, Span, centre, holds_on, jet
from polylang.proofs.invalid import Invalid
from polylang.proofs.terms import EXISTS, ZERO, Term, conjuncts, gap, guards, number, substituted

_SPARE_BITS, _MOST_BITS = 160, 4096


def bits_for(radius: fmpq) -> int:
    """The precision at which values are enclosed on a box of this size."""
    return min(radius.height_bits() + _SPARE_BITS, _MOST_BITS)


def _middles_and_radii(rows: Sequence[Sequence[Span]]) -> tuple[fmpq_mat, fmpq_mat]:
    if not all(span.is_bounded for row in rows for span in row):
        raise Invalid("an equation is not bounded on the box")
    middles = fmpq_mat([[span.middle for span in row] for row in rows])
    return middles, fmpq_mat([[span.high for span in row] for row in rows]) - middles


def _sizes(matrix: fmpq_mat) -> fmpq_mat:
    return fmpq_mat(matrix.nrows(), matrix.ncols(), list(map(abs, matrix.entries())))


@dataclass(frozen=True)
class Krawczyk(Step):
    """The claim says that some point exists. It is a zero of the `equations`, within `radius` of the `centre`.

    Only the `unknowns` move. What neither the equations nor enclosures show of the point is left as goals.
    """

    rule = "Krawczyk"
    centre: tuple[fmpq, ...]
    radius: fmpq
    unknowns: tuple[Name, ...]
    equations: tuple[Term, ...]
    inverse: tuple[tuple[fmpq, ...], ...]

    def _require_a_zero(self, box: Box) -> None:
        n, flat = len(self.unknowns), Span.at(0)
        if {len(self.equations), len(self.inverse), len({*self.unknowns} & box.keys()), *map(len, self.inverse)} != {n}:
            raise Invalid("it needs an unknown for each equation, and a square matrix")
        spend(20 * n**2 + n**3 / 5)
        gradients = [own for each in self.equations if (own := jet(each, box).slopes) is not None]
        if len(gradients) < n:
            raise Invalid("an equation has no slopes on the box")
        slopes, spread = _middles_and_radii([[row.get(x, flat) for x in self.unknowns] for row in gradients])
        values, error = _middles_and_radii(
            [[jet(each, centre(box), bits_for(self.radius)).values] for each in self.equations]
        )
        inverse, radii = fmpq_mat(list(map(list, self.inverse))), fmpq_mat(n, 1, [self.radius] * n)
        identity = fmpq_mat(n, n, [int(i == j) for i in range(n) for j in range(n)])
        reach = _sizes(inverse * values) + _sizes(identity - inverse * slopes) * radii
        if any(each >= self.radius for each in (reach + _sizes(inverse) * (error + spread * radii)).entries()):
            raise Invalid("the image of the box does not lie inside it")

    def _shows(self, formula: Term, box: Box) -> bool:
        if formula.kind in ("and", "or"):
            return (all if formula.kind == "and" else any)(self._shows(part, box) for part in formula.parts)
        return (formula.kind in ("==", ">=", "<=") and gap(formula) in self.equations) or holds_on(
            formula, box, bits_for(self.radius)
        )

    def goals(self, goal: Goal) -> list[Goal]:
        if goal.claim.kind != EXISTS or goal.claim.names or self.radius <= 0:
            raise Invalid("it needs a claim that a point exists, with no parameter, and a positive radius")
        body, names = goal.claim.parts[0], [x.name for x in goal.claim.parts[1:]]
        if len(names) != len(self.centre) or any(each.names - {*names} for each in self.equations):
            raise Invalid("its point or its equations are in other variables")
        point = dict(zip(names, self.centre, strict=True))
        box = {
            x: Span(c - self.radius, c + self.radius) if x in self.unknowns else Span.at(c) for x, c in point.items()
        }
        domain = [guard for term in (body, *self.equations) for guard in guards(term)]
        if not holds_on(Term("and", domain), box, bits_for(self.radius)):
            raise Invalid("a term may be undefined on the box")
        if self.unknowns or self.equations:
            self._require_a_zero(box)
        fixed = {x: number(c) for x, c in point.items() if x not in self.unknowns}
        facts = Term("and", [*domain, *(Term("==", [each, ZERO]) for each in self.equations)])
        context = goal.context.anew(self.unknowns, [substituted(facts, fixed)])
        return [Goal(context, substituted(part, fixed)) for part in conjuncts(body) if not self._shows(part, box)]
