"""A side's optimal value: from above by its points, and from below by those of the other side."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from flint import arb, ctx, fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.rationals import to_float
from polylang.algebra.numbers.roots import simplest_between
from polylang.numeric.cones import gram
from polylang.numeric.cones.faces import Effort, Inside, inside, refutation
from polylang.numeric.cones.guesses import Guess, in_floats
from polylang.numeric.cones.models import Posed
from polylang.numeric.cones.precise import is_small
from polylang.numeric.cones.program import ONE, ZERO, Program
from polylang.numeric.cones.sides import Dual, Point, Primal, Side, power_of_ten_under

_TIGHT, _ENOUGH_IN_MORE_BITS = 2e-7, 1e-17
_ATTEMPTS, _BITS_OF_LOGARITHMS = 8, 192
_MOST_ROWS_FOR_AN_EXACT_VALUE, _SMALL_BLOCK = 200, 30
_SHARE_IF_NOT_LAST = 0.01
_FAR, _FAILED = 10**6, 1e-3
_PRECISE = (Effort(256, start=1e8), Effort(640, start=1e20))


@dataclass(frozen=True)
class Knowledge:
    """What is proved of a side."""

    point: Point | None = None
    upper: fmpq | None = None
    witness: Point | None = None
    """A point of the other side."""
    lower: fmpq | None = None
    is_attained: bool | None = None
    infimum: fmpq | None = None
    """If it is known exactly, and not attained."""
    refutation: Sequence[Point] | None = None
    """If it has no point."""
    is_unbounded: bool = False
    ray: Point | None = None
    """A direction in which the objective falls without end."""

    @property
    def is_tight(self) -> bool:
        if self.lower is None or self.upper is None:
            return False
        return to_float(self.upper - self.lower) <= _TIGHT * max(1, abs(to_float(self.upper)))


def _value(point: Point, program: Program, is_witness: bool) -> fmpq:
    """At least the objective. A witness pays for a weight by the inequality <X, Z> - w log det XZ >= nw - nw log w."""
    if not program.has_weights:
        return point.value
    with ctx.workprec(_BITS_OF_LOGARITHMS):
        total = arb(point.value)
        for k, block in enumerate(program.blocks):
            if w := block.weight:
                total -= w * arb(point.whole(k).det()).log()
                total -= is_witness * w * block.size * (1 - arb(w).log())
        return Enclosure.of_ball(total).high


def _steps(guess: Guess) -> list[fmpq]:
    """Grids for the coordinates, the coarser first."""
    gap = max(guess.gap, 1e-60)
    if guess.is_precise:
        return [power_of_ten_under(gap * 1e-6), power_of_ten_under(gap * min(gap, 1e-6) * 1e-20)]
    return [power_of_ten_under(max(gap * 1e-4, 1e-16)), power_of_ten_under(1e-24)]


def _is_close_enough(side: Side, guess: Guess) -> bool:
    """Closer still, a large matrix is too near the boundary for the quick proof that it is definite."""
    if guess.is_precise:
        enough = _ENOUGH_IN_MORE_BITS if is_small(side.program, _SHARE_IF_NOT_LAST) else 1e-9
        return guess.gap < enough and guess.residual * 1e10 < _ENOUGH_IN_MORE_BITS
    size = max(1.0, abs(float(side.floats.right @ guess.y)))
    return side.program.largest > _SMALL_BLOCK and guess.gap < 1e-10 * size and guess.residual < 1e-12


def _path(side: Side, effort: Effort) -> list[Guess]:
    path = []
    for guess in effort.path(side.program):
        path.append(guess)
        if _is_close_enough(side, guess):
            break
    return path


def _best_on(side: Side, path: Sequence[Guess], centre: Point | None) -> Point | None:
    """The last of the guesses that can be made exact; or one that has been moved a little towards the centre."""
    guesses = sorted(path, key=lambda guess: guess.error)
    for guess in guesses[: 3 * _ATTEMPTS : 3] if path[0].is_precise else guesses[: 3 * _ATTEMPTS]:
        if point := next(filter(None, (side.rounded(*side.own(guess), step) for step in _steps(guess))), None):
            break
    if centre is None or guesses[0].is_precise or (point and guess.gap < 1e-8):
        return point
    coordinates, matrices = side.own(guesses[0])
    middle, rest = in_floats(np.array(centre.coordinates, object)), list(map(gram.to_floats, centre.matrices))
    for share in 10.0 ** np.arange(-12, 0):
        moved = [x + share * (other - x) for x, other in zip(matrices, rest, strict=True)]
        if nearer := side.rounded(coordinates + share * (middle - coordinates), moved, fmpq(1, 10**18)):
            return nearer if point is None or nearer.value < point.value else point
    return point


def lowest(side: Side, effort: Effort) -> tuple[Guess, Point | None] | None:
    """The solver's optimum and the best exact point, with no bound from the other side. None if the solver fails."""
    path = _path(side, effort)
    if not path or (guess := min(path, key=lambda guess: guess.error)).residual > _FAILED:
        return None
    point = _best_on(side, path, None)
    optimum = sum(to_float(c) * side.own(guess)[0][j] for j, c in side.objective.items())
    if (point is None or to_float(point.value) > optimum + _TIGHT / 2) and (face := inside(side, effort)):
        is_whole = face.side.program.order == side.program.order
        path = path if is_whole else _path(face.side, effort)
        found = [point, _best_on(face.side, path, face.point) if path else None, face.point]
        point = min(filter(None, found), key=lambda point: point.value)
    return guess, point


