"""From a form's decomposition to the last step of a proof, written as briefly as it can be."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from flint import fmpq

from polylang.algebra.numbers.rationals import common_measure, to_fmpq
from polylang.algebra.polynomials.multivariate import Polynomial, content, degree, total
from polylang.methods.inequalities.forms.layout import EQUATION, SQUARE, Decomposition, Layout, Part, permuted
from polylang.methods.inequalities.reductions.forms import Form, Reduced
from polylang.methods.inequalities.reductions.plans import Plan, like
from polylang.methods.inequalities.reductions.sampling import samples_of
from polylang.methods.inequalities.reductions.symmetry import Group
from polylang.methods.inequalities.reductions.writing import Writer, length, shortest
from polylang.model.terms import scaled
from polylang.proofs.evidence.ratios import Ratio
from polylang.proofs.goals import Goal
from polylang.proofs.rules.comparisons import Identity
from polylang.proofs.rules.logic import Continuity
from polylang.proofs.signs import POSITIVE, UPWARD
from polylang.proofs.terms import CYCLIC, ONE, SCHUR, SYMMETRIC, ZERO, Term, added, multiplied, named

_MOST_PARTS_TO_DIVIDE, _MOST_PARTS_TO_POLISH = 3, 10
_WORTH_OF_NO_SUM = 12  # characters


def _image(form: Form, part: Part, permutation: Sequence[int]) -> Part | None:
    """None if a premise's image is not itself among the premises."""
    images = [permuted(form.premises[i], permutation) for i in part.premises]
    if any(p not in form.premises for p in images):
        return None
    base = permuted(part.base, permutation)
    base = -base if part.kind == SQUARE and base.leading_coefficient() < 0 else base
    return Part(
        permuted(part.coefficient, permutation), base, part.kind, tuple(sorted(map(form.premises.index, images)))
    )


def _merged(form: Form, parts: Sequence[Part], permutations: Sequence[Sequence[int]]) -> list[Part]:
    """Each in the one of its images that has the earliest variables, and those with one base as one."""
    found: dict[str, Part] = {}
    for part in parts:
        images = [image for each in permutations if (image := _image(form, part, each))]
        best = max(images, key=lambda x: (x.base.monoms(), x.base.coeffs(), x.premises, x.coefficient.monoms()))
        old = found.get(key := str(best[1:]))
        found[key] = best._replace(coefficient=best.coefficient + old.coefficient) if old else best
    return list(found.values())


def _apart(terms: Sequence[Term]) -> Term:
    """Their sum. One that is itself a sum keeps its brackets, since its own terms may have any sign."""
    return Term("+", terms) if len(terms) > 1 else added(terms)


