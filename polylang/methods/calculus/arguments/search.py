"""The search for a proof: each goal's plans are tried at ever greater depth, and samples rule most of them out."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from polylang.errors import Refusal
from polylang.methods.calculus.arguments.plans import against_roots, costly_plans, early_plans, forced_plans, free_plans
from polylang.methods.calculus.arguments.scene import Scene, Signs
from polylang.methods.calculus.arguments.sketch import ASIDE, Claim, Hole, Part, Plan, defined, positive, remains
from polylang.methods.calculus.arguments.words import told, why_evident
from polylang.model.lines import Line
from polylang.proofs.goals import Goal, Step
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.comparisons import Identity
from polylang.proofs.rules.laws import Laws
from polylang.proofs.rules.logic import Lemma
from polylang.proofs.terms import COMPARISONS, FALSE, INEQUALITIES, Term, gap

_DEEPEST, _DEPTH_OF_A_LEAF = 7, 2


class Argument(NamedTuple):
    """The steps that prove a goal, and the same in words. What is evident has no words."""

    steps: tuple[Step, ...] = ()
    lines: tuple[Line, ...] = ()

    def then(self, other: Argument) -> Argument:
        return Argument(self.steps + other.steps, self.lines + other.lines)


Leaves = Callable[[Claim], tuple[Sequence[Term], Argument] | None]
"""It proves a claim by other means than these plans, from some facts that it names."""


class _Node:
    """A goal, with what has been tried for it."""

    def __init__(self, scene: Scene, claim: Term) -> None:
        self.scene, self.goal = scene, Goal(scene.context, claim)
        self.found: Argument | None = None
        self.failed_at, self.has_asked = -1, False
        self.claim = Claim(scene, claim) if claim.kind in COMPARISONS else None
        is_sampled = claim.kind in INEQUALITIES and claim != FALSE and not scene.open_choice
        self.is_hopeless = bool(self.claim and is_sampled and not self.claim.seems_true)
        self._plans = {is_free: self._new_plans(is_free) for is_free in (False, True)}

    def _new_plans(self, is_free: bool) -> Iterator[Plan]:
        with contextlib.suppress(Refusal):
            if forced := forced_plans(self.scene, self.goal):
                yield from early_plans(self.claim) if self.claim and is_free else ()
                yield from forced * is_free
            elif self.claim:
                yield from (free_plans if is_free else costly_plans)(self.claim)

    def plans(self, depth: int) -> Iterator[Plan]:
        """Each is made once, when it is first wanted."""
        for is_free in (False, True) if depth else (True,):
            self._plans[is_free], plans = itertools.tee(self._plans[is_free])
            yield from plans

    def opening(self, otherwise: Hole) -> Hole:
        """How a proof of it starts: with the claim as the search has it, if that is one inequality with no cases."""
        is_plain = self.goal.claim.kind in INEQUALITIES and not forced_plans(self.scene, self.goal)
        return Hole(["The claim is that ", self.shown()], Part.REST) if is_plain else otherwise

    def shown(self) -> Term:
        """The claim as the search has it."""
        is_an_inequality = self.claim and self.goal.claim.kind in INEQUALITIES
        return self.claim.like(self.claim.form) if self.claim and is_an_inequality else self.goal.claim


def _told(hole: Hole, node: _Node, argument: Argument) -> Argument:
    if hole.part == Part.CLAIM:
        hole = node.opening(remains(node.goal.claim))
    return argument._replace(lines=told(hole, node.shown() if argument.lines else node.goal.claim, argument.lines))


def _sharpened(need: Term, scene: Scene) -> Term:
    """That a term is not 0 is proved, and kept, as the sign that it seems to have."""
    if need.kind == "!=" and (sign := scene.seeming_sign(f := scene.form(gap(need)))):
        return positive(f.scaled(sign), True)
    return need


class Search:
    def __init__(self, leaves: Leaves) -> None:
        self._leaves, self._signs = leaves, Signs()
        self._scenes: dict[tuple[object, ...], Scene] = {}
        self._nodes: dict[tuple[Scene, Term], _Node] = {}
        self._taken: dict[tuple[_Node, Step], Sequence[_Node] | None] = {}

    def _node(self, goal: Goal) -> _Node:
        """Raises `Refusal` if the claim has no form."""
        context = goal.context
        if (key := (context.laws, context.names, context.facts)) not in self._scenes:
            self._scenes[key] = Scene(context.anew(context.names, context.facts), self._signs)
        scene = self._scenes[key]
        if (scene, goal.claim) not in self._nodes:
            self._nodes[scene, goal.claim] = _Node(scene, goal.claim)
        return self._nodes[scene, goal.claim]

    def _after(self, node: _Node, step: Step) -> Sequence[_Node] | None:
        """The goals that the step leaves. None if its rule does not apply, or if a sample refutes one of them."""
        if (node, step) not in self._taken:
            self._taken[node, step] = None
            with contextlib.suppress(Invalid, Refusal):
                left = list(map(self._node, step.goals(node.goal)))
                self._taken[node, step] = None if any(each.is_hopeless for each in left) else left
        return self._taken[node, step]

    def _with_lemmas(self, node: _Node, needs: Iterable[Term], depth: int) -> tuple[Argument, _Node] | None:
        """The proofs of those that are not evident, and the goal with them as facts."""
        found = Argument()
        for need in dict.fromkeys(needs):
            if node.goal.context.holds(need):
                continue
            need = _sharpened(need, node.scene)
            if not (left := self._after(node, Lemma(need))) or not (proof := self._proved(left[0], depth)):
                return None
            found, node = found.then(Argument((Lemma(need),))).then(_told(ASIDE, left[0], proof)), left[1]
        return found, node

    def _carried_out(self, node: _Node, plan: Plan, depth: int) -> Argument | None:
        if (depth := depth - plan.cost) < 0 or not (prepared := self._with_lemmas(node, plan.needs, depth)):
            return None
        found, node = prepared
        if (left := self._after(node, plan.step)) is None:
            return None
        found = found.then(Argument((plan.step,), (Line(0, tuple(plan.words)),) * bool(plan.words)))
        parts = [*plan.then[:-1], *[ASIDE] * (len(left) - len(plan.then)), *plan.then[-1:]]
        for goal, part in zip(left, parts, strict=True):
            if (proof := self._filled(goal, part, depth)) is None:
                return None
            found = found.then(proof)
        return found

    def _filled(self, node: _Node, part: Plan | Hole, depth: int) -> Argument | None:
        if isinstance(part, Plan):
            return self._carried_out(node, part, depth)
        if part.plans and node.claim and node.scene.samples:
            found = self._by_any(node, part.plans(node.claim), depth)
        else:
            found = self._proved(node, depth)
        return found and _told(part, node, found)

    def _by_any(self, node: _Node, plans: Iterable[Plan], depth: int) -> Argument | None:
        for plan in plans:
            with contextlib.suppress(Invalid, Refusal):
                if found := self._carried_out(node, plan, depth):
                    return found
        return None

    def _tried(self, node: _Node, depth: int) -> Argument | None:
        if node.claim and self._after(node, evident := Identity(gap(node.goal.claim))) is not None:
            return Argument((evident,), why_evident(node.claim))
        if found := self._by_any(node, node.plans(depth), depth):
            return found
        is_early = depth < (1 if node.claim and len(node.claim.form.variables) == 1 else _DEPTH_OF_A_LEAF)
        if is_early or node.has_asked:
            return None
        node.has_asked = True
        with contextlib.suppress(Invalid, Refusal):
            return self._as_a_leaf(node, depth)
        return None

    def _as_a_leaf(self, node: _Node, depth: int) -> Argument | None:
        if not (claim := node.claim) or claim.typed.kind not in INEQUALITIES or not (leaf := self._leaves(claim)):
            return None
        facts, argument = leaf
        if not (prepared := self._with_lemmas(node, [*defined([claim.term]), *facts], depth - 1)):
            return None
        lemmas, node = prepared
        argument = Argument((Identity(remaining=claim.like(claim.form)),)).then(argument)
        pending = [node.goal]
        for step in argument.steps:  # they were found with fewer facts
            pending += reversed(step.goals(pending.pop()))
        return lemmas.then(argument)

    def _proved(self, node: _Node, depth: int) -> Argument | None:
        if node.found is None and depth > node.failed_at and not node.is_hopeless:
            node.failed_at = depth  # against circles too
            node.found = self._tried(node, depth)
        return node.found

    def argument(self, goal: Goal) -> Argument | None:
        """One of the least depth. Raises `Refusal` if the claim has a part that a form can't have."""
        node = self._node(Laws().goals(goal)[0])
        refutations = list(against_roots(node.scene, node.goal))
        tries = (self._proved(node, depth) or self._by_any(node, refutations, depth) for depth in range(_DEEPEST + 1))
        found = next(filter(None, tries), None)
        return found and Argument((Laws(),)).then(_told(node.opening(Hole()), node, found))
