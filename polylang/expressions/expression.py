"""Scalar expressions: polynomials with rational coefficients in atoms such as `x`, `sqrt(x + 1)` and `1/y`.

An atom is known by its text, so equal subexpressions are one atom. An expression also remembers the atoms that
have cancelled out of it: that is how `x/x` stays undefined at 0.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import mul
from typing import Any, NamedTuple, Protocol

from flint import arb, fmpq

from polylang import limits
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.notation import Monomial, sign_of, signed_sum, sum_text
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.pairwise import in_pairs
from polylang.algebra.polynomials.conditions import GE, GT, NE, Relation
from polylang.algebra.polynomials.multivariate import Polynomial, ring_of, variable_name
from polylang.errors import Refusal

VARIABLE, NUMBER, ROOT, RECIPROCAL, ABS, MIN, MAX = "variable", "number", "root", "reciprocal", "abs", "min", "max"
LAMBDA_MAX, BLACK_BOX = "lambda_max", "a Python function"
ALGEBRAIC_KINDS = (VARIABLE, NUMBER, ROOT, RECIPROCAL, ABS, MIN, MAX, LAMBDA_MAX)
RULE_KINDS = PIECEWISE, ROOT_OF, DETERMINANT = "piecewise", "root_of", "det"
POWER = "power"
"""With an exponent that is no known rational. Its name has brackets around it. No method sees it."""

# From this many pairs of terms on, FLINT's product repays the conversions.
_FLINT_FROM = 400
_DENSE_PER_PAIR = 40  # FLINT has an exponent of every atom in every term, and this many cost what one pair does here
_BITS_PER_FACTOR = 64
_MOST_FOLDS, _DEEPEST_FOLD, _LONGEST_FOLD = 200, 8, 2000
NAMED_CONSTANTS = ("pi", "e")
_DIGITS = re.compile(r"(\d+)")


class Opaque(Protocol):
    """A function that can only be evaluated."""

    name: str

    def applied(self, arguments: Sequence[Expression], as_array: bool) -> Expression: ...

    def at(self, point: Sequence[float], as_array: bool) -> float: ...


class Rule(Protocol):
    """What an atom of the `RULE_KINDS` does. Its arguments are the variables in it."""

    def applied(self, images: Mapping[str, Expression]) -> Expression: ...

    def derivative(self, name: str) -> Expression: ...

    def floats(self, coordinates: Mapping[str, Any]) -> Any: ...

    def ball(self, coordinates: Mapping[str, arb], bits: int) -> arb: ...

    def to_sympy(self) -> Any: ...


@dataclass(frozen=True, eq=False)
class Atom:
    """`kind` is in `ALGEBRAIC_KINDS` or `RULE_KINDS`, or is `POWER`, `BLACK_BOX` or an elementary one."""

    kind: str
    arguments: tuple[Expression, ...] = ()
    index: int = 0
    value: RealAlgebraic | None = None
    """For an algebraic constant."""
    box: Opaque | None = None
    """For a black box. If `index` is 1, it takes its arguments as one array."""
    rule: Rule | None = None

    @property
    def guard(self) -> Relation | None:
        """How its argument must compare with zero for it to be defined. A tangent's poles are not of that kind."""
        if self.value is not None:
            return None
        if self.kind == ROOT:
            return None if self.index % 2 else GE
        return {RECIPROCAL: NE, "log": GT}.get(self.kind)

    @property
    def is_partial(self) -> bool:
        """Whether it may be undefined where its arguments are defined."""
        return bool(self.guard or self.rule) or self.kind in ("tan", POWER)

    @property
    def rows(self) -> list[tuple[Expression, ...]]:
        """The arguments as a square matrix."""
        n = math.isqrt(len(self.arguments))
        return [self.arguments[i * n : (i + 1) * n] for i in range(n)]


_VARIABLE = Atom(VARIABLE)


def natural_order(name: str) -> list[Any]:
    """A sort key that puts x2 before x10."""
    return [(len(part), part) if i % 2 else part for i, part in enumerate(_DIGITS.split(name))]