class _Wording:
    def __init__(self, goal: Goal, reduced: Reduced) -> None:
        self.goal, self.reduced, self.form, self.context = goal, reduced, reduced.form, goal.context
        self.writer = Writer(goal.context, reduced.group)

    def _signed(self, ratio: Ratio) -> Term:
        """In a shape that shows it to be at least 0."""
        short = self.writer.ratio(ratio)
        return short if self.context.has(short, UPWARD) else scaled(*self.writer.factored(ratio, keeps_signs=True))

    def _schur(self, p: Polynomial) -> Term:
        value, k = self.reduced.value(p), degree(p) - 2
        a, b, c = (named(self.context.atoms.listed[i].name) for i in value.used)
        shapes = (Term(CYCLIC, [w * (a - b) * (a - c), a, b, c]) for w in (a**k, b ** (k // 2) * c ** (k // 2)))
        return next(shape for shape in shapes if (self.context.value(shape) - value).is_zero)

    def _term(self, part: Part, factor: Ratio, polishes: bool) -> Term:
        """Times a factor, which is positive."""
        coefficient, base = self.reduced.value(part.coefficient) * factor, self.reduced.value(part.base)
        premises = [self._signed(self.reduced.meanings[i]) for i in part.premises]
        if part.kind == EQUATION:
            return self.writer.ratio(coefficient) * self.writer.expanded(base.above)
        if part.kind != SQUARE:
            main = Term(part.kind, [self._schur(part.base) if part.kind == SCHUR else self.writer.expanded(base.above)])
        else:
            size = self.context.atoms.constant(content(base.above))
            coefficient, base = coefficient * size**2, base / size
            main = self.writer.expanded(base.above) ** 2
            main = shortest([main, self.writer.factored(base**2)[1]]) if polishes else main
        front = self._signed(coefficient)
        above, below = front.parts if front.kind == "/" else (front, ONE)
        return multiplied([above, *premises, main]) / below

    def _is_invariant(self, part: Part) -> bool:
        images = (_image(self.form, part, each) for each in self.form.permutations)
        return all(image and image[1:] == part[1:] for image in images)

    def _sum(self, parts: Sequence[Part], group: Group, permutations: Sequence[Sequence[int]], factor: Ratio) -> Term:
        inside, outside, polishes = [], [], len(parts) <= _MOST_PARTS_TO_POLISH
        for part in parts:
            inside.append(self._term(part, factor, polishes))
            if group.names and self._is_invariant(part):
                whole = total(part.base.context(), (permuted(part.coefficient, each) for each in permutations))
                alone = self._term(part._replace(coefficient=whole), factor, polishes)
                if length(alone) <= length(inside[-1] if len(parts) > 1 else group.sum(inside[-1])) + _WORTH_OF_NO_SUM:
                    outside.append(alone)
                    inside.pop()
        if len(permutations) == 2 and len(parts) == 1 and inside:  # the two terms are shorter than the sum's name
            images = filter(None, (_image(self.form, parts[0], each) for each in permutations))
            return _apart([self._term(image, factor, polishes) for image in images])
        return _apart([*[group.sum(_apart(inside))] * bool(inside), *outside])

    def _groupings(self, parts: Sequence[Part]) -> Iterator[tuple[list[Part], Group, Sequence[Sequence[int]]]]:
        """Over the whole group; and for all permutations of three variables, over the rotations."""
        group, permutations = self.reduced.group, self.form.permutations
        yield _merged(self.form, parts, permutations), group, permutations
        if group.kind == SYMMETRIC and len(group.names) == 3 and len(parts) <= _MOST_PARTS_TO_POLISH:
            rotations = [permutations[i] for i in (0, 3, 4)]  # the even ones, in the order of itertools
            swapped = [_image(self.form, part, permutations[1]) for part in parts]
            if all(swapped):
                yield _merged(self.form, [*parts, *filter(None, swapped)], rotations), group.rotations, rotations

    def steps(self, found: Decomposition) -> Iterator[Identity]:
        """With the multiplier on the left, in whole numbers or not, and divided by it."""
        reduced, constant = self.reduced, self.context.atoms.constant
        multiplier = reduced.multiplier * reduced.value(found.multiplier)
        multiples = [part for part in found.parts if part.kind == EQUATION and len(self.form.equations) > 1]
        for parts, group, permutations in self._groupings([part for part in found.parts if part.kind != EQUATION]):
            sizes = [content(part.coefficient) * content(part.base) ** 2 for part in parts] or [fmpq(1)]
            whole = to_fmpq(1 / common_measure(sizes))
            factors = [constant(1 / abs(multiplier.factors()[0])), constant(whole), multiplier**-1]
            chosen = factors if len(parts) <= _MOST_PARTS_TO_DIVIDE else [factors[whole.height_bits() < 14]]
            for factor in {str(factor): factor for factor in chosen}.values():
                yield self._step(multiplier, factor, partial(self._sum, parts, group, permutations), parts, multiples)

    def _step(
        self,
        multiplier: Ratio,
        factor: Ratio,
        summed: Callable[[Ratio], Term],
        parts: Sequence[Part],
        multiples: Sequence[Part],
    ) -> Identity:
        """With both sides times a factor. What is left of the multiplier's denominator goes to the right."""
        left = multiplier * factor
        below = Ratio(left.below if self.context.signs_of_ratio(Ratio(left.below)) <= UPWARD else -left.below)
        outer = self.reduced.outer * below
        rest = (
            summed(factor * outer)
            if len(parts) == 1 and not parts[0].premises
            else self._signed(outer) * summed(factor)
        )
        zeros = added(self._term(part, factor * outer, False) for part in multiples)
        return Identity(rest, self._signed(left * below), None, self.reduced.group.sum(zeros) if multiples else ZERO)


def closings(goal: Goal, reduced: Reduced, found: Decomposition) -> Iterator[Plan]:
    """Not each of them need pass the checker."""
    context, multiplier = goal.context, reduced.value(found.multiplier)
    if context.signs_of_ratio(multiplier) == POSITIVE:
        yield from ([step] for step in _Wording(goal, reduced).steps(found))
    elif not reduced.form.premises and not reduced.form.equations:
        writer = Writer(context, reduced.group)
        target = reduced.outer * reduced.value(reduced.form.target)
        is_restated = (
            not (reduced.multiplier * context.value(goal.gap) - target).is_zero or reduced.outer.constant is None
        )
        restated = Identity(ZERO, writer.ratio(reduced.multiplier), like(goal, writer.ratio(target)))
        yield [*[restated] * is_restated, Continuity(writer.factored(multiplier)[1]), None]


def with_a_margin(goal: Goal, reduced: Reduced) -> tuple[Reduced, Part] | None:
    """For a strict claim: the form less a small multiple of a positive monomial, which is that part."""
    form, context = reduced.form, goal.context
    is_positive = np.array([context.signs_of_ratio(x) == POSITIVE for x in reduced.variables])
    table = Layout(form, 0).signed_monomials(degree(form.target))
    cloud, writer = samples_of(context).cloud, Writer(context)
    heights, best = cloud(writer.ratio(reduced.value(form.target))).value, (0.0, form.target)
    for exponents in table[~table[:, ~is_positive].any(axis=1)].tolist() if len(cloud) else ():
        monomial = form.target.context().term(1, tuple(exponents))
        whole = total(form.target.context(), (permuted(monomial, each) for each in form.permutations))
        share = float(np.fmin.reduce(heights / cloud(writer.ratio(reduced.value(whole))).value))
        best = max(best, (share, monomial), key=lambda each: each[0])
    if best[0] < 1e-6:
        return None
    margin = best[1] * fmpq(2) ** (math.floor(math.log2(best[0])) - 1)
    target = form.target - total(margin.context(), (permuted(margin, each) for each in form.permutations))
    return reduced._replace(form=replace(form, target=target)), Part(margin, margin.context().constant(1))
