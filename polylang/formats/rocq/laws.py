"""The laws of roots, exponentials, logarithms and angles, each of which takes a term one step nearer to its value."""

from __future__ import annotations

from collections.abc import Iterator

from flint import fmpq

from polylang.formats.rocq.fractions import Fractions, Law, raised_to
from polylang.formats.rocq.notation import exponent_of, minus, opposite, power, unfolded
from polylang.proofs.evidence.ratios import Ratio
from polylang.proofs.signs import POSITIVE, UPWARD, is_one_sided
from polylang.proofs.terms import ONE, PI, ZERO, Term, added, multiplied, number, root

_LONGEST_TO_FACTOR, _HIGHEST_POWER, _HIGHEST_MULTIPLE = 64, 64, 12  # the first in bits
_TWO, _HALF = number(2), number(fmpq(1, 2))
_ANGLES = {
    2: (ONE, ZERO),
    3: (root(number(3), 2) / _TWO, _HALF),
    4: (ONE / root(_TWO, 2), ONE / root(_TWO, 2)),
}
"""The sine and the cosine of pi/n."""


def call(function: str, argument: Term) -> Term:
    return Term(function, [argument])


def times(*factors: Term) -> Term:
    return Term("*", factors)


def _primes(c: fmpq) -> list[tuple[Term, int]]:
    """The factors of its size, with exponents of either sign."""
    is_short = c.height_bits() <= _LONGEST_TO_FACTOR
    parts = ((n.factor() if is_short else [(n, 1)], side) for n, side in ((abs(c.p), 1), (c.q, -1)))
    return [(number(p), side * k) for factors, side in parts for p, k in factors if p != 1]


def _quotient(powers: list[tuple[Term, int]]) -> Term:
    above, below = (multiplied(raised_to(x, side * k) for x, k in powers if side * k > 0) for side in (1, -1))
    return above / below


def _root_atom(point: Fractions, radicand: Term, index: int) -> Term:
    """The root of a polynomial that is written out, or of a power of one."""
    atom = root(radicand, index)
    if not point.is_an_atom(atom):
        if index % 2:
            proof = f"(odd_root_raised {index // 2} _)"
        else:
            sign = point.proved(radicand, UPWARD)
            proof = f"(pow2_sqrt _ {sign})" if index == 2 else f"(root_raised {index - 1} {sign})"
        relation = point.have(Term("==", [power(atom, index), radicand]), f"exact {proof}")
        point.make_an_atom(atom, index, point.fraction(radicand).value, relation)
    return atom


def _written_out(point: Fractions, term: Term) -> Term:
    return point.term_of(point.fraction(term).value)