class Fold(NamedTuple):
    """A product as it was written. Expanding it loses what makes it easy to bound, such as that it is a square."""

    weight: fmpq
    factors: tuple[tuple[Expression, int], ...]
    terms: Mapping[Monomial, fmpq]
    """Of the product, without the weight."""
    depth: int


class Expression:
    """A scalar of the language. `str()` gives text that reads back, and `to_sympy()` a SymPy expression."""

    __slots__ = ("atoms", "display", "folds", "terms")

    def __init__(self, terms: dict[Monomial, fmpq], atoms: Mapping[str, Atom], display: str | None = None) -> None:
        self.terms = terms
        self.atoms = atoms  # each comes after those in its arguments
        self.display = display  # a form to print that arithmetic forgets: a factorization, a decimal
        self.folds: tuple[Fold, ...] = ()  # some of the products whose terms went into it

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        """One that an earlier release has pickled has no folds."""
        for slot, value in {"folds": (), **state[1]}.items():
            setattr(self, slot, value)

    def with_folds(self, folds: tuple[Fold, ...]) -> Expression:
        """For one that has just been made."""
        self.folds = folds if len(folds) <= _MOST_FOLDS else ()
        return self

    def _folded(self, *factors: tuple[Expression, int]) -> Expression:
        depth = 1 + max((fold.depth for e, _ in factors for fold in e.folds), default=0)
        is_kept = depth <= _DEEPEST_FOLD and len(self.terms) <= _LONGEST_FOLD
        return self.with_folds((Fold(fmpq(1), factors, self.terms, depth),) if is_kept else ())

    def _scaled_folds(self, factor: fmpq | int) -> tuple[Fold, ...]:
        return tuple(fold._replace(weight=fold.weight * factor) for fold in self.folds) if factor else ()

    @property
    def rational(self) -> fmpq | None:
        """The value, if no atom is left in the terms."""
        return self.terms.get(()) if len(self.terms) == 1 else None if self.terms else fmpq(0)

    @property
    def variables(self) -> list[str]:
        return [name for name, atom in self.atoms.items() if atom.kind == VARIABLE]

    @property
    def is_partial(self) -> bool:
        """Whether it may be undefined somewhere."""
        return any(atom.is_partial for atom in self.atoms.values())

    @property
    def degree(self) -> int:
        return max((sum(power for _, power in monomial) for monomial in self.terms), default=0)

    @property
    def used(self) -> set[str]:
        """The atoms in the terms."""
        return {name for monomial in self.terms for name, _ in monomial}

    @property
    def as_atom(self) -> str | None:
        if len(self.terms) != 1:
            return None
        [(monomial, coefficient)] = self.terms.items()
        return monomial[0][0] if coefficient == 1 and len(monomial) == 1 and monomial[0][1] == 1 else None

    def reached(self) -> Mapping[str, Atom]:
        """The atoms that the value depends on."""
        names = self.used
        for name, atom in reversed(list(self.atoms.items())):
            if name in names:
                names.update(*(argument.used for argument in atom.arguments))
        return {name: atom for name, atom in self.atoms.items() if name in names}

    def pruned(self) -> Expression:
        """With only those atoms. It is no longer undefined where one that has cancelled is."""
        return Expression(self.terms, self.reached())

    def remembering(self, *others: Expression) -> Expression:
        """The same value, undefined also where the others are."""
        return Expression(self.terms, merged_atoms([*others, self])).with_folds(self.folds)

    def scaled(self, factor: fmpq | int) -> Expression:
        result = Expression({m: c * factor for m, c in self.terms.items()} if factor else {}, self.atoms)
        return result.with_folds(self._scaled_folds(factor)) if self.folds else result

    def __add__(self, other: Expression) -> Expression:
        return total([self, other])

    def __neg__(self) -> Expression:
        return self.scaled(-1)

    def __sub__(self, other: Expression) -> Expression:
        return total([self, -other])

    def __mul__(self, other: Expression) -> Expression:
        result = self._expanded_product(other)
        if not (self.folds or other.folds or (len(self.terms) > 1 and len(other.terms) > 1)):
            return result
        for number, rest in ((self, other), (other, self)):
            if (q := number.rational) is not None:
                return result.with_folds(rest._scaled_folds(q))
        return result._folded((self, 1), (other, 1))

    def _expanded_product(self, other: Expression) -> Expression:
        pairs = len(self.terms) * len(other.terms)
        bits = _height(self) + _height(other)
        limits.check(bits, limits.NUMBER_BITS, "the number of bits in this product")
        if pairs >= _FLINT_FROM:
            width, degree = len(self.used | other.used), self.degree + other.degree
            _check_expansion(count := min(pairs, _monomials(width, degree)), bits, min(width, degree))
            if min(len(self.terms), len(other.terms)) > 1 and count * width <= _DENSE_PER_PAIR * pairs:
                ring = AtomRing([self, other])
                return _reduced(ring.expression(ring.polynomial(self) * ring.polynomial(other)))
        result: dict[Monomial, fmpq] = {}
        for left, a in self.terms.items():
            for right, b in other.terms.items():
                monomial = monomial_product((left, right)) if left and right else left or right
                result[monomial] = result[monomial] + a * b if monomial in result else a * b
        return _reduced(Expression({m: c for m, c in result.items() if c}, merged_atoms([self, other])))

    def __pow__(self, exponent: int) -> Expression:
        """A power that is not negative."""
        count = len(self.terms)
        if exponent == 0 or count == 0:
            return constant(int(exponent == 0)).remembering(self)
        limits.check(exponent * self.degree, limits.DEGREE, "the degree of this power")
        bits = exponent * (_height(self) - 1 + count.bit_length() - 1)
        limits.check(bits, limits.NUMBER_BITS, "the number of bits in this power")
        if count == 1:
            [(monomial, c)] = self.terms.items()
            power = c ** (exponent if abs(c) != 1 else exponent % 2)
            return _reduced(Expression({tuple((name, e * exponent) for name, e in monomial): power}, self.atoms))
        width, degree = len(self.used), exponent * self.degree
        products, monomials, growth = _monomials(count - 1, exponent), _monomials(width, degree), _growth(self)
        if products <= monomials:  # even if no two of them are added up, to a longer denominator
            growth = min(growth, 2 * _height(self) + math.log2(count))
        _check_expansion(min(products, monomials), exponent * growth, min(width, degree))
        if width > _DENSE_PER_PAIR * exponent:
            expanded = reduce(Expression._expanded_product, [self] * exponent, constant(1))
            return expanded._folded((self, exponent))
        ring = AtomRing([self])
        return _reduced(ring.expression(ring.polynomial(self) ** exponent))._folded((self, exponent))

    def ordered_terms(self) -> list[tuple[Monomial, fmpq]]:
        """Highest degree first; in a monomial, constants, then variables, then functions."""
        kinds = {
            name: 0 if atom.value is not None else 1 if atom.kind == VARIABLE else 2
            for name, atom in self.atoms.items()
        }
        rank = {name: i for i, name in enumerate(sorted(self.used, key=lambda x: (kinds[x], natural_order(x))))}
        listed = [(tuple(sorted(m, key=lambda power: rank[power[0]])), c) for m, c in self.terms.items()]

        def order(term: tuple[Monomial, fmpq]) -> tuple[int, list[tuple[int, int]]]:
            return -sum(e for x, e in term[0] if kinds[x]), [(rank[x], -e) for x, e in term[0] if kinds[x]]

        return sorted(listed, key=lambda term: (order(term), term[0]))

    def _factor_text(self, name: str, exponent: int) -> str:
        return name[1:-1] if exponent == 1 and self.atoms[name].kind == POWER else name

    def text(self) -> str:
        """The expanded form."""
        pieces = []
        for monomial, c in self.ordered_terms():
            above = tuple((self._factor_text(x, e), e) for x, e in monomial if self.atoms[x].kind != RECIPROCAL)
            below = "".join(
                x[1:] if e == 1 else f"{x[1:]}^{e}" for x, e in monomial if self.atoms[x].kind == RECIPROCAL
            )
            pieces.append((sign_of(c), sum_text([(above, abs(c))]) + below))
        return signed_sum(pieces)

    def __str__(self) -> str:
        return self.display or self.text()

    __repr__ = __str__

    def __float__(self) -> float:
        """Of a constant."""
        return float(self.to_sympy())

    def __round__(self, places: int | None = None) -> float:
        return round(float(self), places)

    def __format__(self, spec: str) -> str:
        """A constant takes a float's formats."""
        is_numeric = "." in spec or spec.endswith(tuple("eEfFgG%"))
        return format(float(self) if is_numeric else str(self), spec)

    def to_sympy(self) -> Any:
        import sympy

        built: dict[str, Any] = {}

        def convert(e: Expression) -> Any:
            products = (
                (sympy.Rational(int(c.p), int(c.q)), *(built[x] ** k for x, k in m)) for m, c in e.terms.items()
            )
            return sympy.Add(*(sympy.Mul(*factors) for factors in products))

        for name, atom in self.reached().items():
            arguments = [convert(argument) for argument in atom.arguments]
            if atom.value is not None:
                built[name] = atom.value.to_sympy()
            elif atom.kind == VARIABLE:
                built[name] = sympy.Symbol(name)
            elif atom.kind == ROOT:
                built[name] = (sympy.real_root if atom.index % 2 else sympy.root)(arguments[0], atom.index)
            elif atom.kind == LAMBDA_MAX:
                built[name] = sympy.Function(LAMBDA_MAX)(
                    sympy.ImmutableMatrix([list(map(convert, row)) for row in atom.rows])
                )
            elif atom.rule:
                built[name] = atom.rule.to_sympy()
            elif atom.box:
                built[name] = sympy.Function(atom.box.name)(*arguments)
            elif atom.kind == RECIPROCAL:
                built[name] = 1 / arguments[0]
            elif atom.kind == POWER:
                built[name] = arguments[0] ** arguments[1]
            else:
                known = getattr(sympy, {ABS: "Abs", MIN: "Min", MAX: "Max", "e": "E"}.get(atom.kind, atom.kind))
                arguments = arguments if atom.kind in (MIN, MAX) else arguments[:1]
                built[name] = known(*arguments) if arguments else known
        return convert(self)

    _sympy_ = to_sympy

    def _repr_latex_(self) -> str:
        from polylang.expressions.typesetting import sympy_latex

        return f"${sympy_latex(self.to_sympy())}$"


