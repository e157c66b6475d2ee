"""Sets of values of the parameters, the signs of forms on them, and their division into cases."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TypeVar

from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE
from polylang.errors import Refusal
from polylang.execution.work import MEGA, spent, up_to
from polylang.expressions.forms.calculus import substituted
from polylang.expressions.forms.form import EXP, SUM, VARIABLE, ZERO, Base, Form, Undefined
from polylang.expressions.forms.functions import quotient
from polylang.expressions.forms.polynomials import factored
from polylang.methods.calculus.facts import Facts
from polylang.methods.calculus.parametric.abstraction import have_no_point
from polylang.methods.calculus.parametric.inverses import by_logarithms, inverted
from polylang.methods.calculus.parametric.normal import BRANCHES, StrictOracle, all_edges, normal, of_monomial, vanishes
from polylang.methods.calculus.task import Test

T = TypeVar("T")
ANY_SIGN = frozenset([-1, 0, 1])
_MOST_SPLITS, _DEEPEST = 150, 16
_WORK_AFTER_A_REFUSAL = 2 * MEGA


class Split(Exception):
    """The work can't go on until the sign of this form is known."""

    def __init__(self, form: Form) -> None:
        self.form = form


def with_signs(f: Form, signs: frozenset[int] | set[int]) -> Test:
    """The test that it has one of these signs, which are some but not all."""
    if (1 in signs) == (-1 in signs):
        return Test(f, NE if 1 in signs else EQ)
    return Test(f if 1 in signs else -f, GE if 0 in signs else GT)


def prime_factors(f: Form, outer: tuple[Form, ...] = ()) -> tuple[int, list[tuple[Form, bool]]]:
    """The sign of its rational factor; and the factors that matter to its sign, each with whether its own sign does."""
    c, parts = factored(f)
    sign, found = (c > 0) - (c < 0), list[tuple[Form, bool]]()
    for piece, k in parts:
        is_odd = bool(k.numerator % 2 and k.denominator % 2)
        is_prime = (len(parts), k) == (1, 1) or piece in outer  # with radicals, factoring may go in a circle
        inner_sign, inner = (1, [(piece, True)]) if is_prime else prime_factors(piece, (*outer, piece))
        sign *= inner_sign if is_odd else abs(inner_sign)
        found += [(g, is_odd and counts) for g, counts in inner if is_odd or k > 0]
    return sign, found


def linear_in(f: Form, name: str) -> tuple[Form, Form] | None:
    """The slope and the rest, if it is of degree 1 in this name."""
    groups = f.in_terms_of(name)
    rest = groups.pop((), ZERO)
    if len(groups) != 1:
        return None
    [(monomial, slope)] = groups.items()
    return (slope, rest) if len(monomial) == 1 and monomial[0][0].kind == VARIABLE and monomial[0][1] == 1 else None


def _is_transcendental(base: Base) -> bool:
    return bool(base.variables) and not base.is_algebraic


def _is_lambert(base: Base) -> bool:
    return bool(base.variables) and base.kind in BRANCHES


def _functions_in(f: Form) -> set[Base]:
    """The exponentials, logarithms and waves on which its sign depends."""
    pieces = (piece for piece, _ in prime_factors(f)[1] if not ((base := piece.as_base) and base.is_positive))
    return {base for piece in pieces for base, _ in piece.powers() if _is_transcendental(base) and base.kind != SUM}


