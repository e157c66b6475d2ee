"""The way back for a certificate: from the presolved problem's program to the whole problem's.

Each square keeps its place, on the constraint that its own came from. What is then left of the identity vanishes
where the definitions hold, so it is a combination of the equations that gave them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from flint import fmpq, fmpq_mat

from polylang.algebra.linear.charts import Chart
from polylang.algebra.linear.sparse_linear import reduced_rows
from polylang.algebra.polynomials.multivariate import Polynomial, constant_term, generator, primitive, total
from polylang.certificates.identities import Certificate, Subject, Summand, excess, verify
from polylang.errors import Refusal
from polylang.expressions.expression import Expression
from polylang.proofs.invalid import Invalid
from polylang.reductions.lowering.program import Lowered


class _Equality(NamedTuple):
    """The subject's equation of this number; or its inequality, if a negative multiple of that is one too."""

    polynomial: Polynomial
    number: int
    opposite: int | None = None


def _equalities(subject: Subject) -> Iterator[_Equality]:
    yield from (_Equality(p, i) for i, p in enumerate(subject.equations))
    numbers = {str(primitive(p)): i for i, p in enumerate(subject.inequalities)}
    for i, p in enumerate(subject.inequalities):
        if (opposite := numbers.get(str(primitive(-p)), -1)) > i:
            yield _Equality(p, i, opposite)


def _multiple_among(p: Polynomial, candidates: Sequence[Polynomial], either_sign: bool) -> tuple[int, fmpq]:
    """The i and the c for which p is c times the i-th candidate."""
    for i, q in enumerate(candidates):
        c = fmpq(0) if q.is_zero() else p.leading_coefficient() / q.leading_coefficient()
        if (c > 0 or either_sign) and q * c == p:
            return i, c
    raise Refusal("presolve has changed how a constraint is lowered")


class _Lifting:
    def __init__(self, subject: Subject, definitions: Chart) -> None:
        self.subject, self.chart, self.ring = subject, definitions, subject.ring
        self.equalities = list(_equalities(subject))
        self.cofactors = [self.ring.constant(0) for _ in self.equalities]
        self.reduced_equalities = [definitions.pull(each.polynomial) for each in self.equalities]
        self.reduced_inequalities = [definitions.pull(p) for p in subject.inequalities]

    def summand(self, inequalities: Sequence[Polynomial], old: Summand) -> Summand:
        found = [_multiple_among(p, self.reduced_inequalities, either_sign=False) for p in inequalities]
        scale = math.prod((c for _, c in found), start=fmpq(1))
        return Summand(tuple(i for i, _ in found), None, [(weight * scale, vector) for weight, vector in old.squares])

    def add_multiple(self, equation: Polynomial, cofactor: Polynomial) -> None:
        i, c = _multiple_among(equation, self.reduced_equalities, either_sign=True)
        self.cofactors[i] += cofactor * c

    def _inverse(self) -> tuple[list[int], fmpq_mat]:
        """Some equalities, and the rows that combine them into variable - image, for each definition."""
        names, used = list(self.chart.images), [i for i, p in enumerate(self.reduced_equalities) if p.is_zero()]
        slopes = [[constant_term(self.equalities[i].polynomial.derivative(x)) for i in used] for x in names]
        if not used or len(columns := reduced_rows(fmpq_mat(slopes))) < len(names):
            raise Refusal("presolve has changed how a definition is lowered")
        return [used[k] for k in columns], fmpq_mat([[row[k] for row in slopes] for k in columns]).inv()

    def absorb(self, rest: Polynomial) -> None:
        """Add the multiples that make up a polynomial which the definitions send to zero."""
        used, inverse = self._inverse()
        for row, (name, image) in enumerate(self.chart.images.items()):
            remainder = Chart(self.ring, self.ring, {name: image}).pull(rest)
            quotient, rest = (rest - remainder) / (generator(self.ring, name) - image), remainder
            for column, i in enumerate(used):
                self.cofactors[i] += quotient * inverse[row, column]

    def certificate(self, old: Certificate, summands: Sequence[Summand]) -> Certificate:
        """For opposite inequalities, 4 λ p is (λ + 1)^2 p + (λ - 1)^2 (-p)."""
        paired = []
        for (p, number, opposite), cofactor in zip(self.equalities, self.cofactors, strict=True):
            if opposite is not None and not cofactor.is_zero():
                scale = -p.leading_coefficient() / self.subject.inequalities[opposite].leading_coefficient()
                paired.append(Summand((number,), None, [(fmpq(1, 4), {0: cofactor + 1})]))
                paired.append(Summand((opposite,), None, [(scale / 4, {0: cofactor - 1})]))
        cofactors = self.cofactors[: len(self.subject.equations)]
        return replace(old, subject=self.subject, summands=[*summands, *paired], cofactors=cofactors)


def _definitions(definitions: Mapping[str, Expression], whole: Lowered) -> Chart:
    ring, variables = whole.program.ring, whole.variables

    def polynomial(e: Expression) -> Polynomial:
        if not e.used <= variables.keys():
            raise Refusal("presolve has changed how a definition is lowered")
        powers = (([generator(ring, variables[x]) ** k for x, k in m], c) for m, c in e.terms.items())
        return total(ring, (math.prod(factors, start=ring.constant(c)) for factors, c in powers))

    return Chart(ring, ring, {variables[name]: polynomial(e) for name, e in definitions.items()})


def whole_certificate(
    certificate: Certificate, definitions: Mapping[str, Expression], small: Lowered, whole: Lowered, subject: Subject
) -> Certificate:
    """The same bound for the `subject`, which is the whole program's. Raises `Refusal` if it can't be taken back."""
    if (certificate.power and definitions) or not small.variables.keys() <= whole.variables.keys():
        raise Refusal("the identity is in other variables")
    images = {x: generator(subject.ring, whole.variables[name]) for name, x in small.variables.items()}
    renamed, old = Chart(small.program.ring, subject.ring, images).pull, certificate.subject
    lifting, summands = _Lifting(subject, _definitions(definitions, whole)), []
    for summand in certificate.summands:
        squares = [(weight, {0: renamed(vector[0])}) for weight, vector in summand.squares if vector]
        inequalities = [renamed(old.inequalities[k]) for k in summand.inequalities]
        summands.append(lifting.summand(inequalities, replace(summand, squares=squares)))
    for equation, cofactor in zip(old.equations, certificate.cofactors, strict=True):
        lifting.add_multiple(renamed(equation), renamed(cofactor))
    if definitions:
        lifting.absorb(excess(lifting.certificate(certificate, summands)))
    try:
        verify(lifted := lifting.certificate(certificate, summands))
    except Invalid as error:
        raise Refusal(f"the identity could not be taken back: {error}") from None
    return lifted
