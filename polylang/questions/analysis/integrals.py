"""Integrals, by the fundamental theorem on each stretch where the integrand and an antiderivative are continuous.

An antiderivative is only suggested. Its derivative is checked, the interval is cut at each place where a part of
either function may jump or be undefined, and the values at the ends are limits. So improper integrals need no more.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from functools import cmp_to_key, partial
from itertools import pairwise

from flint import fmpq

from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE
from polylang.compiler.elementary import folded
from polylang.errors import Refusal, UndefinedValue
from polylang.expressions import scalars
from polylang.expressions.calculus import derivative, substitute
from polylang.expressions.conditions import text_of
from polylang.expressions.evaluation import is_constant
from polylang.expressions.expression import POWER, Atom, Expression, constant, multiplied_out, of_atom, total, variable
from polylang.expressions.formulas import All, Either, Formula, Sign, conjuncts, negated, truth
from polylang.expressions.simplification import is_zero, simplified
from polylang.expressions.steps import Step, step
from polylang.expressions.substitution import guards, real_guard
from polylang.model.closed import formula_of
from polylang.model.status import Status
from polylang.questions.analysis.exceptions import Images, by_cases
from polylang.questions.analysis.limits import Extended, at_images, one_sided
from polylang.questions.analysis.parts import (
    Stretch,
    asked,
    domain_without,
    grouped,
    is_impossible,
    parameters_of,
    varying_atoms,
)
from polylang.questions.analysis.tails import Tails

Suggester = Callable[[Expression, str], Iterable[Expression]]
"""For a function and its variable, formulas that may be antiderivatives."""

_MOST_CUTS = 200
_NONE_FOUND = "no antiderivative in the functions of the language was found and confirmed"


class _Cut(Exception):
    """A function is 0 at these points inside the interval."""

    def __init__(self, points: list[Expression]) -> None:
        self.points = points


def _order(a: Expression, b: Expression) -> int:
    return 1 if truth(Sign(a - b, GT)) else -1


class _Interval(Stretch):
    """The points strictly between two ends, for all parameters that satisfy the facts. Either may be the lower."""

    def __init__(self, name: str, start: Extended, end: Extended, facts: Formula) -> None:
        super().__init__(name)
        self.start, self.end, self.facts = start, end, facts
        self._signs: dict[str, int] = {}
        options = [self._between(start, end), self._between(end, start)]
        self.inside = All((facts, Either(tuple(options))))
        self.directions = [d for d, option in zip((1, -1), options, strict=True) if not self._is_empty(d, option)]
        if len(self.directions) == 1:
            self.inside = All((facts, options[self.directions[0] < 0]))

    def _between(self, low: Extended, high: Extended) -> Formula:
        x = variable(self.name)
        if low == math.inf or high == -math.inf:
            return Either(())
        above = [] if isinstance(low, float) else [Sign(x - low, GT)]
        return All((*above, *([] if isinstance(high, float) else [Sign(high - x, GT)])))

    def _is_empty(self, direction: int, option: Formula) -> bool:
        if isinstance(self.start, float) or isinstance(self.end, float):
            return truth(option) is False
        return is_impossible(self.facts, Sign((self.end - self.start).scaled(direction), GT))

    @property
    def _sample(self) -> Expression | None:
        """A point inside, if the ends are constants."""
        finite = [x for x in (self.start, self.end) if isinstance(x, Expression)]
        if not all(map(is_constant, finite)):
            return None
        if len(finite) == 1:
            return finite[0] + constant(1 if math.inf in (self.start, self.end) else -1)
        return total(finite).scaled(fmpq(1, 2))

    def _zeros(self, e: Expression) -> list[Expression]:
        assert self.directions
        ends = (self.start, self.end)[:: self.directions[0]]
        found = asked("solve", All((self._between(*ends), Sign(e, EQ))))
        if found is not None and found.status == Status.INFEASIBLE:
            return []
        if found is None or found.status != Status.SOLVED or found.family or found.count != len(found.points):
            raise Refusal(f"the zeros of `{e}` in the interval could not all be listed")
        points = [x for point in found.points if (x := formula_of(point[self.name])) is not None]
        if len(points) < len(found.points):
            raise Refusal(f"a zero of `{e}` in the interval has no closed form")
        return sorted(points, key=cmp_to_key(_order), reverse=self.directions[0] < 0)

    def _new_sign(self, e: Expression) -> int:
        if is_constant(e):
            return 1 if truth(Sign(e, GT)) else -1
        if e.variables == [self.name] and (sample := self._sample) is not None:
            if points := self._zeros(e):
                raise _Cut(points)
            return 1 if truth(Sign(substitute(e, {self.name: sample}), GT)) else -1
        for direction in (1, -1):
            if is_impossible(self.inside, Sign(e.scaled(-direction), GE)):
                return direction
        raise Refusal(f"`{e}` may be 0, or have either sign, in the interval")

    def sign(self, e: Expression) -> int:
        if e.key not in self._signs:
            self._signs[e.key] = self._new_sign(e.pruned())
        return self._signs[e.key]

    def level(self, rule: Step) -> Expression:
        if (sample := self._sample) is None or rule.argument.variables != [self.name]:
            raise Refusal(f"the jumps of the {rule.kind} of `{rule.argument}` depend on a parameter")
        self._sign(scalars.elementary("sin", scalars.named_constant("pi") * rule.level))
        return step(rule.kind, substitute(rule.argument, {self.name: sample}))

    def mirrored_logarithm(self, atom: Atom) -> Expression | None:
        """log(-u) has the derivative of log(u), and is defined where that is not."""
        is_negative = atom.kind == "log" and self._sign(atom.arguments[0]) < 0
        return scalars.elementary("log", -atom.arguments[0]) if is_negative else None

    def value_at(self, primitive: Expression, is_start: bool) -> Extended:
        """The limit, from inside, of a function that is continuous on its domain."""
        point = self.start if is_start else self.end
        if isinstance(point, Expression):
            try:
                return folded(substitute(primitive, {self.name: point}))
            except UndefinedValue:
                pass
        if len(self.directions) > 1:
            raise Refusal("it is improper, and it is not known which end is the lower")
        side = self.directions[0] * (1 if is_start else -1)
        if parameters_of(primitive, self.name) and (isinstance(point, float) or is_constant(point)):
            primitive = Tails(self.name, point, side, self.facts).settled(primitive)
        return one_sided(primitive, self.name, point, side)


def _of_polynomial(e: Expression, name: str) -> Expression | None:
    """The antiderivative, if it is a polynomial in the variable and defined for all its values."""
    if any(atom.is_partial or text in e.used for text, atom in varying_atoms(e, name)):
        return None
    terms = {}
    for monomial, c in e.terms.items():
        powers = dict(monomial)
        powers[name] = powers.get(name, 0) + 1
        terms[tuple(sorted(powers.items()))] = c / powers[name]
    return Expression(terms, {**variable(name).atoms, **domain_without(e, name).atoms})


def _by_coefficients(e: Expression, name: str) -> Iterator[tuple[Expression, Expression]]:
    """Pairs whose products it is the sum of: a factor with parameters, and a function with its whole domain."""
    varying = dict(varying_atoms(e, name))
    outer = {x for x in e.used if x != name and x not in varying and of_atom(x, e.atoms[x]).variables}
    domain = [of_atom(text, atom) for text, atom in varying.items() if atom.is_partial]
    for factor, function in grouped(e, outer.__contains__) or [(constant(0), constant(0))]:
        yield factor, function.remembering(*domain)


class Integrator:
    """For one variable. `declared` gives a parameter's domain, which is used only if the integral needs that."""

    def __init__(self, name: str, suggest: Suggester, declared: Callable[[str], Formula]) -> None:
        self._name, self._suggest, self._declared, self._cuts = name, suggest, declared, 0

    def _candidates(self, e: Expression) -> Iterable[Expression]:
        """They have no cases, so each is continuous on its domain."""
        if (polynomial := _of_polynomial(e := e.pruned(), self._name)) is not None:
            return [polynomial]
        found = self._suggest(e, self._name)
        return (each for each in found if not any(atom.rule for _, atom in varying_atoms(each, self._name)))

    def _is_antiderivative(self, primitive: Expression, e: Expression) -> bool:
        return is_zero(derivative(primitive, self._name) - e)

    def _on_one_stretch(self, e: Expression, interval: _Interval) -> Expression:
        """Raises `_Cut` unless the function and an antiderivative are continuous throughout."""
        try:
            e = interval.smooth(e)
        except UndefinedValue as error:
            raise UndefinedValue(f"{error.message} between {interval.start} and {interval.end}") from None
        refusal = Refusal(_NONE_FOUND)
        for candidate in self._candidates(e):
            try:
                primitive = interval.smooth(candidate, interval.mirrored_logarithm)
                if not self._is_antiderivative(primitive, e):
                    continue
                first, last = (interval.value_at(primitive, is_start) for is_start in (True, False))
            except (Refusal, UndefinedValue) as error:
                refusal = error if isinstance(error, Refusal) else refusal
                continue
            if isinstance(first, float) or isinstance(last, float):
                place = interval.start if isinstance(first, float) else interval.end
                raise UndefinedValue(f"this integral diverges at {self._name} = {place}")
            return last - first
        raise refusal

    def _over(self, e: Expression, start: Extended, end: Extended, facts: Formula) -> Expression:
        if not (interval := _Interval(self._name, start, end, facts)).directions:
            return constant(0)
        try:
            return self._on_one_stretch(e, interval)
        except _Cut as cut:
            points = cut.points
        self._cuts += len(points)
        if self._cuts > _MOST_CUTS:
            raise Refusal(f"the interval has over {_MOST_CUTS} jumps, corners or poles")
        return total([self._over(e, a, b, facts) for a, b in pairwise([start, *points, end])])

    def _assuming(self, e: Expression, start: Extended, end: Extended, given: Expression) -> Expression:
        """For the parameters at which `given` is defined."""
        facts = All(tuple(guards(given.atoms)))
        parts = [c * self._over(part, start, end, facts) for c, part in _by_coefficients(e, self._name)]

        def at(images: Images) -> Expression:
            ends = at_images(start, images), at_images(end, images)
            return self._assuming(substitute(e, images), *ends, substitute(given, images))

        whole = folded(total(parts))
        return by_cases((simplified(whole) if is_constant(whole) else whole).remembering(given), given, at, True)

    def _with_declared_domains(self, find: Callable[[Expression], Expression], given: Expression) -> Expression:
        """If they are needed, the answer is undefined outside them, so that no later substitution can make it false."""
        try:
            return find(given)
        except Refusal:
            domains = (part for x in given.variables for part in conjuncts(self._declared(x)))
            signs = [part for part in domains if isinstance(part, Sign) and self._name not in part.expression.atoms]
            if not (witnesses := [_defined_where(sign) for sign in signs if sign.relation != EQ]):
                raise
        return find(given.remembering(*witnesses))

    def definite(self, e: Expression, start: Extended, end: Extended) -> Expression:
        """The ends do not have the variable."""
        e, finite = multiplied_out(e), [x for x in (start, end) if isinstance(x, Expression)]
        given = domain_without(e, self._name).remembering(*finite)
        if len(finite) == 2 and (primitive := _of_polynomial(e, self._name)) is not None:
            first, last = (substitute(primitive, {self._name: x}) for x in finite)
            return last - first
        return self._with_declared_domains(partial(self._assuming, e, start, end), given)

    def _defined_throughout(self, candidate: Expression, known: list[Sign]) -> Expression:
        """With log(abs(u)) where u may be negative. Raises `Refusal` if it has a gap that the integrand lacks."""
        done: set[str] = set()
        while found := next(((x, a) for x, a in varying_atoms(candidate, self._name) if x not in done), None):
            text, atom = found
            done.add(text)
            if (guard := real_guard(atom)) is None or is_impossible(*known, negated(guard)):
                continue
            if atom.kind != "log" or not is_impossible(*known, Sign(guard.expression, EQ)):
                raise Refusal(f"the antiderivative that was found needs {text_of(guard)}; give the ends of an interval")
            image = scalars.elementary("log", scalars.absolute(guard.expression))
            candidate = substitute(candidate, {text: image})
            done.update(image.atoms)
        return candidate

    def _antiderivative(self, e: Expression, given: Expression) -> Expression:
        def at(images: Images) -> Expression:
            return self._antiderivative(substitute(e, images), substitute(given, images))

        known, refusal = [*guards(e.atoms), *guards(given.atoms)], Refusal(_NONE_FOUND)
        for candidate in self._candidates(e):
            if not self._is_antiderivative(candidate, e):
                continue
            try:
                primitive = self._defined_throughout(candidate, known).remembering(e, given)
                return by_cases(primitive, given, at, True, self._name).remembering(e)
            except Refusal as error:
                refusal = error
        raise refusal

    def indefinite(self, e: Expression) -> Expression:
        """An antiderivative on each interval of the function's domain. A power's base is taken to be positive."""
        e = multiplied_out(e)
        if (primitive := _of_polynomial(e, self._name)) is not None:
            return primitive
        while found := next((pair for pair in varying_atoms(e, self._name) if pair[1].kind == POWER), None):
            e = substitute(e, {found[0]: scalars.positive_power(*found[1].arguments)})
        if jumping := next((text for text, atom in varying_atoms(e, self._name) if atom.rule), None):
            raise Refusal(f"`{jumping}` may jump; give the ends of an interval")
        return self._with_declared_domains(partial(self._antiderivative, e), domain_without(e, self._name))


def _defined_where(sign: Sign) -> Expression:
    """A function whose domain is where an inequality holds."""
    if sign.relation == NE:
        return scalars.reciprocal(sign.expression)
    root = scalars.root(sign.expression, 2)
    return root if sign.relation == GE else root * scalars.reciprocal(sign.expression)
