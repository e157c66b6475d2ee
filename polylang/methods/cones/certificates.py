"""The proof of a bound from what its method has kept, or from the shape of the goal, with no search."""

from __future__ import annotations

from collections.abc import Iterator

from flint import fmpq

from polylang.certificates.evident import goal_of
from polylang.engine.obligation import Obligation
from polylang.execution.races import Budget
from polylang.expressions.expression import product
from polylang.methods.cones.sparse.claims import as_minimization, is_plainly_true
from polylang.methods.cones.sparse.squares import Square, plain_squares, typed_products
from polylang.model.claims import AtLeast, Empty, Written
from polylang.model.findings import Finding
from polylang.model.lines import Proof
from polylang.model.sketches import Sketch
from polylang.model.terms import term_of
from polylang.numeric.cones.sparse.programs import table_of_expression
from polylang.proofs.goals import Derivation
from polylang.proofs.rules.comparisons import Identity
from polylang.proofs.rules.duality.squares import Block, Coordinate, Squares
from polylang.proofs.terms import ZERO, Term, named, number
from polylang.reductions.linking import Linker


def _of_plain_squares(obligation: Obligation) -> Sketch | None:
    """Each summand is a square, times the positive constants that are not rational, which are premises."""
    goal, bound = as_minimization(obligation).goal, fmpq(0) if obligation.has_claim else obligation.bound
    if bound is None:
        return None
    if goal.used <= obligation.index.keys() and (plain := plain_squares(goal)) and plain.least >= bound:
        least, summands = plain.least, list(plain.squares)
    elif is_plainly_true(obligation):
        least, summands = bound, [Square(*each) for each in typed_products(goal)]
    else:
        return None
    blocks, premises = [], dict[Term, int]()
    for weight, powers in summands:
        root = product(factor ** (k // 2) for factor, k in powers if k > 1)
        if not root.used <= obligation.index.keys() or any(k < 0 for _, k in powers):
            return None
        signs = (Term(">=", [term_of(factor), ZERO]) for factor, k in powers if k % 2)
        cited = tuple(premises.setdefault(sign, len(premises)) for sign in signs)
        table = table_of_expression(root, obligation.index)
        blocks.append(Block(((fmpq(weight), tuple(range(len(table))), tuple(table.values())),), cited, tuple(table)))
    step = Squares(
        tuple(premises), tuple(blocks), coordinates=tuple(Coordinate(named(x)) for x in obligation.variables)
    )
    return Sketch(Term(">=", [term_of(goal), number(least)]), step)


def from_a_sketch(obligation: Obligation, budget: Budget) -> Iterator[Finding]:
    claim = obligation.finding.get(Empty) or obligation.finding.get(AtLeast)
    if (
        not budget.wants_certificate
        or obligation.hidden
        or (obligation.has_claim and obligation.finding.method != "sparse")
    ):
        return
    if sketch := claim.sketch(obligation) if claim and claim.sketch else _of_plain_squares(obligation):
        goal = goal_of(obligation.statement)
        steps = Linker(goal, obligation.finding.method, obligation.definitions).steps(goal, sketch)
        # Where no sign is called evident, the writer has no reasons to find, and need not multiply all this out.
        is_plain = not any(isinstance(step, Identity) for step in steps) and obligation.whole.is_polynomial
        derivation = Derivation(obligation.statement, tuple(steps), ((),) * len(steps) * is_plain)
        yield Finding(obligation.finding.method, [Written(Proof(derivation))])
