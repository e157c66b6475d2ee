"""The plans for a goal, in the order in which they are tried."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator

from polylang.algebra.polynomials.conditions import EQ, NE
from polylang.errors import Refusal
from polylang.methods.calculus.arguments import signs
from polylang.methods.calculus.arguments.derivatives import by_a_divisor, by_concavity, by_taylor
from polylang.methods.calculus.arguments.estimates import by_estimates
from polylang.methods.calculus.arguments.pieces import by_a_period, by_a_tangent, by_pieces
from polylang.methods.calculus.arguments.scene import Scene
from polylang.methods.calculus.arguments.sketch import ASIDE, Claim, Hole, Part, Plan, cases, defined, positive
from polylang.methods.calculus.arguments.terms import term_of
from polylang.methods.calculus.numbers import rough
from polylang.methods.calculus.steps.elimination import solved_for
from polylang.methods.calculus.task import is_linear
from polylang.model.lines import Words, all_of, supposition
from polylang.proofs.goals import Goal
from polylang.proofs.rules.calculus.steps import Constant
from polylang.proofs.rules.comparisons import Identity
from polylang.proofs.rules.laws import Laws
from polylang.proofs.rules.logic import Cases, Each, Lemma, Substitution, Supposition
from polylang.proofs.terms import COMPARISONS, FALSE, INEQUALITIES, ZERO, Term, gap, named, within

Source = Callable[[Claim], Iterator[Plan]]

_FREE: tuple[Source, ...] = (
    signs.by_an_amplitude,
    signs.by_an_arch,
    signs.by_exponentials,
    signs.by_factors,
    signs.by_summands,
)
_COSTLY: tuple[Source, ...] = (
    by_a_tangent,
    by_taylor,
    by_concavity,
    signs.by_logarithms,
    signs.by_squares,
    by_a_divisor,
    by_estimates,
    signs.by_symmetry,
    by_a_period,
    by_pieces,
)


def _supposing(step: Supposition, goal: Goal, then: Plan | Hole) -> Plan:
    return Plan(step, supposition(step.supposed(goal)), [then], cost=0)


def _by_connectives(goal: Goal) -> Iterator[Plan]:
    claim = goal.claim
    if claim.kind in ("and", "=="):
        yield Plan(Each(), (), [Hole(["For ", part.claim], Part.CASE) for part in Each().goals(goal)], cost=0)
    for part in claim.parts[::-1] if claim.kind == "or" else ():
        yield _supposing(Supposition(part), goal, Hole(part=Part.CLAIM))


def _by_options(scene: Scene) -> Iterator[Plan]:
    if (fact := scene.open_choice) and not scene.has_clashing_bounds:
        yield Plan(Cases(fact), (), [Hole(["If ", *all_of([part])], Part.CASE) for part in fact.parts], cost=0)


def _by_an_equation(scene: Scene) -> Iterator[Plan]:
    """It gives a formula for one variable: the last, since those that stand for powers come after the user's."""
    for equation in (f for f, relation in scene.tests if relation == EQ):
        for name in sorted(equation.variables, key=scene.context.names.index, reverse=True):
            with contextlib.suppress(Refusal):
                branches = solved_for(equation, name, scene.oracle) or ()
                for image in (term_of(image) for image, _ in branches if image is not None):
                    if image.is_polynomial or "root" not in (part.kind for part in within(image)):
                        words: Words = ["Put ", named(name), " = ", image, "."]
                        then = [Plan(Laws(), (), [Hole(part=Part.REST)], cost=0)]
                        yield Plan(Substitution((name,), (image,), (), (), ()), words, then, defined([image]), 0)
                        return


def _by_a_kink(scene: Scene, claim: Term) -> Iterator[Plan]:
    """The plainest absolute value, minimum or maximum that has no formula gets one, by a lemma or by cases."""
    kinks = (part for part in within(claim) if part.kind in ("abs", "min", "max"))
    inners = (scene.form(each.parts[0] if each.kind == "abs" else each.parts[0] - each.parts[-1]) for each in kinks)
    if (f := min((f for f in inners if f and not scene.oracle(f)), key=lambda f: len(f.key), default=None)) is None:
        return
    if sign := scene.seeming_sign(f):
        lemma = positive(f.scaled(sign))
        yield Plan(Lemma(lemma), (), [ASIDE, Hole()], defined([lemma]), cost=0)
    yield cases(positive(f))._replace(cost=0)


def _for_a_difference(claim: Claim) -> Iterator[Plan]:
    """For a claim that it is not 0."""
    scene = claim.scene
    if sign := scene.seeming_sign(claim.form):
        needs = [*defined([claim.term]), positive(claim.form.scaled(sign), True)]
        yield Plan(Identity(claim.term), needs=needs, cost=0)
    elif sides := [f for f, relation in scene.tests if relation == NE and not scene.oracle(f)]:
        yield cases(positive(sides[0]))._replace(cost=0)


def against_roots(scene: Scene, goal: Goal) -> Iterator[Plan]:
    """Where the claim fails, an equation has no root."""
    for f, _ in scene.equations_for_roots:
        unequal = Term("!=", [term_of(f), ZERO])
        closing = Plan(Identity(gap(FALSE)), ["That contradicts the equation."], needs=[unequal], cost=0)
        yield _supposing(Supposition(), goal, closing)


def forced_plans(scene: Scene, goal: Goal) -> list[Plan]:
    """Those that lose nothing, so that no others are tried."""
    if goal.claim.kind not in COMPARISONS:
        return list(_by_connectives(goal))
    is_plain = is_linear(scene.form(gap(goal.claim)))
    plans = [*_by_options(scene)] or [*_by_an_equation(scene)]
    return plans or ([] if is_plain else [*_by_a_kink(scene, goal.claim)]) or [*_by_connectives(goal)]


def _of_sources(claim: Claim, sources: Iterable[Source]) -> Iterator[Plan]:
    for source in sources:
        with contextlib.suppress(Refusal):
            yield from source(claim)


def early_plans(claim: Claim) -> Iterator[Plan]:
    """Those that come even before the forced ones, which may need a bound: an equation's formula must be defined."""
    if claim.typed.kind in INEQUALITIES and len(claim.form.variables) == 1 and is_linear(claim.form):
        yield from _of_sources(claim, [signs.by_bounds])


def free_plans(claim: Claim) -> Iterator[Plan]:
    """Those that are tried even at the greatest depth, since most of them leave shorter claims."""
    if claim.typed.kind == "!=":
        yield from _for_a_difference(claim)
        return
    yield Plan(Identity(claim.term), needs=defined([claim.term]), cost=0)
    if not claim.form.variables:
        words: Words = ["Interval arithmetic shows that ", claim.term, f" is about {rough(claim.form):.4g}."]
        plan = Plan(Constant(), words)
        yield (claim.tidied(plan) if claim.typed.names else plan)._replace(cost=0)
    yield from _of_sources(claim, [signs.by_bounds] if is_linear(claim.form) else _FREE)


def costly_plans(claim: Claim) -> Iterator[Plan]:
    """Without samples they would be tried blindly, so only two are."""
    if not claim.scene.samples:
        yield from _of_sources(claim, [signs.by_a_contradiction, signs.by_logarithms])
    elif claim.typed.kind != "!=" and not is_linear(claim.form):
        yield from _of_sources(claim, _COSTLY)
