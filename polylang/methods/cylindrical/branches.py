"""A coordinate as a function of the parameters alone: one root of a polynomial, by a formula or by its position."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from flint import arb, ctx, fmpq

from polylang.algebra.polynomials.irreducible import Factor
from polylang.algebra.polynomials.towers import compare
from polylang.errors import Refusal
from polylang.expressions.evaluation import root_ball
from polylang.methods.cylindrical.decomposition.cells import Verdict, delineating, separating
from polylang.methods.cylindrical.decomposition.samples import End, Sample
from polylang.methods.cylindrical.eliminants import eliminant, moved, simplest
from polylang.methods.cylindrical.radicals import Ratio, Shape, shape_of


class Branch(NamedTuple):
    """Its polynomial's main variable is the one after the parameters."""

    factor: Factor
    ways: tuple[int, ...] = ()
    """For a formula in radicals."""
    position: int = 0
    """Otherwise, among the distinct real roots: from 0 at the least, or from -1 at the greatest."""


def _ball(end: End, bits: int) -> arb:
    return arb(end.value) if isinstance(end.value, fmpq) else end.value.ball(bits)


def _among(ends: list[End], enclosure: Callable[[int], arb]) -> End:
    """The one that a number is known to be."""
    bits = 32
    while len(ends) > 1:
        with ctx.workprec(bits := 2 * bits):
            if (ball := enclosure(bits)).is_finite():
                ends = [end for end in ends if _ball(end, bits).overlaps(ball)]
    return ends[0]


def _formula_end(base: Sample, factor: Factor, shape: Shape, ways: tuple[int, ...]) -> End | None:
    """The root that a formula gives, if it is defined here."""

    def sign(x: Ratio | None) -> int:
        return 0 if x is None else base.sign_of(x.above) * base.sign_of(x.below)

    def ball(x: Ratio | None, bits: int) -> arb:
        return base.ball(x.above, bits) / base.ball(x.below, bits) if x is not None and sign(x) else arb(0)

    if not base.keeps_degree(factor) or not all(base.sign_of(x.below) for x in shape.ratios):
        return None
    if shape.inner % 2 == 0 and sign(shape.radicand) < 0:
        return None
    may_cancel = shape.constant_term is not None and not base.sign_of(shape.constant_term)
    cancels = may_cancel and ways[0] * sign(shape.scale) * sign(shape.radicand) * sign(shape.middle) <= 0

    def inside(bits: int, direction: int = ways[0]) -> arb:
        r = direction * ball(shape.scale, bits) * root_ball(ball(shape.radicand, bits), shape.inner)
        return arb(0) if cancels else ball(shape.middle, bits) + r

    def value(bits: int) -> arb:
        other = root_ball(inside(bits, -1), 3) if shape.is_cubic else 0
        return ball(shape.shift, bits) + ways[1] * root_ball(inside(bits), shape.outer) + other

    bits = 32
    while shape.outer % 2 == 0 and not cancels:
        with ctx.workprec(bits := 2 * bits):
            if (radicand := inside(bits)) < 0:
                return None
            if radicand > 0:
                break
    return _among(base.ends(factor), value)


def located(base: Sample, branch: Branch) -> Verdict[End | None]:
    """Its value at a sample, or None. The reasons are for a value."""
    return base.remembered((located, branch), lambda: _located(base, branch))


def _located(base: Sample, branch: Branch) -> Verdict[End | None]:
    factor, reasons = branch.factor, delineating(base, branch.factor)
    if branch.ways and (shape := shape_of(factor)):
        return Verdict(_formula_end(base, factor, shape, branch.ways), reasons | shape.watched)
    if base.nullifies(factor):
        return Verdict(None)
    ends = base.ends(factor)
    return Verdict(ends[branch.position] if -len(ends) <= branch.position < len(ends) else None, reasons)


def agree(base: Sample, first: Branch, second: Branch) -> Verdict[bool]:
    """The reasons are for agreement."""
    if first == second:
        return Verdict(True)
    if not ((a := located(base, first)).label and (b := located(base, second)).label):
        return Verdict(False)
    if compare(a.label.value, b.label.value):
        return Verdict(False)
    return Verdict(True, {*a.reasons, *b.reasons, *separating(base, first.factor, second.factor)})


def branch_at(base: Sample, end: End) -> Verdict[Branch]:
    factor = end.bound.factor
    options = [Branch(factor, ways) for ways in shape.ways()] if (shape := shape_of(factor)) else []
    position = min(end.bound.position, end.bound.position - len(base.roots(factor)), key=lambda k: abs(2 * k + 1))
    for branch in (*options, Branch(factor, (), position)):
        if (found := located(base, branch)).label and found.label.bound == end.bound:
            return Verdict(branch, found.reasons)
    raise Refusal("a root could not be named")


def branch_of(constants: Sample, base: Sample, sample: Sample, sign: int = 1) -> Verdict[Branch]:
    """For the last coordinate of a point whose coordinates after the base's lie on sections, or for its negative."""
    factor, proof, _ = eliminant(constants, base, sample)
    end = _among(base.ends(moved(factor, base.level, sign)), lambda bits: sign * _ball(sample.section, bits))
    best = base.end_at(simplest(constants, base.extended(end)), end.value)
    assert best
    found = branch_at(base, best)
    tied = delineating(base, end.bound.factor) | separating(base, end.bound.factor, best.bound.factor)
    return Verdict(found.label, {*found.reasons, *proof, *tied})
