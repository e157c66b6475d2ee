"""Every critical point of a formula inside a box: interval branch and prune, with Krawczyk's test.

A box goes only when it is proved to hold no wanted point, or exactly one that is then recorded. What is still open
when the boxes get tiny or too many is handed back as undecided.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np
from flint import arb_mat, ctx

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.polynomials.floats import Array
from polylang.execution import progress
from polylang.execution.races import Budget
from polylang.methods.branching.interval import boxes
from polylang.methods.branching.interval.boxes import BoxProblem
from polylang.numeric.intervals import Intervals
from polylang.numeric.jets import IntervalJets

Zero = tuple[Array, Array, Array, Array]  # the ends of a box with one zero, and of a smaller one that holds it

_SMALLEST = 2.0**-36  # of the whole box's side
_MOST_BOXES = 400_000
_MOST_ROUGH_BOXES = 40_000
_GRID = 256


@dataclass(frozen=True)
class CriticalPoint:
    coordinates: tuple[Enclosure, ...]
    value: Enclosure
    kind: str
    """minimum, maximum or saddle."""


def _krawczyk(middle: Array, offsets: Intervals, slopes: Intervals, hessian: Intervals) -> Intervals:
    """m - C g(m) + (I - C H)(X - m), with C near the inverse of H. It holds every zero of the gradient in X."""
    n, centre = len(middle), np.nan_to_num(hessian.ends.mean(axis=0).transpose(2, 0, 1), posinf=0, neginf=0)
    centre[~(np.abs(np.linalg.det(centre)) > 1e-250)] = np.eye(n)
    inverse = -np.linalg.inv(centre).transpose(2, 1, 0)
    identity, rows = Intervals.at(np.eye(n)[:, :, None]), Intervals(hessian.ends[:, :, :, None])
    rest = boxes.linear_range(identity, Intervals.at(inverse[:, None]), rows)
    return boxes.linear_range(boxes.linear_range(Intervals.at(middle), Intervals.at(inverse), slopes), rest, offsets)


class _Search:
    def __init__(self, problem: BoxProblem, all_kinds: bool) -> None:
        self.problem, self.all_kinds, self.n = problem, all_kinds, len(problem.ends)
        self.low, self.high = boxes.float_ends(problem)
        self.found: list[Zero] = []

    def _contracted(self, low: Array, high: Array) -> tuple[Array, Array]:
        """Boxes that each hold one zero, made about as small as floating point allows."""
        problem = self.problem
        for _ in range(6):
            middle = (low + high) / 2
            whole, centre = IntervalJets(problem, low, high, 2), IntervalJets(problem, middle, middle, 1)
            offsets = Intervals(np.array([low, high])) - Intervals.at(middle)
            image = _krawczyk(middle, offsets, boxes.gradient_of(centre, self.n), boxes.hessian_of(whole, self.n))
            low, high = np.fmax(low, image.low), np.fmin(high, image.high)
        return low, high

    def prune(self, low: Array, high: Array) -> tuple[tuple[Array, Array, Array, Array], list[Zero]]:
        """The boxes that are left, shrunk, which of them are not smooth, and their sizes before; the zeros found."""
        problem, n, axes = self.problem, self.n, range(self.n)
        # A zero on a box's edge is inside the padded box. Even a thin side gets room for rounding errors.
        size = self.high - self.low
        share = boxes.shares(low, high, size).max(axis=0)
        pad = size * np.maximum(share / 16, _SMALLEST) + 1e-14 * np.abs(low)
        outer_low, outer_high, middle = low - pad, high + pad, (low + high) / 2
        whole, centre = IntervalJets(problem, outer_low, outer_high, 2), IntervalJets(problem, middle, middle, 1)
        hessian, slopes, at_middle = (
            boxes.hessian_of(whole, n),
            boxes.gradient_of(whole, n),
            boxes.gradient_of(centre, n),
        )
        offsets = Intervals(np.array([outer_low, outer_high])) - Intervals.at(middle)
        around = boxes.linear_range(at_middle, hessian, offsets)
        gone = ((slopes.low > 0) | (slopes.high < 0) | (around.low > 0) | (around.high < 0)).any(axis=0)
        if not self.all_kinds:
            gone |= (hessian.high[axes, axes] < 0).any(axis=0)
        image = _krawczyk(middle, offsets, at_middle, hessian)
        gone |= ((image.low > high) | (image.high < low)).any(axis=0)
        gone = whole.outside | (gone & ~whole.doubtful)
        unique = ((image.low > outer_low) & (image.high < outer_high)).all(axis=0) & ~gone & ~whole.doubtful
        unique &= (image.high - image.low < (high - low) / 2 + pad).all(axis=0)
        found: list[Zero] = []
        if unique.any():
            inner = self._contracted(image.low[:, unique], image.high[:, unique])
            found += zip(outer_low[:, unique].T, outer_high[:, unique].T, inner[0].T, inner[1].T, strict=True)
        smooth = ~whole.doubtful & np.isfinite(hessian.ends).all(axis=(0, 1, 2))
        low, high = np.where(smooth, np.fmax(low, image.low), low), np.where(smooth, np.fmin(high, image.high), high)
        left = ~gone & ~unique
        return (low[:, left], high[:, left], ~smooth[left], share[left]), found

    def undecided(self, budget: Budget) -> tuple[Array, Array]:
        low, high, size = self.low, self.high, self.high - self.low
        open_boxes = [(low[:, :0], high[:, :0])]
        while low.size:
            progress.stage(f"{low.shape[1]:,} boxes to search")
            parts, found = zip(*boxes.in_batches(_Search(self.problem, self.all_kinds).prune, low, high), strict=True)
            self.found += chain(*found)
            low, high, rough, widths = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))
            stop = (widths < _SMALLEST) | (len(widths) > _MOST_BOXES or not budget.remaining)
            stop |= rough & (rough.sum() > _MOST_ROUGH_BOXES) & (widths < 1e-3)
            open_boxes.append((low[:, stop], high[:, stop]))
            low, high = boxes.halves(low[:, ~stop], high[:, ~stop], boxes.shares(low, high, size)[:, ~stop])
        return np.hstack([a for a, _ in open_boxes]), np.hstack([b for _, b in open_boxes])


def _kind(hessian: arb_mat) -> str | None:
    """The eigenvalues are positive if the characteristic polynomial's signs alternate, negative if they agree."""
    signs = [c.sgn() for c in hessian.charpoly().coeffs()]
    products = [a * b for a, b in pairwise(signs)]
    if all(p < 0 for p in products) or all(p > 0 for p in products):
        return "minimum" if products[0] < 0 else "maximum"
    pairs = [(a * b, (-1) ** (j - i)) for i, a in enumerate(signs) for j, b in enumerate(signs) if i < j]
    return "saddle" if any(p < 0 for p, _ in pairs) and any(p * sense < 0 for p, sense in pairs) else None