class Region(StrictOracle):
    """Where the `facts` hold, and each name in `images` equals its image. It may be empty."""

    def __init__(self, facts: Sequence[Test], images: Mapping[str, Form] | None = None) -> None:
        self.facts, self.images = tuple(dict.fromkeys(facts)), images or {}
        self.path: tuple[tuple[Form, int], ...] = ()
        """The signs by which it was split off. Each form is defined where the earlier ones have theirs."""
        self._plain = Facts(self.facts)
        self._possible: dict[Form, frozenset[int]] = {}

    def reduced(self, f: Form) -> Form:
        """The normal form, with no name that has an image. The other methods take such forms."""
        return normal(f if f.variables.isdisjoint(self.images) else substituted(f, self.images, self), self)

    def __call__(self, f: Form) -> int:
        signs = self.possible(f)
        return 1 if -1 not in signs else -1 if 1 not in signs else 0

    def has_no_zero(self, f: Form) -> bool:
        return 0 not in self.possible(f)

    def excludes(self, *tests: Test) -> bool:
        """Whether it is proved to have no point at which they all hold."""
        names, related = {name for test in tests for name in test.form.variables}, list[Test]()
        while new := [fact for fact in self.facts if fact not in related and not names.isdisjoint(fact.form.variables)]:
            related += new
            names.update(*(fact.form.variables for fact in new))
        return have_no_point((*related, *tests))

    def possible(self, f: Form) -> frozenset[int]:
        """All the signs that it has where it is defined, and perhaps more."""
        if f not in self._possible:
            self._possible[f] = plain = self._plainly_possible(f)  # at once, against circles
            if len(plain) > 1:
                self._possible[f] = plain & self._by_factors(f, plain) or plain
        return self._possible[f]

    def _plainly_possible(self, f: Form) -> frozenset[int]:
        sign, is_strict = self._plain.of(f)
        if not f.variables:
            return frozenset([sign])
        return frozenset([sign, 0] if sign else ANY_SIGN) - ({0} if is_strict else set())

    def _by_factors(self, f: Form, plain: frozenset[int]) -> frozenset[int]:
        sign, factors = prime_factors(f)
        if factors == [(f, True)]:
            return self._of_a_factor(f, plain)
        signs = {sign}
        for piece, counts in factors:
            signs = {s * (t if counts else abs(t)) for s in signs for t in self.possible(piece)}
        return frozenset(signs)

    def _of_a_factor(self, f: Form, signs: frozenset[int]) -> frozenset[int]:
        if 0 in signs and vanishes(f, self._plain):
            return frozenset([0])
        if (simpler := self._simpler(f)) is not None:
            return signs & self.possible(simpler) or signs
        if (logarithmic := self._in_logarithms(f)) is not None:
            signs = signs & self.possible(logarithmic) or signs
        signs = signs & self._by_one_fact(f) or signs
        for sign in (0, -1, 1):
            if len(signs) > 1 and sign in signs and self.excludes(with_signs(f, {sign})):
                signs -= {sign}
        return signs

    def _by_one_fact(self, f: Form) -> frozenset[int]:
        """If it is a multiple of a fact's form, plus a rest that plainly has the same sign."""
        for g, relation in (fact for fact in self.facts if fact.relation in (GT, GE) and len(fact.form.terms) > 1):
            for share in dict.fromkeys(f.terms[m] / c for m, c in g.terms.items() if m in f.terms):
                side, rest = 1 if share > 0 else -1, self._plainly_possible(f - g.scaled(share))
                if -side not in rest:
                    return frozenset([side] if relation == GT or 0 not in rest else [side, 0])
        return ANY_SIGN

    def _in_logarithms(self, f: Form) -> Form | None:
        """A form with its sign and without its exponentials, if two sides of known signs each have one."""
        groups = f.collected(lambda base: base.kind == EXP and bool(base.variables))
        if len(groups) != 2:
            return None
        with contextlib.suppress(Split):
            first, second = (of_monomial(m) * c for m, c in groups.items())
            return normal(by_logarithms(first, second, self), self)
        return None

    def _simpler(self, f: Form) -> Form | None:
        """A form with the sign of a factor and fewer of its functions, as a - b has the sign of log(a) - log(b)."""
        if not (functions := _functions_in(f)):
            return None
        logarithmic = self._in_logarithms(f)
        with contextlib.suppress(Split, Undefined):
            moves = _is_lambert if any(map(_is_lambert, functions)) else _is_transcendental
            found = inverted(f if logarithmic is None else logarithmic, moves, self)
            for candidate in (logarithmic, found):
                if candidate is not None and _functions_in(candidate := normal(candidate, self)) < functions:
                    return candidate
        return None

    def sign(self, f: Form) -> int:
        """Of a form that is defined throughout. Raises `Split` if it is not known to have just one."""
        if len(signs := self.possible(f)) == 1:
            self._remember(f, signs)
            return min(signs)
        sign, factors = prime_factors(f)
        for piece, counts in factors:
            if len(own := self.possible(piece)) == 1:
                sign *= min(own) if counts else abs(min(own))
            elif (counts or 0 in own) and sign:
                if (simpler := self._simpler(piece)) is None:
                    raise Split(piece)
                sign *= self.sign(simpler) if counts else abs(self.sign(simpler))
        return sign

    def _remember(self, f: Form, signs: frozenset[int]) -> None:
        """A sign that came from an equivalent form is a fact that algebra could not find again."""
        is_new = _functions_in(f) and len(self._plainly_possible(f)) > 1
        if is_new and (fact := with_signs(f, signs)) not in self.facts and self.defines(f):
            self.facts += (fact,)

    def implies(self, test: Test) -> bool:
        return all(map(test.relation.accepts, self.possible(test.form)))

    def defines(self, f: Form) -> bool:
        """Whether a form, which need not be reduced, is proved to be defined throughout."""
        try:
            return all(self.implies(edge.mapped(self.reduced)) for edge in all_edges(f) if edge.relation != EQ)
        except Undefined:
            return False

    def _solved(self, equation: Form, names: Sequence[str]) -> dict[str, Form]:
        for name in [name for name in names if name in equation.variables] or sorted(equation.variables):
            if (line := linear_in(equation, name)) and 0 not in self.possible(line[0]):
                return {name: normal(quotient(-line[1], line[0]), self)}
        return {}

    def part(self, f: Form, sign: int, names: Sequence[str]) -> Region | None:
        """Where a form has this sign; None if that is nowhere. An equation is solved, if possible for one of these."""
        if not sign and (solved := self._solved(f, names)):
            try:
                facts = [fact.mapped(lambda g: normal(substituted(g, solved), Facts(()))) for fact in self.facts]
                images = {name: substituted(image, solved) for name, image in self.images.items()} | solved
            except Undefined:
                return None
            if any(not fact.form.variables and not fact.holds({}) for fact in facts):
                return None
            part = Region([fact for fact in facts if fact.form.variables], images)
        else:
            alike = [g for g in (f, self._in_logarithms(f)) if g is not None]
            part = Region([*self.facts, *(with_signs(g, {sign}) for g in alike)], self.images)
            part._possible = {g: signs for g, signs in self._possible.items() if len(signs) == 1}
            part._possible |= dict.fromkeys(alike, frozenset([sign]))
        part.path = (*self.path, (f, sign))
        return part


def divided(whole: Region, work: Callable[[Region], T], names: Sequence[str]) -> Iterator[tuple[Region, T | Refusal]]:
    """Disjoint parts that cover it, each with the work's result there, or with its refusal.

    After one refusal the answer can't be whole, so the other parts get little work. Those left over share that refusal.
    """
    pending, splits = [whole], 0
    first, limit = Refusal(), math.inf
    while pending:
        region = pending.pop()
        found: T | Refusal = first
        try:
            with up_to(limit):
                found = work(region) if spent() < limit else first
        except Split as split:
            if (splits := splits + 1) > _MOST_SPLITS or len(region.path) > _DEEPEST:
                raise Refusal("the problem falls into too many cases") from None
            parts = (region.part(split.form, sign, names) for sign in sorted(region.possible(split.form)))
            pending += filter(None, parts)
            continue
        except Refusal as refusal:
            found = refusal
            if limit == math.inf:
                first, limit = refusal, spent() + _WORK_AFTER_A_REFUSAL
        yield region, found
