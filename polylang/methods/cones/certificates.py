"""The proof of a bound from what its method has kept, or from the shape of the goal, with no search."""

from __future__ import annotations

from collections.abc import Iterator

from flint import fmpq

from polylang.certificates.evident import goal_of
from polylang.engine.obligation import Obligation
from polylang.execution.races import Budget
from polylang.expressions.expression import product
from polylang.methods.cones.sparse.squares import plain_squares
from polylang.model.claims import AtLeast, Empty, Written
from polylang.model.findings import Finding
from polylang.model.lines import Proof
from polylang.model.sketches import Sketch
from polylang.model.terms import term_of
from polylang.numeric.cones.sparse.programs import table_of_expression
from polylang.proofs.comparisons import Identity
from polylang.proofs.goals import Derivation
from polylang.proofs.squares import Block, Coordinate, Squares
from polylang.proofs.terms import Term, named, number
from polylang.reductions.linking import Linker


def _of_plain_squares(obligation: Obligation) -> Sketch | None:
    goal, bound = obligation.goal, obligation.bound
    if bound is None or not goal.used <= obligation.index.keys():
        return None
    if (plain := plain_squares(goal)) is None or plain.least < bound:
        return None
    blocks = []
    for weight, powers in plain.squares:
        root = product(factor ** (k // 2) for factor, k in powers)
        if not root.used <= obligation.index.keys():
            return None
        table = table_of_expression(root, obligation.index)
        blocks.append(Block(((fmpq(weight), tuple(range(len(table))), tuple(table.values())),), (), tuple(table)))
    step = Squares(blocks=tuple(blocks), coordinates=tuple(Coordinate(named(x)) for x in obligation.variables))
    return Sketch(Term(">=", [term_of(goal), number(plain.least)]), step)


def from_a_sketch(obligation: Obligation, budget: Budget) -> Iterator[Finding]:
    claim = obligation.finding.get(Empty) or obligation.finding.get(AtLeast)
    if not budget.wants_certificate or obligation.has_claim or obligation.hidden:
        return
    if sketch := claim.sketch(obligation) if claim and claim.sketch else _of_plain_squares(obligation):
        goal = goal_of(obligation.statement)
        steps = Linker(goal, obligation.finding.method, obligation.definitions).steps(goal, sketch)
        # Where no sign is called evident, the writer has no reasons to find, and need not multiply all this out.
        is_plain = not any(isinstance(step, Identity) for step in steps) and obligation.whole.is_polynomial
        derivation = Derivation(obligation.statement, tuple(steps), ((),) * len(steps) * is_plain)
        yield Finding(obligation.finding.method, [Written(Proof(derivation))])