class Rounded(Expression):
    """The proved digits of a certified number. It is not that number, of which `source` has what is known."""

    __slots__ = ("source",)

    def __init__(self, terms: dict[Monomial, fmpq], source: Enclosure) -> None:
        super().__init__(terms, {}, str(source))
        self.source = source


def constant(value: fmpq | int) -> Expression:
    return Expression({(): fmpq(value)} if value else {}, {})


def variable(name: str) -> Expression:
    return Expression({((name, 1),): fmpq(1)}, {name: _VARIABLE})


def of_atom(name: str, atom: Atom) -> Expression:
    limits.check(len(name), limits.NAME_LENGTH, "the length of this expression")
    return Expression({((name, 1),): fmpq(1)}, {**merged_atoms(atom.arguments), name: atom})


def merged_atoms(expressions: Iterable[Expression]) -> Mapping[str, Atom]:
    tables = [e.atoms for e in expressions if e.atoms]
    if len(tables) == 1:
        return tables[0]
    merged: dict[str, Atom] = {}
    for table in tables:
        merged.update(table)
    return merged


def variables_in(expressions: Iterable[Expression]) -> list[str]:
    return Expression({}, merged_atoms(expressions)).variables


def require_algebraic(atoms: Mapping[str, Atom]) -> None:
    if other := next((name for name, atom in atoms.items() if atom.kind not in ALGEBRAIC_KINDS), None):
        raise Refusal(f"`{other}` is not algebraic")


