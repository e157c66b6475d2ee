"""The laws of exponentials, logarithms and angles, by which terms that they make equal get one value.

An exponential is a product over the terms of its exponent, a logarithm a sum over the factors whose signs are evident,
and a sine or a cosine is expanded by the addition formulas. Each law is an identity wherever the term is defined.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from operator import mod, mul

from flint import fmpq

from polylang.proofs.evidence.ratios import Atom, Ratio, alike
from polylang.proofs.evidence.values import Values
from polylang.proofs.goals import Goal, Step
from polylang.proofs.signs import POSITIVE, is_one_sided
from polylang.proofs.terms import FUNCTIONS, ONE, PI, Term, number

_HIGHEST_POWER, _HIGHEST_MULTIPLE, _LONGEST_TO_FACTOR = 64, 12, 64  # the last in bits
_PARTS_OF_PI = {("atan", fmpq(1)): 4, ("asin", fmpq(1)): 2, ("asin", fmpq(1, 2)): 6}

Turn = tuple[Ratio, Ratio]
"""The cosine and the sine of an angle."""


def _turned(first: Turn, second: Turn) -> Turn:
    (a, b), (c, d) = first, second
    return a * c - b * d, a * d + b * c


def _in_plainer_functions(term: Term) -> Term | None:
    """The definition of a real power, or of a function that has no laws of its own."""
    if term.kind == "^" and term.parts[1].number is None:
        return Term("exp", [term.parts[1] * Term("log", term.parts[:1])])
    if term.kind in ("sinh", "cosh"):
        rising, falling = Term("exp", term.parts), Term("exp", [-term.parts[0]])
        return (rising + falling if term.kind == "cosh" else rising - falling) / number(2)
    if term.kind in ("tan", "tanh"):
        above, below = ("sin", "cos") if term.kind == "tan" else ("sinh", "cosh")
        return Term(above, term.parts) / Term(below, term.parts)
    return PI / number(2) - Term("asin", term.parts) if term.kind == "acos" else None


class Elementary(Values):
    def _computed(self, term: Term) -> Ratio:
        if (defined := _in_plainer_functions(term)) is not None:
            return self.value(defined)
        if term.kind == "abs":
            signs = self.choices.signs_of_ratio(inner := self.value(term.parts[0]))
            if is_one_sided(signs):
                return inner if 1 in signs else -inner
        if term.kind not in FUNCTIONS:
            return self._by_pythagoras(super()._computed(term))
        argument = self.value(term.parts[0])
        if term.kind in ("sin", "cos"):
            return self._by_pythagoras(self._turn(argument)[term.kind == "sin"])
        if term.kind in ("exp", "log"):
            return self._exp(argument) if term.kind == "exp" else self._log(argument)
        return self._odd_function(term.kind, argument)

    def _call(self, function: str, argument: Ratio) -> Ratio:
        return self.atoms.generator(Atom(function=function, base=argument))

    def _as_atom(self, ratio: Ratio) -> Atom:
        """The one that it is, or else a blank one."""
        used = ratio.used
        is_one = len(used) == 1 and ratio.below.is_one() and ratio.above == ratio.above.context().gen(used[0])
        return self.atoms.listed[used[0]] if is_one else Atom()

    def _summands(self, ratio: Ratio) -> Iterator[tuple[fmpq, Ratio]]:
        """Rationals and ratios whose products add up to it: the terms of its quotient, and those of its remainder."""
        whole, remainder = divmod(ratio.above, ratio.below)
        for p, below in ((whole, None), (remainder, ratio.below)):
            for exponents, c in p.terms():
                yield c, Ratio(p.context().from_dict({exponents: 1}), below)

    def _root(self, radicand: Ratio, index: int) -> Ratio:
        if 1 < index <= _HIGHEST_POWER and self.choices.signs_of_ratio(radicand) == POSITIVE:
            return self._exp(self._log(radicand) / self.atoms.constant(index))
        return super()._root(radicand, index)

    def _power(self, base: Ratio, exponent: fmpq) -> Ratio:
        """A power of a positive base, in roots of prime order, so that the square of a fourth root is a square root."""
        found = self.atoms.constant(1)
        for prime, count in exponent.q.factor():
            root, order = base, int(prime) ** count
            for _ in range(count):
                root = self.atoms.generator(Atom(order=int(prime), base=root))
            share = int(exponent.p) * pow(int(exponent.q) // order, -1, order) % order
            found, exponent = found * root**share, exponent - fmpq(share, order)
        return self.atoms.reduced(found * base ** int(exponent))

    def _exp(self, argument: Ratio) -> Ratio:
        factors = []
        for c, unit in self._summands(argument):
            atom = self._as_atom(unit)
            if max(abs(c.p), c.q) > _HIGHEST_POWER:
                factors.append(self._call("exp", unit * self.atoms.constant(abs(c))) ** (1 if c > 0 else -1))
            elif atom.function == "log" and atom.base:
                factors.append(self._power(atom.base, c))
            else:
                factors.append(self._power(self._call("exp", unit), c))
        return reduce(mul, factors, self.atoms.constant(1))

    def _log_of_a_factor(self, factor: Ratio) -> Ratio:
        atom = self._as_atom(factor)
        if atom.base and atom.function == "exp":
            return atom.base
        if atom.base and atom.order:
            return self._log(atom.base) / self.atoms.constant(atom.order)
        return self.atoms.constant(0) if factor.constant == 1 else self._call("log", factor)

    def _log(self, argument: Ratio) -> Ratio:
        """No factor of the argument is 0, so one that is not negative is positive."""
        constant, (c, factors) = self.atoms.constant, self.choices.factors(argument)
        positive, unknown, sign = list[tuple[Ratio, int]](), list[tuple[Ratio, int]](), 1 if c > 0 else -1
        for p, k in factors:
            if not is_one_sided(signs := self.choices.signs_of_ratio(Ratio(p))):
                unknown.append((Ratio(p), k))
            else:
                positive.append((Ratio(p if 1 in signs else -p), k))
                sign = -sign if k % 2 and 1 not in signs else sign
        if len(unknown) == 1 and unknown[0][1] % 2:
            positive.append((unknown[0][0] * constant(sign), unknown[0][1]))
        else:
            positive.append((reduce(mul, (p**k for p, k in unknown), constant(sign)), 1))
        if c and c.height_bits() <= _LONGEST_TO_FACTOR:
            positive += [(constant(int(p)), side * k) for n, side in ((c.p, 1), (c.q, -1)) for p, k in n.factor()]
        else:
            positive.append((constant(abs(c)), 1))
        return sum((self._log_of_a_factor(p) * constant(k) for p, k in positive), constant(0))

    def _odd_function(self, function: str, argument: Ratio) -> Ratio:
        """atan, asin or erf."""
        if argument.is_zero:
            return argument
        if argument.above.leading_coefficient() < 0:
            return -self._odd_function(function, -argument)
        parts = _PARTS_OF_PI.get((function, argument.constant or fmpq(0)))
        return self.value(PI / number(parts)) if parts else self._call(function, argument)

    def _repeated_turn(self, c: fmpq, unit: Ratio) -> tuple[Turn, int]:
        """An angle and an integer whose product is c * unit, up to whole turns."""
        atom, constant = self._as_atom(unit), self.atoms.constant
        if atom.function == "pi" and (2 * c).q == 1:
            return (constant(0), constant(1)), int(2 * c) % 4
        if atom.function == "pi" and (12 * c).q == 1:
            two, six = (self._root(constant(n), 2) / constant(4) for n in (2, 6))
            return (six + two, six - two), int(12 * c) % 24
        count = int(c.p) if abs(c.p) <= _HIGHEST_MULTIPLE else 1 if c > 0 else -1
        if atom.base and atom.function == "atan" and c == count:
            cosine = self._root(constant(1) + atom.base**2, 2) ** -1
            return (cosine, atom.base * cosine), count
        if atom.base and atom.function == "asin" and c == count:
            return (self._root(constant(1) - atom.base**2, 2), atom.base), count
        sine, cosine = (self._call(function, unit * constant(c / count)) for function in ("sin", "cos"))
        return (cosine, sine), count

    def _turn(self, angle: Ratio) -> Turn:
        found = self.atoms.constant(1), self.atoms.constant(0)
        for c, unit in self._summands(angle):
            (cosine, sine), count = self._repeated_turn(c, unit)
            for _ in range(abs(count)):
                first, second = map(self.atoms.reduced, _turned(found, (cosine, sine if count > 0 else -sine)))
                found = first, second
        return found

    def _by_pythagoras(self, ratio: Ratio) -> Ratio:
        """The same value, with no square of a sine."""
        for place in ratio.used:
            if (atom := self.atoms.listed[place]).function == "sin" and atom.base:
                circle = self._call("sin", atom.base) ** 2 + self._call("cos", atom.base) ** 2 - self.value(ONE)
                ratio = Ratio(*(mod(*alike(p, circle.above)) for p in (ratio.above, ratio.below)))
        return ratio


@dataclass(frozen=True)
class Laws(Step):
    """From here on, what follows from the laws of exponentials, logarithms and angles is evident."""

    rule = "laws"

    def goals(self, goal: Goal) -> list[Goal]:
        return [Goal(goal.context.anew(goal.context.names, goal.context.facts, Elementary), goal.claim)]
