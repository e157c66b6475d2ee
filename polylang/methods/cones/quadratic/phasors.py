"""Sines and cosines as products: with x + iy = m e^(ia), the number mn cos(a - b) is the inner product of two points.

Each point of the problem has an image, at which every rewritten expression has the same value. The converse fails: an
angle's range becomes a few cuts, and an angle that is also used by itself loses its tie to x and y.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from flint import arb, ctx, fmpq

from polylang.algebra.intervals.bounds import Box, Interval
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.notation import Monomial
from polylang.algebra.numbers.rationals import to_fmpq
from polylang.algebra.polynomials.conditions import EQ, GE
from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.expressions import scalars
from polylang.expressions.evaluation import ball_value
from polylang.expressions.expression import VARIABLE, Atom, Expression, constant, of_atom, product, total, variable
from polylang.expressions.formulas import Sign
from polylang.model.problem import Problem

BITS = 128
_GRID, _TILT = 2**40, 2.0**-30  # of a cut's direction; and how far it is turned outwards
_UNBOUNDED = "the magnitude `{}` has no bounds"

Pair = tuple[str | None, str | None]
"""The angles of a difference a - b. None stands for 0."""


class Wave(NamedTuple):
    """The sine or the cosine of a difference plus a constant."""

    kind: str
    angles: Pair
    phase: Expression


def _difference(e: Expression) -> tuple[Pair, fmpq, Expression] | None:
    """Write e as slope * (a - b) + constant, with a positive slope; or return None."""
    varying = {m: c for m, c in e.terms.items() if any(_varies(e.atoms[name]) for name, _ in m)}
    names = {c > 0: m[0][0] for m, c in varying.items() if len(m) == 1 == m[0][1] and e.atoms[m[0][0]].kind == VARIABLE}
    if len(names) < len(varying) or len(slopes := set(map(abs, varying.values()))) != 1:
        return None
    rest = Expression({m: c for m, c in e.terms.items() if m not in varying}, e.atoms).pruned()
    return (names.get(True), names.get(False)), slopes.pop(), rest


def _ordered(pair: Pair) -> Pair:
    a, b = pair
    return pair if a and (b is None or a < b) else (b, a)


def _varies(atom: Atom) -> bool:
    return atom.kind == VARIABLE or any(e.variables for e in atom.arguments)


def waves_of(problem: Problem) -> dict[str, Wave]:
    """Return the atoms that vary, other than the variables. Raises `Refusal` if one is no wave."""
    waves = {}
    for name, atom in problem.atoms.items():
        if atom.kind == VARIABLE or not _varies(atom) or (atom.is_bracket and atom.is_algebraic):
            continue
        found = _difference(atom.arguments[0]) if atom.kind in ("sin", "cos") else None
        if found is None or found[1] != 1:
            raise Refusal("it takes no function but the sine and the cosine of an angle, or of a difference of two")
        waves[name] = Wave(atom.kind, found[0], found[2])
    return waves


def _magnitudes(problem: Problem, waves: Mapping[str, Wave]) -> dict[str, str]:
    """Give each angle a variable that multiplies it wherever it occurs, if there is one that no other angle has."""
    angles = {angle for wave in waves.values() for angle in wave.angles if angle}
    shared, counts = dict[str, set[str]](), Counter[str]()
    for monomial in {m for e in problem.expressions for m in e.terms}:
        factors = {name for name, _ in monomial if name in problem.index} - angles
        for angle in (angle for name, _ in monomial if name in waves for angle in waves[name].angles if angle):
            shared[angle] = shared.get(angle, factors) & factors
            counts.update(factors)
    owners: dict[str, str] = {}
    for angle in sorted(shared, key=lambda angle: (len(shared[angle]), angle)):
        if free := shared[angle] - owners.keys():
            owners[min(sorted(free), key=counts.__getitem__)] = angle
    return {angle: name for name, angle in owners.items()}


def _number(end: Fraction | float) -> Expression:
    return constant(to_fmpq(Fraction(end)))


def _turned(real: Expression, imaginary: Expression, phase: Expression) -> tuple[Expression, Expression]:
    if not phase.terms:
        return real, imaginary
    c, s = scalars.elementary("cos", phase), scalars.elementary("sin", phase)
    return real * c - imaginary * s, real * s + imaginary * c


class Phasors:
    """An angle with no magnitude has 1 for it. One that has a single value is measured from there."""

    def __init__(self, problem: Problem, box: Box) -> None:
        self._waves, self._box = waves_of(problem), box
        self.angles = sorted({angle for wave in self._waves.values() for angle in wave.angles if angle})
        self._magnitudes = _magnitudes(problem, self._waves)
        self._owners = {name: angle for angle, name in self._magnitudes.items()}
        self._offsets = {a: Fraction(box[a].low) for a in self.angles if box[a].low == box[a].high}
        self._ranges: dict[Pair, Interval] = {}
        self.others = [sign for sign in problem.signs if not self._is_absorbed(sign)]
        """The constraints that the `cuts` and the `box` don't stand for."""

    def _range(self, pair: Pair) -> Interval:
        return self._ranges.get(pair, Interval())

    def _is_absorbed(self, sign: Sign) -> bool:
        """Note the range that it gives to a difference of angles. The box has the bounds on a magnitude already."""
        if (found := _difference(sign.expression)) is None:
            return False
        (a, b), slope, rest = found
        if not {a, b} <= {None, *self.angles}:
            return not (a and b) and (a or b) in self._owners and rest.rational is not None
        if not (level := ball_value(rest.scaled(-1 / slope), BITS)).is_finite():
            return False
        low, high = Enclosure.of_ball(level).interval
        ends = Interval(low, high if sign.relation == EQ else math.inf)
        for pair, side in (((a, b), ends), ((b, a), Interval(-ends.high, -ends.low))):
            self._ranges[pair] = self._range(pair).meet(side)
        return True

    @staticmethod
    def _parts(angle: str | None) -> tuple[Expression, Expression]:
        if angle is None:
            return constant(1), constant(0)
        return variable(f"the real part at {angle}"), variable(f"the imaginary part at {angle}")

    def _square(self, angle: str) -> Expression:
        return total([part * part for part in self._parts(angle)])

    def _magnitude(self, angle: str | None) -> Interval:
        return self._box[self._magnitudes[angle]] if angle in self._magnitudes else Interval(Fraction(1), Fraction(1))

    def _offset(self, pair: Pair) -> Fraction:
        first, second = (self._offsets.get(angle or "", Fraction(0)) for angle in pair)
        return first - second

    def _product(self, pair: Pair) -> tuple[Expression, Expression]:
        """Return the real and imaginary parts of mn e^(i(a - b)), where the angles are without their offsets."""
        (x, y), (u, v) = map(self._parts, pair)
        return x * u + y * v, y * u - x * v

    def _image(self, monomial: Monomial, atoms: Mapping[str, Atom]) -> Expression:
        powers, factors = Counter(dict(monomial)), []
        for name, k in monomial:
            if wave := self._waves.get(name):
                phase = wave.phase + _number(self._offset(wave.angles))
                factors += [_turned(*self._product(wave.angles), phase)[wave.kind == "sin"]] * k
                powers.subtract({name: k} | {self._magnitudes[a]: k for a in wave.angles if a in self._magnitudes})
        for name, k in powers.items():
            if k < 0 or (atoms[name].is_bracket and _varies(atoms[name])):
                raise Refusal("a term is no product of magnitudes with their sines and cosines")
            squares, rest = divmod(k, 2) if name in self._owners else (0, k)
            factors += [of_atom(name, atoms[name])] * rest + [self._square(self._owners[name]) for _ in range(squares)]
        return product(factors)

    def rewritten(self, e: Expression) -> Expression:
        """Return a polynomial in the variables and in the parts of the phasors. Its constants may be irrational."""
        if not self._waves:
            return e
        spend(40 * len(e.terms))
        return total([self._image(monomial, e.atoms).scaled(c) for monomial, c in e.terms.items()])

    @property
    def box(self) -> Box:
        """The bounds on the parts of the phasors."""
        box: Box = {}
        for angle in self.angles:
            if not (side := self._magnitude(angle)).is_bounded:
                raise Refusal(_UNBOUNDED.format(self._magnitudes[angle]))
            either = Interval(-(reach := max(-side.low, side.high)), reach)
            sides = (side, Interval(Fraction(0), Fraction(0))) if angle in self._offsets else (either, either)
            box |= dict(zip(map(str, self._parts(angle)), sides, strict=True))
        return box

    def _sector(self, pair: Pair, side: Interval) -> Iterator[Sign]:
        """Yield cuts for its two edges and its chord.

        A wave that is positive at both ends of an interval shorter than pi is nowhere less than at an end.
        """
        sizes = list(map(self._magnitude, pair))
        if not (side.is_bounded and 0 < side.high - side.low < 3.14) or any(size.low < 0 for size in sizes):
            return
        ends, least = [end - self._offset(pair) for end in side], to_fmpq(Fraction(sizes[0].low * sizes[1].low))
        real, imaginary = self._product(pair)
        for normal in (ends[0] + math.pi / 2 - _TILT, ends[1] - math.pi / 2 + _TILT, sum(ends) / 2):
            c, s = (fmpq(round(f(normal) * _GRID), _GRID) for f in (math.cos, math.sin))
            with ctx.workprec(BITS):
                values = [c * (x := arb(to_fmpq(Fraction(end)))).cos() + s * x.sin() for end in ends]
            if (level := min(Enclosure.of_ball(value).low for value in values)) > 0:
                floor = fmpq((level * least * 2**20).floor(), 2**20)
                yield Sign(real.scaled(c) + imaginary.scaled(s) - constant(floor), GE)

    def cuts(self, used: set[str]) -> Iterator[Sign]:
        """Yield the rings and the sectors in which the phasors lie, and the ties of the magnitudes that are used."""
        for angle in self.angles:
            square, (low, high) = self._square(angle), self._magnitude(angle).power(2)
            if low == high:
                yield Sign(square - _number(low), EQ)
            else:
                yield from (Sign(square - _number(low), GE), Sign(_number(high) - square, GE))
            if self._magnitudes.get(angle) in used:
                yield Sign(square - variable(self._magnitudes[angle]) ** 2, EQ)
        for a, b in dict.fromkeys(map(_ordered, [*self._ranges, *(wave.angles for wave in self._waves.values())])):
            spend(200)
            implied = self._range((a, None)).plus(self._range((None, b))) if b else Interval()
            yield from self._sector((a, b), self._range((a, b)).meet(implied))

    def restored(self, point: Mapping[str, float]) -> dict[str, float]:
        """Guess the magnitudes and the angles from the parts of the phasors."""
        guess = {}
        for angle in self.angles:
            sign = -1 if self._magnitude(angle).high <= 0 else 1
            x, y = (sign * point[str(part)] for part in self._parts(angle))
            guess[angle] = math.atan2(y, x) + float(self._offset((angle, None)))
            if angle in self._magnitudes:
                guess[self._magnitudes[angle]] = sign * math.hypot(x, y)
        return guess
