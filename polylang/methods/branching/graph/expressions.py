"""Expressions as forms in the columns. A form equals its expression wherever that is defined."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce

from flint import fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.notation import Monomial
from polylang.errors import Refusal
from polylang.expressions import sparse
from polylang.expressions.expression import (
    ABS,
    MAX,
    MIN,
    RECIPROCAL,
    ROOT,
    VARIABLE,
    Atom,
    Expression,
    factors,
    of_atom,
    summands,
)
from polylang.expressions.functions import FUNCTIONS
from polylang.methods.branching.graph.columns import Columns
from polylang.methods.branching.graph.polynomials import Factors, Polynomials
from polylang.numeric.intervals import above, below
from polylang.numeric.jets import accurate_ball
from polylang.numeric.sparse import Form, combined, unit
from polylang.numeric.tape import Applied, Product, Sum

_ONE = fmpq(1)
_DEEPEST_NORMALIZED = 2  # in an iterated map, the scales would be squared at each step
_DEEP = 20


def _merged(factors: Iterable[tuple[int, fmpq]]) -> Factors:
    powers: dict[int, fmpq] = {}
    for j, p in factors:
        powers[j] = powers[j] + p if j in powers else p
    return tuple(sorted((j, p) for j, p in powers.items() if p))


class Expressions:
    def __init__(self, columns: Columns, variables: Sequence[str], atoms: Mapping[str, Atom]) -> None:
        self._columns, self._atoms, self.polynomials = columns, atoms, Polynomials(columns)
        self._factors = {name: (j, _ONE) for j, name in enumerate(variables)}
        self._constant_columns: dict[Monomial, int] = {}
        self._written: dict[tuple[Expression, int], Form] = {}
        self._constants: set[str] = set()
        self._depths: dict[str, int] = {}
        for name, atom in atoms.items():
            if atom.kind != VARIABLE and all(e.used <= self._constants for e in atom.arguments):
                self._constants.add(name)
            self._depths[name] = 1 + max((self._depths.get(x, 0) for e in atom.arguments for x in e.used), default=0)

    def form(self, e: Expression, sense: int = 0) -> Form:
        """Products stay as they were written, if that leaves fewer terms."""
        if not e.depth:
            return self._expanded(e.terms, sense)
        if (e, sense) not in self._written:
            self._written[e, sense] = self._as_written(e, sense) or self._expanded(e.terms, sense)
        return self._written[e, sense]

    def _as_written(self, e: Expression, sense: int) -> Form | None:
        weights = {part: c for part, c in summands(e).items() if part.depth and self._has_atoms_of(part)}
        if not weights or not self._gains_by(len(weights), e):
            return None
        rest = sparse.combination([(e.terms, 1), *((part.terms, -c) for part, c in weights.items())])
        if len(rest) + len(weights) > len(e.terms) or not sparse.names_in(rest) <= self._atoms.keys():
            return None
        return combined([(1, self._expanded(rest, sense)), *((c, self._product(part)) for part, c in weights.items())])

    def _has_atoms_of(self, e: Expression) -> bool:
        return all(factor.used <= self._atoms.keys() for factor in factors(e))

    def _gains_by(self, products: int, e: Expression) -> bool:
        """A quadratic has its own squares, unless it was written with few products."""
        if e.degree > 2 or any(self._atoms[name].kind != VARIABLE for name in e.used):
            return True
        return products <= len(e.used) and 2 * products < sum(len(monomial) == 2 for monomial in e.terms)

    def _product(self, e: Expression) -> Form:
        weight, powers = _ONE, list[tuple[int, fmpq]]()
        for factor, power in factors(e).items():
            if not (form := self.form(factor)):
                return {}
            is_deep = factor.depth > _DEEPEST_NORMALIZED
            scale, j = (_ONE, self._columns.of(form)) if is_deep else self._normalized(form)
            base, exponent = self._columns.as_power(j)
            weight, powers = weight * scale**power, [*powers, (base, exponent * power)]
        return {self.polynomials.monomial(each for each in _merged(powers) if each[0] != self._columns.one): weight}

    def _normalized(self, form: Form) -> tuple[fmpq, int]:
        """A factor and a column. Multiples of a form share the column, unless one has its own already."""
        if (k := self._columns.known_sum(form)) is not None:
            return _ONE, k
        moving = {j: c for j, c in form.items() if j != self._columns.one} or form
        scale = max(map(abs, moving.values())) * (1 if moving[min(moving)] > 0 else -1)
        return scale, self._columns.of({j: c / scale for j, c in form.items()})

    def _expanded(self, terms: Mapping[Monomial, fmpq], sense: int) -> Form:
        """Terms that share their functions, roots and divisors are multiplied by those once."""
        groups: dict[Factors, dict[Factors, fmpq]] = {}
        for monomial, c in terms.items():
            for weight, powers in self._terms(monomial):
                plain = tuple((j, p) for j, p in powers if j < self._columns.one and p > 0 and p.q == 1)
                group = groups.setdefault(tuple(each for each in powers if each not in plain), {})
                group[plain] = group.get(plain, fmpq(0)) + c * weight
        parts = ((shared, {m: c for m, c in group.items() if c}) for shared, group in groups.items())
        return combined(
            (1, self._times(shared, self.polynomials.form(plain, 0 if shared else sense))) for shared, plain in parts
        )

    def column(self, e: Expression) -> int:
        return self._columns.of(self.form(e))

    def _times(self, shared: Factors, cofactor: Form) -> Form:
        columns = self._columns
        if not shared or not cofactor:
            return cofactor
        if entropy := self._entropy(shared, cofactor):
            return entropy
        scale, numerator = self._normalized(cofactor)
        k = columns.product(numerator, self.polynomials.monomial(shared))
        divisor, exponent = shared[0]
        if len(shared) == 1 and exponent == -1 and numerator not in (columns.one, divisor):
            columns.imply(Product(numerator, k, divisor))
        return {k: scale}

    def _entropy(self, shared: Factors, cofactor: Form) -> Form | None:
        """If this is u*log(u), but for a factor and a multiple of log(u)."""
        columns, logarithm = self._columns, self._columns.definitions.get(shared[0][0])
        if len(shared) > 1 or shared[0][1] != 1 or not isinstance(logarithm, Applied) or logarithm.kind != "log":
            return None
        argument = columns.definitions.get(logarithm.operand)
        for u in (unit(logarithm.operand), *([argument.form] if isinstance(argument, Sum) else [])):
            scale = cofactor.get(j := min(u), fmpq(0)) / u[j]
            if scale and (rest := combined([(1, cofactor), (-scale, u)])).keys() <= {columns.one}:
                entropy = columns.applied("entropy", logarithm.operand)
                return combined([(-scale, unit(entropy)), (rest.get(columns.one, 0), unit(logarithm.column))])
        return None

    def _terms(self, monomial: Monomial) -> Iterator[tuple[fmpq, Factors]]:
        """One term; or one for each factor inside a logarithm, if those are known to be positive."""
        for name, power in monomial:
            if power == 1 and (logarithms := self._split_logarithm(name)):
                others = self._factors_of(tuple(each for each in monomial if each[0] != name))
                yield from ((weight, _merged([*others, (j, _ONE)])) for j, weight in logarithms)
                return
        yield _ONE, self._factors_of(monomial)

    def _split_logarithm(self, name: str) -> Factors:
        atom = self._atoms[name]
        if atom.kind != "log" or name in self._constants or list(atom.arguments[0].terms.values()) != [1]:
            return ()
        factors = self._factors_of(min(atom.arguments[0].terms))
        if len(factors) < 2 or any(self._columns.low[j] < 0 for j, _ in factors):
            return ()
        return tuple((self._columns.applied("log", j), p) for j, p in factors)

    def _factors_of(self, monomial: Monomial) -> Factors:
        constant = tuple(each for each in monomial if each[0] in self._constants)
        powers = [(self._factor(name), k) for name, k in monomial if name not in self._constants]
        return _merged(
            [*((j, p * k) for (j, p), k in powers), *([(self._constant(constant), _ONE)] if constant else [])]
        )

    def _constant(self, monomial: Monomial) -> int:
        if monomial not in self._constant_columns:
            ball = accurate_ball(value := Expression({monomial: _ONE}, self._atoms), 61)
            if not ball.is_finite() or ball.rel_accuracy_bits() < 61:
                raise Refusal(f"`{monomial[0][0]}` can't be told from zero")
            if not 1e-90 < abs(ball) < 1e90:
                raise Refusal("a coefficient is outside the range of floating point")
            ends = Enclosure.of_ball(ball)
            k = self._constant_columns[monomial] = self._columns.new(below(ends.low), above(ends.high))
            self._columns.constants[k] = value
        return self._constant_columns[monomial]

    def _factor(self, name: str) -> tuple[int, fmpq]:
        """An atom as a power of a column."""
        if name not in self._factors:
            if self._depths[name] > _DEEP:  # the inner ones go first, so that there is no deep recursion
                for inner in of_atom(name, self._atoms[name]).reached():
                    if inner not in self._factors and inner not in self._constants and inner != name:
                        self._factors[inner] = self._new_factor(inner, self._atoms[inner])
            self._factors[name] = self._new_factor(name, self._atoms[name])
        return self._factors[name]

    def _new_factor(self, name: str, atom: Atom) -> tuple[int, fmpq]:
        columns, argument = self._columns, atom.arguments[0]
        if atom.kind not in (RECIPROCAL, ROOT, MIN, MAX, ABS, *FUNCTIONS):
            raise Refusal(f"`{name}` can't be evaluated on intervals")
        if atom.kind == RECIPROCAL:
            j, p = self._factor(argument.as_atom) if argument.as_atom else (self.column(argument), _ONE)
            return j, -p
        if atom.kind == ROOT:
            return self.column(argument), fmpq(1, atom.index)
        if atom.kind in (MIN, MAX):
            sense = 1 if atom.kind == MAX else -1
            return reduce(lambda i, j: self._extremum(sense, i, j), map(self.column, atom.arguments)), _ONE
        return columns.applied(atom.kind, self.column(argument)), _ONE

    def _extremum(self, sense: int, i: int, j: int) -> int:
        """max(a, b) is (a + b + |a - b|)/2."""
        columns, half = self._columns, fmpq(1, 2)
        distance = columns.applied(ABS, columns.of(combined([(1, unit(i)), (-1, unit(j))])))
        k = columns.of(combined([(half, unit(i)), (half, unit(j)), (sense * half, unit(distance))]))
        for each in (i, j):
            columns.require(combined([(sense, unit(k)), (-sense, unit(each))]))
        return k