def _split_root(point: Fractions, radicand: Term, index: int) -> Term:
    """The root as a product of the roots of its factors, as far as their signs are evident."""
    is_a_power = (radicand := unfolded(radicand)).kind == "^" and radicand.parts[1].number
    base, exponent = (radicand.parts[0], exponent_of(radicand)) if is_a_power else (radicand, 1)
    c, factors = point.factors(point.fraction(base).value)
    c, factors = c**exponent, [(p, k * exponent) for p, k in factors]
    signs = {p: point.sign(p).signs for p, _ in factors}
    is_mixed = index % 2 == 0 and any(k % 2 and not is_one_sided(signs[p]) for p, k in factors)
    apart, outside, inside, side = _primes(c), list[tuple[Term, int]](), list[tuple[Term, int]](), 1 if c > 0 else -1
    for p, k in factors:
        if index % 2 or (is_one_sided(signs[p]) and not (is_mixed and 0 in signs[p])):
            apart.append((p if 1 in signs[p] else _written_out(point, opposite(p)), k))
            side = -side if k % 2 and 1 not in signs[p] else side
        else:
            whole = 0 if is_mixed and k > 0 else k // (2 * index) * 2
            outside.append((p, whole))
            inside.append((p, k - whole * index))
    for p, k in apart:
        outside += [(p, k // index), *([(_root_atom(point, p, index), k % index)] if k % index else [])]
    if is_mixed or (side < 0 and index % 2 == 0):
        rests, side = [_written_out(point, number(side) * _quotient(inside))], 1
    else:
        rests = [raised_to(p, k) for p, k in inside if k]
    outside += [(_root_atom(point, rest, index), 1) for rest in rests]
    return number(side) * _quotient(outside)


def _root(point: Fractions, term: Term) -> Law | None:
    radicand, index = term.parts[0], exponent_of(term)
    value = point.fraction(radicand).value
    simpler = ZERO if value.is_zero else _split_root(point, radicand, index)
    if point.is_an_atom(term):
        return None
    raised = point.equal(power(simpler, index), radicand)
    if index % 2:
        return Law(simpler, f"(odd_root_unique {index // 2} {raised})")
    lemma = "sqrt_unique" if index == 2 else f"root_unique {index - 1}"
    return Law(simpler, f"({lemma} {point.proved(simpler, UPWARD)} {raised})")


def _summands(point: Fractions, ratio: Ratio) -> Iterator[tuple[fmpq, Term]]:
    """Rationals and terms whose products add up to it: the terms of its quotient, and those of its remainder."""
    whole, remainder = divmod(ratio.above, ratio.below)
    for p, below in ((whole, None), (remainder, ratio.below)):
        for exponents, c in p.terms():
            unit = Ratio(p.context().from_dict({exponents: 1}), below)
            yield c, point.term_of(Ratio(unit.above)) / point.term_of(Ratio(unit.below))


def _sum(summands: list[tuple[fmpq, Term]]) -> Term:
    return added(number(c) * unit for c, unit in summands)


class _Call:
    """A function's laws at one argument. Each is for the argument in some `form` that has the same value."""

    def __init__(self, point: Fractions, term: Term) -> None:
        self._point, self._term, self._function = point, term, "ln" if term.kind == "log" else term.kind
        self._value = point.fraction(term.parts[0]).value

    def _as(self, form: Term, simpler: Term, proof: str) -> Law:
        point = self._point
        law = point.have(Term("==", [call(self._term.kind, form), simpler]), f"exact ({proof})")
        return Law(simpler, f"(eq_trans (f_equal {self._function} {point.equal(self._term.parts[0], form)}) {law})")

    def _atom(self, form: Term) -> Law | None:
        point, atom = self._point, call(self._term.kind, form)
        if atom.kind == "sin" and not point.is_an_atom(atom):
            square = minus(ONE, power(cosine := call("cos", form), 2))
            point.make_an_atom(cosine)
            relation = point.have(Term("==", [power(atom, 2), square]), "apply sin_squared")
            point.make_an_atom(atom, 2, point.fraction(square).value, relation)
        point.make_an_atom(atom)
        return None if atom == self._term else self._as(form, atom, "eq_refl")

    def exp(self) -> Law | None:
        if not (summands := list(_summands(self._point, self._value))):
            return self._as(ZERO, ONE, "exp_0")
        (c, unit), *others = summands
        if others:
            parts = [number(c) * unit, _sum(others)]
            return self._as(Term("+", parts), times(*(call("exp", x) for x in parts)), "exp_plus _ _")
        if c < 0:
            form = number(-c) * unit
            return self._as(opposite(form), ONE / call("exp", form), "eq_trans (exp_Ropp _) (eq_sym (Rmult_1_l _))")
        if max(c.p, c.q) > _HIGHEST_POWER:
            return self._atom(number(c) * unit)
        if c.p > 1:
            share = unit / number(c.q)
            return self._as(times(number(c.p), share), power(call("exp", share), int(c.p)), f"exp_times {c.p} _")
        if c.q > 1:
            lemma = "sqrt_unique" if c.q == 2 else f"root_unique {c.q - 1}"
            proof = f"eq_sym ({lemma} (Rlt_le _ _ (exp_pos _)) (exp_share {c.q - 1} _))"
            return self._as(unit / number(c.q), root(call("exp", unit), int(c.q)), proof)
        if unit.kind == "log":
            return self._as(unit, unit.parts[0], f"exp_ln _ {self._point.proved(unit.parts[0], POSITIVE)}")
        return self._atom(unit)

    def _positive_factors(self) -> list[tuple[Term, int]]:
        """Those of unknown signs are kept together."""
        point = self._point
        c, factors = point.factors(self._value)
        positive, unknown, side = _primes(c), list[tuple[Term, int]](), 1 if c > 0 else -1
        for p, k in factors:
            if not is_one_sided(signs := point.sign(p).signs):
                unknown.append((p, k))
            else:
                positive.append((p if 1 in signs else _written_out(point, opposite(p)), k))
                side = -side if k % 2 and 1 not in signs else side
        return positive + [(number(side) * _quotient(unknown), 1)] * bool(unknown)

    def log(self) -> Law | None:
        if not (factors := self._positive_factors()):
            return self._as(ONE, ZERO, "ln_1")
        point, ((p, k), *others) = self._point, factors
        if others or k < 0:
            parts = [_quotient([(p, k)]), _quotient(others)] if others else [ONE, raised_to(p, -k)]
            first, second = (call("log", x) for x in parts)
            signs = " ".join(point.proved(x, POSITIVE) for x in parts)
            if others:
                return self._as(times(*parts), Term("+", [first, second]), f"ln_mult _ _ {signs}")
            return self._as(Term("/", parts), minus(first, second), f"ln_over {signs}")
        if k > 1:
            return self._as(power(p, k), times(number(k), call("log", p)), f"ln_times {k} {point.proved(p, POSITIVE)}")
        if p.kind == "exp":
            return self._as(p, p.parts[0], "ln_exp _")
        if p.kind == "root":
            index = exponent_of(p)
            proof = f"ln_of_root {index - 1} {point.proved(p, POSITIVE)} {point.equal(power(p, index), p.parts[0])}"
            return self._as(p, call("log", p.parts[0]) / number(index), proof)
        return self._atom(p)

    def _added_angles(self, a: Term, b: Term) -> Law:
        (sin_a, cos_a), (sin_b, cos_b) = ((call("sin", x), call("cos", x)) for x in (a, b))
        if self._function == "sin":
            return self._as(Term("+", [a, b]), Term("+", [sin_a * cos_b, cos_a * sin_b]), "sin_plus _ _")
        return self._as(Term("+", [a, b]), minus(cos_a * cos_b, sin_a * sin_b), "cos_plus _ _")

    def wave(self) -> Law | None:
        function, is_sine = self._function, self._function == "sin"
        if not (summands := list(_summands(self._point, self._value))):
            return self._as(ZERO, ZERO if is_sine else ONE, f"{function}_0")
        (c, unit), *others = summands
        if others:
            return self._added_angles(number(c) * unit, _sum(others))
        if c < 0:
            turned = call(function, form := number(-c) * unit)
            return self._as(opposite(form), opposite(turned) if is_sine else turned, f"{function}_neg _")
        if unit == PI and (12 * c).q == 1:
            if c.p == 1 and int(c.q) in _ANGLES:
                return self._as(PI / number(c.q), _ANGLES[int(c.q)][not is_sine], f"{function}_PI{c.q}")
            share = fmpq(1, {12: 4, 6: 2, 4: 4, 3: 3}.get(int(c.q), 2)) if c <= 2 else fmpq(int(c) // 2 + 1)
            return self._added_angles(number(share) * PI, number(c - share) * PI)
        if 1 < c.p <= _HIGHEST_MULTIPLE:
            return self._added_angles(number(1 / fmpq(c.q)) * unit, number(c - 1 / fmpq(c.q)) * unit)
        return self._atom(number(c) * unit)

    def inverse_wave(self) -> Law | None:
        function = self._function
        if self._value.is_zero:
            return self._as(ZERO, PI / _TWO if function == "acos" else ZERO, f"{function}_0")
        if self._value.constant == 1:
            return self._as(ONE, {"atan": PI / number(4), "asin": PI / _TWO}.get(function, ZERO), f"{function}_1")
        return self._atom(_sum(list(_summands(self._point, self._value))))


def definition(term: Term) -> Term | None:
    """What Rocq unfolds it to, if that is in plainer functions."""
    kind, x = term.kind, term.parts[0]
    if kind == "^":
        return call("exp", times(term.parts[1], call("log", x)))
    if kind in ("sinh", "cosh"):
        rising, falling = call("exp", x), call("exp", opposite(x))
        return Term("+", [rising, falling if kind == "cosh" else opposite(falling)]) / _TWO
    if kind in ("tan", "tanh"):
        return call("sin" + kind[3:], x) / call("cos" + kind[3:], x)
    return None


def law_of(point: Fractions, term: Term) -> Law | None:
    """A law for a root or a call, or None once it has been made an atom."""
    point.notation(term)  # it refuses what Rocq has no word for
    if defined := definition(term):
        return Law(defined, "eq_refl")
    if term.kind == "root":
        return _root(point, term)
    if term.kind == "abs":
        return Law(root(power(term.parts[0], 2), 2), "(abs_as_root _)")
    if term.kind in ("min", "max"):
        apart = call("abs", minus(*term.parts))
        doubled = Term("+", [*term.parts, apart if term.kind == "max" else opposite(apart)])
        return Law(doubled / _TWO, f"({term.kind}_by_abs _ _)")
    laws = _Call(point, term)
    return {"exp": laws.exp, "log": laws.log, "sin": laws.wave, "cos": laws.wave}.get(term.kind, laws.inverse_wave)()