class Search:
    def __init__(self, posed: Posed, solver: str | None = None, is_last: bool = True) -> None:
        """Unless it `is_last`, another program waits its turn, so only a tiny one is solved in higher precision."""
        self._is_last = is_last
        side: Side = (Primal if posed.is_primal else Dual).of(posed.program)
        self.side, self.effort = side.pruned().balanced(), Effort(solver=solver)
        self.weighted = [k for k, block in enumerate(posed.program.blocks) if block.weight]
        self.needed = [*posed.strict, *self.weighted]
        """The blocks that are definite at every solution. A refutation may use that."""
        self.strict = [*self.needed, *posed.margins]
        self.other = self._other_side()
        self.known = Knowledge()
        self._paths: dict[tuple[Program, Effort], list[Guess]] = {}

    def _other_side(self) -> Side:
        """With frames that undo the balancing."""
        other = self.side.opposite()
        scales = [[{i: 1 / c for i, c in vector.items()} for vector in frame.basis] for frame in self.side.frames]
        frames = [frame._replace(basis=basis) for frame, basis in zip(self.side.frames, scales, strict=True)]
        return type(other)(other.program, frames)

    @property
    def _precise_efforts(self) -> Sequence[Effort]:
        if self.effort.solver or not is_small(self.side.program, 1 if self._is_last else _SHARE_IF_NOT_LAST):
            return ()
        return _PRECISE if self._is_last else _PRECISE[:1]

    def _add_point(self, point: Point | None) -> None:
        if point and all(map(point.is_definite, self.strict)):
            upper = _value(point, self.side.program, is_witness=False)
            if self.known.upper is None or upper <= self.known.upper:
                self.known = replace(self.known, point=point, upper=upper)

    def _add_witness(self, point: Point | None) -> None:
        if point is None or not all(map(point.is_definite, self.weighted)):
            return
        lower = -_value(point, self.side.program, is_witness=True)
        if self.known.lower is None or lower >= self.known.lower:
            self.known = replace(self.known, witness=point, lower=lower)
        is_interior = all(m.nrows() == b.size for m, b in zip(point.matrices, self.side.program.blocks, strict=True))
        if is_interior and set(self.strict) <= set(self.weighted):  # Slater's condition for the other side
            self.known = replace(self.known, is_attained=True)

    def _best(self, side: Side, effort: Effort, centre: Point | None = None) -> Point | None:
        if (path := self._paths.get((side.program, effort))) is None:
            path = self._paths[side.program, effort] = _path(side, effort)
        return _best_on(side, path, centre) if path else None

    def any_point(self, may_refute: bool = True, is_thorough: bool = True) -> Inside[Side] | None:
        """It adds the point to what is known, or else the proof that there is none."""
        for effort in (self.effort, *self._precise_efforts[:is_thorough]):
            if found := inside(self.side, effort, self.strict):
                self._add_point(found.point)
                return found
            steps = refutation(self.side, effort, self.needed) if may_refute and not self.known.point else None
            if steps is not None:
                self.known = Knowledge(refutation=steps)
                break
        return None

    def farkas_witness(self) -> Point | None:
        """A direction of the other side in which its objective falls by 1. If there is one, this side has no point."""
        found = inside(self.other.directions().at_value(-ONE), self.effort)
        return found.point if found else None

    def _seek_unboundedness(self, face: Inside[Side]) -> None:
        directions = face.side.directions()
        if falling := inside(directions.at_value(-ONE), self.effort):
            self.known = replace(self.known, is_unbounded=True, ray=falling.point)
        elif self.weighted:
            level = inside(directions.at_value(ZERO), self.effort)
            if level and any(level.point.matrices[k].nrows() for k in self.weighted):
                self.known = replace(self.known, is_unbounded=True, ray=level.point)
        elif refutation(face.side.opposite(), self.effort) is not None:  # under Slater's condition there is no gap
            self.known = replace(self.known, is_unbounded=True)

    def _improve(self, effort: Effort, face: Inside[Side] | None, other: Inside[Side] | None) -> None:
        self._add_point(self._best(face.side, effort, face.point) if face else self._best(self.side, effort))
        self._add_witness(self._best(other.side, effort, other.point) if other else self._best(self.other, effort))

    def _seek_exact_value(self) -> None:
        """If the bounds have a short fraction between them, each side may have a point with just that value."""
        lower, upper, program = self.known.lower, self.known.upper, self.side.program
        is_cheap = program.height <= _MOST_ROWS_FOR_AN_EXACT_VALUE and program.largest <= _SMALL_BLOCK
        if lower is None or upper is None or self.weighted or not is_cheap:
            return
        value = min([lower, upper, simplest_between(lower, upper)] if lower < upper else [lower], key=lambda x: x.q)
        if (upper - lower) * value.q**2 > fmpq(1, 1000):
            return
        if witness := inside(self.other.at_value(-value), self.effort):
            self._add_witness(witness.point)
        if best := inside(self.side.at_value(value), self.effort, self.strict):
            self._add_point(best.point)
        if self.known.lower == self.known.upper:
            self.known = replace(self.known, is_attained=True)
        elif witness and self.needed and inside(level := self.side.at_value(value), self.effort):
            is_missed = refutation(level, self.effort, self.needed) is not None
            self.known = replace(self.known, is_attained=False, infimum=value) if is_missed else self.known

    def _seek_a_binding_strict_block(self, lower: fmpq) -> None:
        """At a minimizer they would all be slack, so by convexity it would be a minimizer without them too."""
        relaxed, scale = self.side.without(self.needed), power_of_ten_under(max(1, abs(to_float(lower))))
        for drop in (scale / 100, scale / 10**5):
            if inside(relaxed.at_value(simplest_between(lower - 2 * drop, lower - drop)), self.effort):
                self.known = replace(self.known, is_attained=False)
                return

    def closing(self, may_refute: bool = True) -> Iterator[Knowledge]:
        """Ever more of what is known."""
        if not self.side.objective and not self.weighted:
            self.any_point(may_refute)
            yield replace(self.known, lower=ZERO, is_attained=True) if self.known.point else self.known
            return
        if all(map(self.side.is_whole, self.strict)):
            self._improve(self.effort, None, None)
        if not self.known.is_tight:
            yield self.known
            yield from self._on_faces(may_refute)
        if self.known.is_tight:
            self._seek_exact_value()
        lower, is_open = self.known.lower, bool(self.needed) and not self.weighted
        if lower is not None and self.known.is_tight and is_open and self.known.is_attained is None:
            self._seek_a_binding_strict_block(lower)
        yield self.known

    def roughly(self, may_refute: bool = True) -> Knowledge:
        """What double precision can tell."""
        if self.side.objective or self.weighted:
            self._improve(self.effort, None, None)
        if not self.known.point:
            self.any_point(may_refute, is_thorough=False)
        return self.known

    def _on_faces(self, may_refute: bool) -> Iterator[Knowledge]:
        if (face := self.any_point(may_refute)) is None and not self.known.point:
            return
        other = inside(self.other, self.effort, self.weighted)
        self._add_witness(other and other.point)
        if face and not self.known.witness:
            self._seek_unboundedness(face)
        farther = [self.effort._replace(start=start) for start in (1e4, 1e7)]
        for effort in () if self.known.is_unbounded else (self.effort, *(self._precise_efforts or farther)):
            if effort.bits:  # a face that was guessed in double precision may be too small
                self._improve(effort, None, None)
            if not self.known.is_tight:
                self._improve(effort, face, other)
            if self.known.is_tight:
                return
            yield self.known


def far_point(known: Knowledge, constant: fmpq | int = 0) -> Sequence[fmpq]:
    """The coordinates of the best point, or of one far along the ray if there is one."""
    assert known.point, "the caller has seen one"
    if known.ray is None:
        return known.point.coordinates
    steps = _FAR + max(known.point.value + constant, fmpq(0)).ceil()  # the objective has this constant term too
    return [x + steps * step for x, step in zip(known.point.coordinates, known.ray.coordinates, strict=True)]
