"""Best constants beyond algebra: a quantified comparison that is linear in what is free is a bound on that.

Some x has g(x) + w(x)*t > 0 just if -t is under the supremum of g/w where w > 0, or t is under that of -g/w where
w < 0, or g is positive at a zero of w. A monotone function around the constant is first undone.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from flint import fmpq

from polylang.algebra.numbers.notation import Monomial
from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE
from polylang.errors import Refusal
from polylang.expressions import scalars
from polylang.expressions.calculus import linear_parts, substitute
from polylang.expressions.expression import (
    POWER,
    RECIPROCAL,
    ROOT,
    Atom,
    Expression,
    constant,
    merged_atoms,
    of_atom,
    variables_in,
)
from polylang.expressions.formulas import (
    FALSE,
    TRUE,
    All,
    Either,
    Formula,
    Quantified,
    Sign,
    conjuncts,
    disjuncts,
    expressions_in,
    leaves,
    negated,
    truth,
)
from polylang.expressions.substitution import failure, real_guard
from polylang.model.query import Query
from polylang.questions.domains import at_zero, nonnegative_domain
from polylang.questions.quotients import Quotient, Solver
from polylang.reductions.lowering.program import smooth_sides

_Split = tuple[Expression, Expression, Expression]
_NOT_LINEAR = "beyond algebra, a quantified comparison must be linear in one constant, or in a monotone function of one"


class Judge(Protocol):
    """What answers the smaller questions. Each raises `Refusal` where it can't."""

    @property
    def solve(self) -> Solver: ...

    def has_a_point(self, formula: Formula) -> bool: ...

    def by_algebra(self, quantified: Quantified) -> Formula: ...

    def reads_as_constraints(self, body: Formula, outside: Expression) -> bool: ...


def _variables(formula: Formula) -> set[str]:
    return set(variables_in(expressions_in(formula)))


def is_beyond_algebra(quantified: Quantified) -> bool:
    """Whether a variable of its own is in an elementary function, and is not just an angle of sines and cosines."""
    expressions, names = list(expressions_in(quantified.body)), set(quantified.names)
    atoms = merged_atoms(expressions).items()
    kinds = {atom.kind for x, atom in atoms if not atom.is_algebraic and names & set(of_atom(x, atom).variables)}
    return bool(kinds - {"sin", "cos"} or (kinds and any(names & e.used for e in expressions)))


def has_best_constants(query: Query) -> bool:
    """Whether it has quantifiers beyond algebra, and none of their comparisons has two free variables."""
    quantified = [leaf for leaf in leaves(query.constraints) if isinstance(leaf, Quantified)]
    free = (_variables(leaf) - set(each.names) for each in quantified for leaf in leaves(each.body))
    return any(map(is_beyond_algebra, quantified)) and all(len(names) <= 1 for names in free)


def _any_of(options: Iterable[Formula]) -> Formula:
    """Their disjunction. None is worked out after one that is true."""
    kept = []
    for option in options:
        if (verdict := truth(option)) is True:
            return TRUE
        kept += [option] * (verdict is None)
    return kept[0] if len(kept) == 1 else Either(tuple(kept))


def _linear_in(e: Expression, name: str) -> tuple[Expression, Expression]:
    if (parts := linear_parts(e, name)) is None:
        raise Refusal(_NOT_LINEAR)
    return parts


def _values_of(atom: Atom, level: Expression) -> Sign | None:
    """That an increasing function takes this value. None if it takes all; if it takes only some, they are high."""
    if atom.kind == "exp":
        return Sign(level, GT)
    return Sign(level, GE) if atom.kind == ROOT and atom.index % 2 == 0 else None


def _inverse(atom: Atom, level: Expression) -> Expression:
    return level**atom.index if atom.kind == ROOT else scalars.elementary("log" if atom.kind == "exp" else "exp", level)


