"""The certificate of a claim at a point of the program."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from polylang.algebra.polynomials.conditions import EQ
from polylang.certificates.identities import Certificate, Subject
from polylang.expressions.expression import NAMED_CONSTANTS
from polylang.expressions.formulas import fresh_name
from polylang.methods.cones.conic.forms import Symbols, at_unknowns
from polylang.methods.cones.conic.levels import Attempt
from polylang.numeric.cones.identities import Identity, Places, verified
from polylang.numeric.cones.monomials import Table
from polylang.numeric.cones.program import ONE, combination
from polylang.numeric.cones.sides import Point
from polylang.proofs.terms import PLAIN_NAME


def _names(symbols: Symbols, places: Sequence[int], vector: Sequence[int]) -> list[str]:
    """A function that stands as a variable is u, u1 and so on; the entries of a vector are v, v1 and so on."""
    texts, names = list(symbols.places), list[str]()
    for i in places:
        is_a_name = PLAIN_NAME.fullmatch(texts[i]) and texts[i] not in NAMED_CONSTANTS
        names.append(texts[i] if is_a_name else fresh_name("v" if i in vector else "u", {*texts, *names}))
    return names


def certificates(
    attempt: Attempt, identity: Identity, places: Places, point: Point, symbols: Symbols
) -> Iterator[Certificate]:
    """That the target, less its margins, is not negative; and for an equation, that its negative is not either."""
    claim = attempt.claim
    used = [*claim.variables, *claim.vector]
    ring = fmpq_mpoly_ctx.get(("x", max(len(used), 1)), "degrevlex")

    def polynomial(table: Table) -> fmpq_mpoly:
        return ring.from_dict({tuple(map(monomial.count, used)) or (0,): c for monomial, c in table.items()})

    margins = [(-point.whole(k)[0, 0], margin) for k, margin in zip(places.margins, attempt.margins, strict=True)]
    values = [ONE, *point.coordinates[1:]]
    objective = polynomial(combination([(ONE, at_unknowns(claim.target, values)), *margins]))
    summands = list(identity.summands(point, places, polynomial))
    cofactors = identity.cofactors(point, places, len(claim.equations))
    names = _names(symbols, used, claim.vector) or ["x"]
    premises = [list(map(polynomial, tables)) for tables in (claim.inequalities, claim.equations)]
    for sign in (1, -1) if claim.relation == EQ else (1,):
        subject = Subject(ring, names, objective * sign, premises[0], premises[1], [])
        multiples = [polynomial(table) * sign for table in cofactors]
        yield verified(Certificate(subject, fmpq(0), summands, multiples, fmpq(attempt.offset), attempt.power))
