"""The parts of an antiderivative whose limits hang only on the signs of parameters, as that of exp(-a*x) does."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass

from flint import fmpq

from polylang.algebra.numbers.notation import Monomial
from polylang.algebra.polynomials.conditions import GE
from polylang.errors import Refusal
from polylang.expressions import scalars
from polylang.expressions.calculus import substitute
from polylang.expressions.expression import Expression, constant, total
from polylang.expressions.forms.conversion import expression_of, form_of, is_explicit
from polylang.expressions.formulas import Formula, Sign
from polylang.questions.analysis.limits import Extended, one_sided
from polylang.questions.analysis.parts import (
    depends_on,
    domain_without,
    grouped,
    is_impossible,
    parameters_of,
    varying_atoms,
)


@dataclass(frozen=True)
class Tails:
    """Towards a constant or an infinity, from a side on which the function is defined, given the facts."""

    name: str
    point: Extended
    side: int
    facts: Formula

    def _varies(self, e: Expression, text: str) -> bool:
        return text == self.name or depends_on(self.name, e.atoms[text])

    def _growth(self, e: Expression) -> tuple[int, bool]:
        """1 or -1 if it tends to that infinity, else 0; and whether it is then at least linear in the variable."""
        directions, is_linear = set(), False
        for function, coefficient in grouped(e, lambda text: self._varies(e, text)):
            if parameters_of(function, self.name):
                return 0, False
            if isinstance(end := one_sided(function, self.name, self.point, self.side), float):
                rate = coefficient.scaled(1 if end > 0 else -1)
                directions.add(next((d for d in (1, -1) if is_impossible(self.facts, Sign(rate.scaled(-d), GE))), 0))
                is_linear |= function.used == {self.name}
        return directions.pop() if len(directions) == 1 else 0, is_linear

    def _vanishes(self, e: Expression, monomial: Monomial) -> bool:
        """Whether an exponential that decays outweighs the other factors, which are waves or powers of the variable."""
        exponent = total([e.atoms[x].arguments[0].scaled(k) for x, k in monomial if e.atoms[x].kind == "exp"])
        direction, is_linear = self._growth(exponent)
        others = {x for x, _ in monomial if self._varies(e, x) and e.atoms[x].kind not in ("exp", "sin", "cos")}
        return direction < 0 and others <= ({self.name} if is_linear or isinstance(self.point, Expression) else set())

    def settled(self, e: Expression) -> Expression:
        """A function with the same limit, in which those parts are constants."""
        domain = domain_without(e, self.name)
        with contextlib.suppress(Refusal):  # forms write x/exp(a*x) as x*exp(-a*x)
            e = expression_of(f) if is_explicit(f := form_of(e)) else e
        domain = domain.remembering(domain_without(e, self.name))
        e = Expression({m: c for m, c in e.terms.items() if not self._vanishes(e, m)}, e.atoms).pruned()
        tops = {"erf": constant(1), "atan": scalars.named_constant("pi").scaled(fmpq(1, 2))}
        for text, atom in list(varying_atoms(e, self.name)):
            beside = {x for m in e.terms if text in dict(m) for x, _ in m if x != text and self._varies(e, x)}
            is_outermost = not any(text in argument.atoms for each in e.atoms.values() for argument in each.arguments)
            if atom.kind in tops and is_outermost and not beside:
                direction, _ = self._growth(atom.arguments[0])
                e = substitute(e, {text: tops[atom.kind].scaled(direction)}).pruned() if direction else e
        return e.remembering(domain)