@dataclass(frozen=True)
class Existence:
    """Conditions on the free variables under which some values of the names, in the domain, satisfy a formula."""

    names: tuple[str, ...]
    judge: Judge
    known: Formula
    """Of the free variables. A condition need only be right where this holds."""
    domain: Formula = TRUE

    def _within(self, *parts: Formula) -> Existence:
        return replace(self, domain=All((self.domain, *parts)))

    def _is_fixed(self, e: Expression) -> bool:
        return set(e.variables) <= set(self.names)

    def _is_mixed(self, e: Expression) -> bool:
        return not self._is_fixed(e) and not set(self.names).isdisjoint(e.variables)

    def _is_met(self, *parts: Formula) -> Formula:
        """For parts with no free variable."""
        whole = All((self.domain, *parts))
        return TRUE if truth(whole) is not False and self.judge.has_a_point(whole) else FALSE

    def _may_hold(self, part: Formula) -> bool:
        known = () if _variables(part) <= set(self.names) else (self.known,)
        return self.judge.has_a_point(All((*known, self.domain, part)))

    def of(self, body: Formula, outside: Expression) -> Formula:
        """For a quantifier's body. `outside` has the atoms that are known to be defined."""
        parts = list(conjuncts(body))
        fixed = [part for part in parts if _variables(part) <= set(self.names)]
        outer = [part for part in parts if part not in fixed and _variables(part).isdisjoint(self.names)]
        mixed = [part for part in parts if part not in fixed and part not in outer]
        if len(mixed) == 1 and isinstance(mixed[0], Either):
            return _any_of(self.of(All((*fixed, *outer, option)), outside) for option in disjuncts(mixed[0]))
        if len(mixed) > 1 or not all(isinstance(part, Sign) for part in mixed):
            raise Refusal(_NOT_LINEAR)
        if not self.judge.reads_as_constraints(All(tuple(fixed)), outside):
            raise Refusal("a part of a quantified formula may be undefined; give its variables a domain")
        inside = self._within(*fixed)
        found = next((inside._of_sign(x, outside) for x in mixed if isinstance(x, Sign)), None) or inside._is_met()
        return All((*outer, found)) if outer else found

    def _of_sign(self, sign: Sign, outside: Expression) -> Formula:
        """A denial holds where one of its parts is undefined, and any other comparison does not."""
        undefined, inside = list[Formula](), self
        for name, atom in sign.expression.atoms.items():
            if name in outside.atoms or not atom.is_partial:
                continue
            if atom.kind == POWER and self._is_mixed(of_atom(name, atom)):
                return _any_of([*undefined, inside._by_the_base(sign, name, outside)])
            if (guard := real_guard(atom)) is None:
                if atom.kind != POWER or inside._may_hold(negated(nonnegative_domain(atom))):
                    raise Refusal(f"`{name}` may be undefined in the quantifier's domain")
            elif inside._may_hold(failure(guard)):
                is_fixed = self._is_fixed(guard.expression)
                if not sign.is_denial and not is_fixed:
                    raise Refusal(f"`{name}` may be undefined in the quantifier's domain")
                if sign.is_denial:
                    undefined.append(inside._where_defined(failure(guard)))
                    if truth(undefined[-1]):
                        return TRUE
                    inside = replace(inside, known=All((inside.known, negated(undefined[-1]))))
                inside = inside._within(guard) if is_fixed else inside
        return _any_of([*undefined, inside._where_defined(sign)])

    def _by_the_base(self, sign: Sign, name: str, outside: Expression) -> Formula:
        """A power whose base is not negative is an exponential, or else 0 or undefined."""
        base, exponent = (power := sign.expression.atoms[name]).arguments
        has_integers = not all(isinstance(leaf, Sign) for leaf in leaves(All((self.known, self.domain))))
        if has_integers or not self._is_fixed(base) or self._may_hold(Sign(-base, GT)):
            raise Refusal(f"`{name}` may be undefined in the quantifier's domain")

        def given(value: Expression) -> Sign:
            return replace(sign, expression=substitute(sign.expression, {name: value}))

        options = [All((Sign(base, GT), given(scalars.positive_power(base, exponent))))]
        options += [All((at_zero(power), given(constant(0))))]
        options += [All((Sign(base, EQ), Sign(-exponent, GE)))] * sign.is_denial
        return _any_of(self.of(option, outside) for option in options)

    def _where_defined(self, sign: Sign) -> Formula:
        """A point at which it is undefined may count, or not."""
        e, relation = sign.expression.pruned(), sign.relation
        if truth(self.domain) is False:
            return FALSE
        if self._is_fixed(e):
            return self._is_met(Sign(e, relation))
        if relation == EQ:
            return self.judge.by_algebra(Quantified(False, self.names, All((self.domain, Sign(e, EQ)))))
        sides = [e, -e] if relation == NE else [-side for side in smooth_sides(-e, self._is_mixed)]
        if len(sides) > 1:
            return _any_of(self._where_defined(Sign(side, GT if relation == NE else relation)) for side in sides)
        mixed = sorted(name for name in e.used if self._is_mixed(of_atom(name, e.atoms[name])))
        if not mixed:
            return _any_of(self._by_quotients(self._split(e), Sign(e, relation)))
        if poles := [name for name in mixed if e.atoms[name].kind == RECIPROCAL]:
            return self._without_a_divisor(Sign(e, relation), poles[0])
        return _any_of(self._by_an_inverse(Sign(e, relation), mixed[0]))

    def _without_a_divisor(self, sign: Sign, name: str) -> Formula:
        a, b = _linear_in(sign.expression, name)
        [divisor] = sign.expression.atoms[name].arguments
        for sense in (1, -1):
            if not self._may_hold(Sign(divisor.scaled(-sense), GT)):
                return self._where_defined(Sign((a * divisor + b).scaled(sense), sign.relation))
        raise Refusal(f"the divisor `{divisor}` may have either sign; add a constraint that tells which")

    def _by_the_sign_of(self, w: Expression) -> Iterator[tuple[int, Existence]]:
        for sense in (1, -1):
            if (verdict := truth(side := Sign(w.scaled(sense), GT))) is not False:
                yield sense, self if verdict else self._within(side)

    def _by_an_inverse(self, sign: Sign, name: str) -> Iterator[Formula]:
        """a + b*F(u), for an increasing F, compares u with the inverse of F at -a/b."""
        atom, (a, b) = sign.expression.atoms[name], _linear_in(sign.expression, name)
        if atom.kind not in ("exp", "log", ROOT) or not (self._is_fixed(a) and self._is_fixed(b)):
            raise Refusal(_NOT_LINEAR)
        yield self._is_met(Sign(b, EQ), Sign(a, sign.relation))
        level = scalars.quotient(-a, b)
        is_taken = _values_of(atom, level)
        for sense, part in self._by_the_sign_of(b):
            if is_taken and sense > 0:
                yield part._is_met(failure(is_taken))
            if not is_taken or truth(is_taken) is not False:
                gap = (atom.arguments[0] - _inverse(atom, level)).scaled(sense)
                yield part._within(is_taken or TRUE)._where_defined(Sign(gap, sign.relation))

    def _split(self, e: Expression) -> _Split:
        """g, w and t with e = g + w*t, where only g and w have the quantified variables, and only t has the others."""
        inside = {x for x in e.used if self._is_fixed(of_atom(x, e.atoms[x]))}
        groups: dict[Monomial, dict[Monomial, fmpq]] = {}
        for monomial, c in e.terms.items():
            own = tuple(power for power in monomial if power[0] in inside)
            groups.setdefault(tuple(power for power in monomial if power not in own), {})[own] = c
        g = groups.pop((), {})
        w = next(iter(groups.values()))
        first = next(iter(w))
        t = {outer: terms.get(first, fmpq(0)) / w[first] for outer, terms in groups.items()}
        if any(terms != {m: c * t[outer] for m, c in w.items()} for outer, terms in groups.items()):
            raise Refusal(_NOT_LINEAR)
        return Expression(g, e.atoms).pruned(), Expression(w, e.atoms).pruned(), Expression(t, e.atoms).pruned()

    def _by_quotients(self, split: _Split, sign: Sign) -> Iterator[Formula]:
        g, w, t = split
        yield self._is_met(Sign(w, EQ), Sign(g, sign.relation))
        for sense, _ in self._by_the_sign_of(w):
            quotient = Quotient(g, w.scaled(sense), self.domain, self.names, self.judge.solve)
            yield quotient.reaches(t.scaled(-sense), sign.relation)


def without_its_quantifier(quantified: Quantified, constraints: Sequence[Formula], judge: Judge) -> Formula:
    """An equivalent condition on its free variables, wherever the constraints hold. Raises `Refusal` if it has none."""
    if any(isinstance(leaf, Quantified) for leaf in leaves(quantified.body)):
        raise Refusal("beyond algebra, a quantifier with a free variable may have no other inside it")
    free = set(quantified.expression.variables)
    plain = (part for part in constraints if not any(isinstance(leaf, Quantified) for leaf in leaves(part)))
    existence = Existence(quantified.names, judge, All(tuple(part for part in plain if _variables(part) <= free)))
    if quantified.is_universal:
        return negated(existence.of(negated(quantified.body), quantified.expression))
    return existence.of(quantified.body, quantified.expression)
