"""An identity in a polynomial ring, as sums of squares find it and as version 1 stored it, as a step of `Squares`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from flint import fmpq, fmpq_mpoly

from polylang.certificates.identities import Certificate, Summand
from polylang.execution.work import spend
from polylang.proofs.goals import Derivation, Statement
from polylang.proofs.rules.duality.expansion import Monomial, Table, table_of
from polylang.proofs.rules.duality.squares import Block, Coordinate, Squares
from polylang.proofs.terms import FALSE, ZERO, Term, named, number


def term_of_table(table: Table, atoms: Sequence[Term] | Mapping[int, Term]) -> Term:
    """Highest degree first. Each atom stays whole, even if it is itself a sum or a product."""

    def written(monomial: Monomial, c: fmpq) -> Term:
        factors = [atoms[i] ** monomial.count(i) for i in dict.fromkeys(monomial)]
        factors = [number(abs(c))] * (abs(c) != 1 or not factors) + factors
        size = Term("*", factors) if len(factors) > 1 else factors[0]
        return size if c > 0 else -size

    spend(10 * len(table))
    parts = [written(monomial, table[monomial]) for monomial in sorted(table, key=lambda m: (-len(m), m))]
    return Term("+", parts) if len(parts) > 1 else parts[0] if parts else ZERO


def _block(summand: Summand, premises: tuple[int, ...]) -> Block:
    places: dict[tuple[int, Monomial], int] = {}
    squares = []
    for weight, vector in summand.squares:
        terms = {(row, m): c for row, p in vector.items() for m, c in table_of(p).items()}
        if terms:
            squares.append((weight, tuple(places.setdefault(key, len(places)) for key in terms), (*terms.values(),)))
    rows = () if summand.matrix is None else tuple(row for row, _ in places)
    return Block(tuple(squares), premises, tuple(monomial for _, monomial in places), rows)


def as_squares(c: Certificate, values: Sequence[Term]) -> tuple[Term, Squares]:
    """Its claim, and the step that proves that, where its variables have these values.

    The step's premises are all the constraints: the inequalities, the equations and the matrices, in this order.
    """
    subject = c.subject

    def at(p: fmpq_mpoly) -> Term:
        return term_of_table(table_of(p), values)

    premises = [Term(">=", [at(p), ZERO]) for p in subject.inequalities]
    premises += (Term("==", [at(p), ZERO]) for p in subject.equations)
    blocks = (_block(s, s.inequalities if s.matrix is None else (len(premises) + s.matrix,)) for s in c.summands)
    cofactors = enumerate(map(table_of, c.cofactors), len(subject.inequalities))
    step = Squares(
        (*premises, *(Term(">>", (Term("row", map(at, row)) for row in rows)) for rows in subject.matrices)),
        tuple(block for block in blocks if block.squares),
        tuple((k, monomial, coefficient) for k, table in cofactors for monomial, coefficient in table.items()),
        tuple(map(Coordinate, values)),
        c.offset if c.power else fmpq(1),
        c.power,
    )
    is_empty = subject.objective.is_zero() and c.bound > 0 and not c.power
    return FALSE if is_empty else Term(">=", [at(subject.objective), number(c.bound)]), step


def as_derivation(c: Certificate) -> Derivation:
    """The theorem about its own polynomials."""
    claim, step = as_squares(c, list(map(named, c.subject.names)))
    return Derivation(Statement(tuple(c.subject.names), step.premises, claim), (step,))