def _hulls(low: Array, high: Array, origin: Array, size: Array) -> list[list[tuple[float, float]]]:
    """Fewer, larger boxes that cover these: one for each group of touching cells of a grid."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    cells, owners = np.unique(np.floor((low - origin) / size * _GRID).T, axis=0, return_inverse=True)
    pairs = KDTree(cells).query_pairs(1.5, p=np.inf, output_type="ndarray")
    count, labels = connected_components(coo_array((np.ones(len(pairs)), pairs.T), shape=(len(cells),) * 2))
    groups = (labels[owners.ravel()] == k for k in range(count))
    return [list(zip(low[:, g].min(axis=1).tolist(), high[:, g].max(axis=1).tolist(), strict=True)) for g in groups]


def critical_points(
    problem: BoxProblem, all_kinds: bool, budget: Budget
) -> tuple[list[CriticalPoint], Sequence[Sequence[tuple[float, float]]]]:
    """The strict local minimizers in the open box, or all critical points; and boxes that may hold more."""
    search, ends, bits = _Search(problem, all_kinds), boxes.exact_ends(problem), budget.bits
    if any(low >= high for low, high in ends):
        return [], []
    open_low, open_high = search.undecided(budget.limited(np.inf, 0.6))
    points, settled = [], np.zeros((2, search.n, 0))
    with ctx.workprec(bits + 64):
        for done, (outer_low, outer_high, low, high) in enumerate(search.found):
            progress.stage(f"{done:,} of {len(search.found):,} points refined")
            if ((settled[0] < low[:, None]) & (high[:, None] < settled[1])).all(axis=0).any():
                continue  # the only zero of a box that has been dealt with
            found = boxes.narrowed(problem, ends, list(map(boxes.ball_between, low, high)), range(search.n), bits)
            if found:
                box, value, hessian = found
                x = np.array([[float(c)] for c in box])
                if ((settled[0] < x) & (x < settled[1])).all(axis=0).any():
                    continue
                kind = _kind(hessian)
                wanted = (all_kinds or kind in ("minimum", None)) and not any(
                    c <= a or c >= b for c, (a, b) in zip(box, ends, strict=True)
                )
                if not wanted or (kind and all(a < c < b for c, (a, b) in zip(box, ends, strict=True))):
                    settled = np.concatenate([settled, np.array([outer_low, outer_high])[:, :, None]], axis=2)
                    points += [CriticalPoint(boxes.enclosures(box), Enclosure.of_ball(value), kind or "")] * wanted
                    continue
            open_low, open_high = np.hstack([open_low, low[:, None]]), np.hstack([open_high, high[:, None]])
    return points, _hulls(open_low, open_high, search.low, search.high - search.low) if open_low.size else []