def total(summands: Sequence[Expression]) -> Expression:
    result: dict[Monomial, fmpq] = {}
    for summand in summands:
        for monomial, c in summand.terms.items():
            result[monomial] = result[monomial] + c if monomial in result else c
    limits.check(len(result), limits.TERMS, "the number of terms")
    folds = tuple(fold for summand in summands for fold in summand.folds)
    return Expression({m: c for m, c in result.items() if c}, merged_atoms(summands)).with_folds(folds)


def product(factors: Iterable[Expression]) -> Expression:
    """In pairs, so that a long product is not copied for each factor."""
    parts, seen, count = [constant(1), *factors], set[str](), 1
    if len(parts) > 8 and all(e.terms for e in parts):
        if all(c.q == 1 for e in parts for c in e.terms.values()):
            limits.check(sum(_height(e) - 1 for e in parts), limits.NUMBER_BITS, "the number of bits in this product")
        for e in parts:  # the terms of factors with no atom in common don't meet
            count *= 1 if seen & (used := e.used) else len(e.terms)
            seen |= used
            limits.check(count, limits.TERMS, "the number of terms in this expansion")
    return in_pairs(mul, parts)


class AtomRing:
    """The FLINT ring whose variables are the atoms of some expressions."""

    def __init__(self, expressions: Sequence[Expression], first: Sequence[str] = ()) -> None:
        self.atoms = merged_atoms(expressions)
        others = set[str]().union(*(e.used for e in expressions)) - set(first)
        self.names = [*first, *sorted(others, key=natural_order)]
        self.ring = ring_of(variable_name("x", i) for i in range(len(self.names)))
        self.position = {name: i for i, name in enumerate(self.names)}

    def polynomial(self, e: Expression) -> Polynomial:
        dense = {}
        for monomial, c in e.terms.items():
            exponents = [0] * len(self.names)
            for name, power in monomial:
                exponents[self.position[name]] = power
            dense[tuple(exponents)] = c
        return self.ring.from_dict(dense)

    def expression(self, p: Polynomial) -> Expression:
        order = sorted(range(len(self.names)), key=self.names.__getitem__)
        shared: dict[tuple[str, int], tuple[str, int]] = {}

        def monomial(exponents: Sequence[Any]) -> Monomial:
            powers = ((self.names[i], int(exponents[i])) for i in order if exponents[i])
            return tuple(shared.setdefault(power, power) for power in powers)

        return Expression({monomial(p.monomial(k)): p.coefficient(k) for k in range(len(p))}, self.atoms)


