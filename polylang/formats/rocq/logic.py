"""The translations of the steps that take a goal apart, or look at it in other variables."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from polylang.formats.rocq.cells import by_linear_cells, over_the_integers
from polylang.formats.rocq.goals import Task
from polylang.formats.rocq.notation import Unsupported, body_of
from polylang.formats.rocq.points import Point, gap_of, instance
from polylang.formats.rocq.script import product
from polylang.proofs.goals import Step
from polylang.proofs.rules import logic, quantifiers
from polylang.proofs.rules.exhaustion.sweep import Exhaustion
from polylang.proofs.signs import NULL
from polylang.proofs.terms import CYCLIC, FALSE, Term, conjuncts, denial, named, renamings, substituted


def passed_on(step: Step, task: Task) -> str:
    """For a step that changes nothing in Rocq."""
    return task.left[0].at(task.point)


def evident(step: Step, task: Task) -> str:
    return task.point.require(task.goal.claim)


def _among_its_zeros(point: Point, claim: Term) -> str:
    """A proof that one of some equations holds, if the product of their gaps is evidently 0."""
    equations = claim.parts if claim.kind == "or" else [claim]
    denials = [Term("!=", each.parts) for each in equations]

    def refuted(there: Point) -> str:
        nonzero = product(gap_of(each, there.require(each)) for each in denials)
        return there.shown(there.both(nonzero, there.having(nonzero.term, NULL)))

    return point.by_cases(claim, [(claim, partial(Point.require, formula=claim)), (Term("and", denials), refuted)])


def exhaustion(step: Exhaustion, task: Task) -> str:
    """Rocq has no cylindrical decomposition. So the claim must be evident, list a fact's zeros, or be nearly linear."""
    claim = task.goal.claim
    if not step.names:
        return evident(step, task)
    with suppress(Unsupported):
        is_a_list = all(part.kind == "==" for part in (claim.parts if claim.kind == "or" else [claim]))
        return _among_its_zeros(task.point, claim) if is_a_list else evident(step, task)
    for prove in (by_linear_cells, over_the_integers):
        with suppress(Unsupported):
            return prove(task.point, step.names, claim)
    raise Unsupported("the rule `exhaustion`, over cells or a finite set")


def lemma(step: logic.Lemma, task: Task) -> str:
    first, then = task.left
    for images in renamings(step.group, step.names) if step.group else [{}]:
        first.use(task.point, images)
    return then.at(task.point)


def order(step: logic.Order, task: Task) -> str:
    """The variables are sorted by insertion, with a case for each comparison. A rotation needs only the least."""
    claim, variables = task.goal.claim, list(map(named, step.names))

    def in_order(ranked: Sequence[Term], point: Point) -> str:
        start = variables.index(ranked[-1])
        arranged = variables[start:] + variables[:start] if step.group == CYCLIC else ranked
        images = dict(zip(step.names, arranged, strict=True))
        compared = [proof for fact, proof in point.facts.values() if {*fact.parts} <= {*variables}]
        for fact in (instance(each, images) for each in step.facts):
            point.assume(fact, point.linearly(fact, *compared))
        return task.left[0].gives(point, claim, images)

    def inserted(ranked: list[Term], place: int, point: Point) -> str:
        if len(ranked) == len(variables):
            return in_order(ranked, point)
        x, after = variables[len(ranked)], len(ranked) * (step.group == CYCLIC)
        placed = partial(inserted, [*ranked[:place], x, *ranked[place:]], after)
        if place == len(ranked):
            return placed(point)
        pair, further = [x, ranked[place]], partial(inserted, ranked, place + 1)
        return point.by_cases(claim, [(Term(">=", pair), placed), (Term("<=", pair), further)])

    return inserted([], 0, task.point)


def substitution(step: logic.Substitution, task: Task) -> str:
    """What holds of the images at the new values is carried to the old variables, which equal them."""
    point, (then,), notation = task.point, task.left, task.point.notation
    forth, back = dict(zip(step.old, step.images, strict=True)), dict(zip(step.new, step.values, strict=True))
    stand_ins = {x: named(f"`{x}`") for x in step.old}
    carried = {substituted(fact, forth): fact for fact in task.goal.context.facts if fact.names & forth.keys()}
    hypotheses = {fact: point.fresh() for fact in then.facts if fact in carried}
    equations = [Term("==", [stand_ins[x], instance(image, back)]) for x, image in forth.items()]
    olds = [carried[fact] for fact in hypotheses]
    inner = Point(notation, point.numbers)

    def at_the_images(there: Point) -> str:
        proofs = {fact: point.require(instance(fact, back)) for fact in then.facts if fact not in hypotheses}
        return then.at(there, back, proofs | hypotheses)

    premises = [*equations, *(instance(fact, stand_ins) for fact in olds)]
    names = [x.name for x in stand_ins.values()]
    statement = notation.implication(names, premises, notation(instance(task.goal.claim, stand_ins)))
    introduced = " ".join([*map(notation.name, names), *["->"] * len(names), *hypotheses.values()])
    general = point.have_by(statement, [f"intros {introduced}.", *inner.proof_by(at_the_images, ())])
    equal = [point.equal(named(x), instance(image, back)) for x, image in forth.items()]
    return f"({' '.join([general, *map(notation.name, step.old), *equal, *map(point.require, olds)])})"


def cases(step: logic.Cases, task: Task) -> str:
    if step.formula.kind == "range":
        raise Unsupported("cases of a range of integers")
    choice = task.point.require(step.formula) if step.formula.kind in ("or", "in") else ""
    provers = [(case, then.at) for case, then in zip(step.cases, task.left, strict=True)]
    return task.point.by_cases(task.goal.claim, provers, choice)


def each(step: logic.Each, task: Task) -> str:
    proofs = [then.use(task.point) for then in task.left]
    return (
        evident(step, task)
        if task.goal.claim.kind == "and"
        else f"(Rge_antisym _ _ {proofs[0]} (Rle_ge _ _ {proofs[1]}))"
    )


def supposition(step: logic.Supposition, task: Task) -> str:
    claim, supposed = task.goal.claim, step.supposed(task.goal)

    def held(point: Point) -> str:
        return point.require(claim)

    def refuted(point: Point) -> str:
        task.left[0].use(point)
        return held(point)

    parts = [part for part in (claim.parts if claim.kind == "or" else [claim]) if part != FALSE]
    denied = Term("and", [fact for each in supposed for fact in conjuncts(each)])
    stated = [(part, held) for part in parts if part != step.claim and denial(part)]
    return task.point.by_cases(claim, [*stated, (denied, refuted)])


def witness(step: quantifiers.Witness, task: Task) -> str:
    point, claim = task.point, task.goal.claim
    for then in task.left:
        then.use(point)
    return exhibited(point, claim, step.values)


def exhibited(point: Point, claim: Term, values: Sequence[Term]) -> str:
    """A proof that a point exists, if it is evident at these values."""
    images = {x.name: value for x, value in zip(claim.parts[1:], values, strict=True)}
    there = point.require(instance(body_of(claim), images))
    return point.have(claim, "".join(f"exists {point.notation.argument(x)}; " for x in values) + f"exact {there}")


def arbitrary(step: quantifiers.Arbitrary, task: Task) -> str:
    body = body_of(task.goal.claim)

    def anywhere(point: Point) -> str:
        for then in task.left:
            then.use(point)
        return point.require(body)

    return task.point.given([x.name for x in task.goal.claim.parts[1:]], (), body, anywhere)