def monomial_product(monomials: Iterable[Monomial]) -> Monomial:
    powers: dict[str, int] = {}
    for monomial in monomials:
        for name, e in monomial:
            powers[name] = powers.get(name, 0) + e
    return tuple(sorted(powers.items()))


def _height(e: Expression) -> int:
    return max((c.height_bits() for c in e.terms.values()), default=0)


def _monomials(variables: int, degree: int) -> float:
    """The number of monomials of at most this degree; infinity if that is huge."""
    return math.comb(variables + degree, degree) if min(variables, degree) <= 64 else math.inf


def _growth(e: Expression) -> float:
    """The most bits that one more factor of `e` adds to a coefficient, above and below the line together."""
    denominator = math.lcm(*(int(c.q) for c in e.terms.values()))
    return math.log2(sum(int((abs(c) * denominator).p) for c in e.terms.values()) * denominator)


def _check_expansion(count: float, bits: float, factors: int) -> None:
    """Of so many terms, each with a coefficient of so many bits, and so many different atoms."""
    limits.check(count, limits.TERMS, "the number of terms in this expansion")
    size = count * (bits + factors * _BITS_PER_FACTOR)
    limits.check(size, limits.EXPANSION_BITS, "the size of this expansion in bits")


def _reduced(e: Expression) -> Expression:
    """Undo a root or an absolute value that is raised high enough: sqrt(x)^3 is x*sqrt(x)."""
    periods = {name: atom.index or 2 for name, atom in e.atoms.items() if atom.kind in (ROOT, ABS)}
    high = [m for m in e.terms if any(power >= periods.get(name, math.inf) for name, power in m)] if periods else []
    if not high:
        return e
    summands = [Expression({m: e.terms[m] for m in e.terms.keys() - high}, e.atoms)]
    for monomial in high:
        left = ((name, power % periods[name] if name in periods else power) for name, power in monomial)
        term = Expression({tuple((name, power) for name, power in left if power): e.terms[monomial]}, e.atoms)
        for name, power in monomial:
            if name in periods and (whole := power // periods[name]):
                term = term * e.atoms[name].arguments[0] ** (2 * whole if e.atoms[name].kind == ABS else whole)
        summands.append(term)
    return total(summands)
