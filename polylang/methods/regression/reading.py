"""A problem as a fit: a loss of residuals, each of which is an offset plus the linear parameters times their columns.

Rows that differ only in their numbers are one `Group`. A formula equals its expression wherever that is defined, but
may be defined elsewhere too, where an atom has cancelled. So a bound on the fit holds for the problem, and a point
has to be checked against the problem itself.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple

from flint import fmpq

from polylang.algebra.intervals.bounds import Interval
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.notation import Monomial
from polylang.algebra.numbers.rationals import to_fraction
from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.expressions import scalars
from polylang.expressions.expression import (
    ABS,
    MAX,
    MIN,
    RECIPROCAL,
    ROOT,
    VARIABLE,
    Atom,
    Expression,
    constant,
    factors,
    of_atom,
    summands,
    total,
    variables_in,
)
from polylang.expressions.functions import FUNCTIONS
from polylang.expressions.sparse import Terms
from polylang.expressions.substitution import enclosed
from polylang.methods.regression.formulas import UNIT, Call, Data, Exact, Factor, Formula, Term, shortest
from polylang.model.findings import Box
from polylang.model.problem import Problem
from polylang.reductions.lowering.boxes import box_of

MOST_LINEAR, MOST_SEARCHED, MOST_SHAPES = 6, 6, 12
MOST_IN_A_NETWORK, MOST_LINKS = 30, 300  # parameters, and rows
_FEW_POWERS = 3
_LONGEST, _DEEPEST = 60, 8  # numbers in one formula; functions inside each other
_BRACKET, _OVER_PI = "", Fraction(22, 7)

Shape = tuple[Any, ...]
"""Of a sum: for each term, its factors with their powers' numerators and denominators. A factor is a parameter's name,
or a kind of function with the shape of its argument. It is plain data, so it is quick to compare."""
Reading = tuple[Shape, list[Exact]]
"""A shape, with the coefficient of each term before the numbers inside that term."""


class Loss(Enum):
    SQUARES = "least squares"
    ABSOLUTE = "least absolute values"
    LARGEST = "the least largest error"
    PLAIN = "a sum over rows"


class Row(NamedTuple):
    weight: fmpq
    residual: Expression


class Group(NamedTuple):
    weights: tuple[fmpq, ...]
    """Of each row's loss. They are positive."""
    formulas: tuple[Formula, ...]
    """The offset, and then each column."""


@dataclass(frozen=True)
class Model:
    """The goal is `constant` plus the loss; or, if `is_root`, that plus the square root of the loss."""

    loss: Loss
    constant: Expression
    is_root: bool
    linear: tuple[str, ...]
    searched: tuple[str, ...]
    bounds: tuple[Interval, ...]
    """Of all the `parameters`. They hold every feasible point, up to the periods of the `phases`."""
    groups: tuple[Group, ...]
    phases: tuple[str, ...]
    """Parameters that have no constraint, and in which the loss has the period 2*pi."""
    products: Mapping[str, str]
    """The linear parameters that stand for their products with these others."""

    def box(self, sides: Sequence[Enclosure]) -> Box | None:
        """In the problem's own variables, from a side for each parameter. None if a product's factor may be zero."""
        box = dict(zip(self.parameters, sides, strict=True))
        for name, factor in self.products.items():
            if box[factor].low <= 0 <= box[factor].high:
                return None
            corners = [a / b for a in (box[name].low, box[name].high) for b in (box[factor].low, box[factor].high)]
            box[name] = Enclosure(min(corners), max(corners))
        return box

    @property
    def parameters(self) -> tuple[str, ...]:
        return *self.linear, *self.searched

    @property
    def is_a_network(self) -> bool:
        """Whether it has so many searched parameters that its residuals had to be quadratic."""
        return len(self.searched) > MOST_SEARCHED

    @property
    def rows(self) -> int:
        return sum(len(group.weights) for group in self.groups)


def _apart(e: Expression) -> tuple[Expression, Expression]:
    """Its terms that have no variable, and the others."""
    numbers = {m: c for m, c in e.terms.items() if not any(of_atom(x, e.atoms[x]).variables for x, _ in m)}
    others = {m: c for m, c in e.terms.items() if m not in numbers}
    return Expression(numbers, e.atoms).pruned() if numbers else constant(0), Expression(others, e.atoms)


def _squares(goal: Expression) -> tuple[Expression, list[Row]] | None:
    """Its constant and its rows, if it was written as a sum of squares with positive rational weights."""
    numbers, rows = [constant(0)], list[Row]()
    for part, weight in summands(goal).items():
        if part.depth:
            (base, power), *others = factors(part).items()
            if others or power != 2 or weight < 0:
                return None
            rows.append(Row(fmpq(weight), base))
            continue
        number, rest = _apart(part.scaled(weight))
        numbers.append(number)
        for monomial, c in rest.terms.items():
            if c < 0 or any(power % 2 for _, power in monomial):
                return None
            rows.append(Row(c, Expression({tuple((name, power // 2) for name, power in monomial): UNIT}, part.atoms)))
    return total(numbers), rows


def _atoms_of(kind: str, e: Expression) -> list[tuple[fmpq, Atom]]:
    """Its terms but for the constant, if each is a positive multiple of one atom of that kind; else none."""
    terms = [(c, e.atoms[m[0][0]]) for m, c in e.terms.items() if len(m) == 1 and m[0][1] == 1 and c > 0]
    is_whole = len(terms) + (() in e.terms) == len(e.terms) and all(atom.kind == kind for _, atom in terms)
    return terms if is_whole else []


def _rows_of(goal: Expression) -> tuple[Loss, Expression, bool, list[Row]]:
    """The loss, the constant beside it, whether it is under a root, and its rows."""
    if squares := _squares(goal):
        return Loss.SQUARES, squares[0], False, squares[1]
    number = constant(goal.terms.get((), fmpq(0)))
    if sizes := _atoms_of(ABS, goal):
        return Loss.ABSOLUTE, number, False, [Row(c, atom.arguments[0]) for c, atom in sizes]
    is_a_norm = len(roots := _atoms_of(ROOT, goal)) == 1 and roots[0][1].index == 2
    squares = _squares(roots[0][1].arguments[0]) if is_a_norm else None
    if squares and (q := squares[0].rational) is not None and q >= 0:
        rows = [*squares[1], *[Row(q, constant(1))] * bool(q)]
        return Loss.SQUARES, number, True, [Row(weight * roots[0][0] ** 2, e) for weight, e in rows]
    if len(largest := _atoms_of(MAX, goal)) == 1 and (rows := _errors(*largest[0])):
        return Loss.LARGEST, number, False, rows
    parts = {part: fmpq(weight) for part, weight in summands(goal).items()}
    rows = [Row(UNIT, part.scaled(weight)) for part, weight in parts.items() if part.depth]
    for part, weight in parts.items():
        if not part.depth:
            rows += [Row(UNIT, Expression({m: c * weight}, part.atoms)) for m, c in part.terms.items()]
    return Loss.PLAIN, constant(0), False, rows


def _errors(weight: fmpq, largest: Atom) -> list[Row]:
    """The rows, if each argument of the maximum is an absolute value, or a number that is not negative."""
    rows = []
    for e in largest.arguments:
        if len(sizes := _atoms_of(ABS, e)) == len(e.terms) == 1:
            rows.append(Row(weight * sizes[0][0], sizes[0][1].arguments[0]))
        elif (q := e.rational) is not None and q >= 0:
            rows.append(Row(weight, e))
        else:
            return []
    return rows


def _linear_parameters(problem: Problem, rows: Sequence[Row]) -> dict[str, str | None]:
    """Some in which every residual is affine, all together. Those in the most terms are preferred.

    A free parameter b that only ever multiplies a linear one, as in a*(x + b), stands for that product. It maps to a.
    """
    curved, monomials = set[str](), Counter[Monomial]()
    for _, residual in rows:
        spend(3 * len(residual.terms))
        for monomial in residual.terms:
            monomials[tuple(power for power in monomial if power[0] in problem.index)] += 1
            for name, _ in monomial:
                curved.update(*(argument.atoms for argument in residual.atoms[name].arguments))
    uses = Counter[str]()
    for monomial, count in monomials.items():
        curved.update(name for name, power in monomial if power > 1)
        uses.update({name: count for name, _ in monomial})
    linear, constrained = dict[str, str | None](), variables_in(sign.expression for sign in problem.signs)
    for name in sorted(uses.keys() - curved, key=lambda name: (-uses[name], problem.index[name])):
        partners = {tuple(x for x, _ in monomial if x in linear) for monomial in monomials if (name, 1) in monomial}
        if partners == {()}:
            linear[name] = None
        elif len(partners) == 1 and len(own := partners.pop()) == 1:
            is_free = name not in constrained and len(linear) + 1 < len(problem.variables)
            linear |= {name: own[0]} if is_free and uses[name] < uses[own[0]] else {}
    return linear


def _require_short(size: int, most: int = _LONGEST) -> None:
    """A row is read as a tree, which may be far larger than its graph."""
    if size > most:
        raise Refusal("a row is too long for a fit")


class _Reader:
    """From expressions to their shapes and numbers. It reads each atom once."""

    def __init__(self, problem: Problem) -> None:
        self._atoms, self._constants = dict(problem.goal.atoms), dict[str, Expression]()
        self._powers: dict[str, tuple[Any, fmpq, list[Exact]]] = {}
        self._varying, self._growing = set[str](), set[str]()
        depths: dict[str, int] = {}
        for name, atom in self._atoms.items():
            depths[name] = 1 + max((depths.get(x, 0) for e in atom.arguments for x in e.used), default=0)
            _require_short(depths[name], _DEEPEST)
            if atom.kind == VARIABLE or any(not self._varying.isdisjoint(e.used) for e in atom.arguments):
                self._varying.add(name)

    def _as_power(self, name: str) -> tuple[Any, fmpq, list[Exact]]:
        """An atom as the power of a factor, with that factor's numbers."""
        if name in self._powers:
            return self._powers[name]
        if (atom := self._atoms[name]).kind == VARIABLE:
            return name, UNIT, []
        kind, power, arguments = _BRACKET, UNIT, atom.arguments
        if atom.kind in (ROOT, RECIPROCAL):
            power = fmpq(1, atom.index) if atom.kind == ROOT else -UNIT
        elif atom.kind in (MIN, MAX) and len(arguments) == 2:
            distance = scalars.absolute(arguments[0] - arguments[1]).scaled(1 if atom.kind == MAX else -1)
            arguments = ((arguments[0] + arguments[1] + distance).scaled(UNIT / 2),)
            self._atoms |= (new := {x: each for x, each in arguments[0].atoms.items() if x not in self._atoms})
            self._varying |= {x for x, each in new.items() if any(e.pruned().variables for e in each.arguments)}
        elif atom.kind == ABS or atom.kind in FUNCTIONS:
            kind = atom.kind
        else:
            raise Refusal(f"a row of a fit can't have `{atom.kind}` in this way")
        if kind == _BRACKET and (inner := arguments[0].as_atom) and (own := self._as_power(inner))[1] == 1:
            self._powers[name] = own[0], power, own[2]
        else:
            shape, numbers = self.typed(arguments[0])
            self._powers[name] = (kind, shape), power, numbers
        return self._powers[name]

    def find_growth(self, rows: Iterable[Row], bounds: Mapping[str, Interval]) -> None:
        """Note the parameters that are never negative, and whose powers are the data, as in a*b^x."""
        powers: dict[str, set[fmpq]] = {}
        for name, k in {power for _, residual in rows for monomial in residual.terms for power in monomial}:
            if name in self._varying and isinstance((own := self._as_power(name))[0], str):
                powers.setdefault(own[0], set()).add(own[1] * k)
        for name, own_powers in powers.items():
            is_signed = bounds[name].low >= 0 or any(p.q % 2 == 0 for p in own_powers)
            if len(own_powers) > _FEW_POWERS and is_signed and bounds[name].high > 0:
                self._growing.add(name)

    def _as_growth(self, factor: Any, p: fmpq, numbers: list[Exact], k: int) -> tuple[Any, fmpq, list[Exact], int]:
        """Such a power is exp(x*log(b)). That leaves out b = 0, to which a bound extends by continuity."""
        if not (isinstance(factor, str) and factor in self._growing):
            return factor, p, numbers, k
        logarithm = "log", (((factor, 1, 1),),)
        return ("exp", (((logarithm, 1, 1),),)), UNIT, [p * k, UNIT], 1

    def _coefficient(self, terms: Terms) -> Exact:
        """Equal constants are one object."""
        if terms.keys() == {()}:
            return terms[()]
        needed = dict[str, Atom]()
        for name in sorted({name for monomial in terms for name, _ in monomial}):
            needed.update({x: atom for e in self._atoms[name].arguments for x, atom in e.atoms.items()})
            needed[name] = self._atoms[name]
        e = Expression(terms, needed).pruned()
        return self._constants.setdefault(e.key, e)

    def expanded(self, terms: Terms) -> Reading:
        _require_short(len(terms))
        spend(10 + 12 * len(terms))
        gathered: dict[Monomial, dict[Monomial, fmpq]] = {}
        for monomial, c in terms.items():
            varying = tuple(power for power in monomial if power[0] in self._varying)
            gathered.setdefault(varying, {})[tuple(power for power in monomial if power not in varying)] = c
        shape, numbers = [], list[Exact]()
        for monomial, coefficient in gathered.items():
            powers = [self._as_growth(*self._as_power(name), k) for name, k in monomial]
            powers.sort(key=lambda power: power[0] if isinstance(power[0], str) else "~" + power[0][0])
            shape.append(tuple((factor, int((p * k).p), int((p * k).q)) for factor, p, _, k in powers))
            numbers += [self._coefficient(coefficient), *(x for _, _, inside, _ in powers for x in inside)]
            _require_short(len(numbers))
        return tuple(shape), numbers

    def typed(self, e: Expression) -> Reading:
        """Products of sums stay as they were written, since their enclosures are narrower."""
        if not e.depth:
            return self.expanded(e.terms)
        _require_short(e.depth, _DEEPEST)
        shape, numbers, rest = list[Any](), list[Exact](), list[Expression]()
        for part, weight in summands(e).items():
            powers = factors(part) if part.depth else {}
            if not powers or not all(factor.used <= self._atoms.keys() for factor in powers):
                rest.append(part.scaled(weight))
                continue
            inner = [(self.typed(factor), k) for factor, k in powers.items()]
            shape.append(tuple(((_BRACKET, own), k, 1) for (own, _), k in inner))
            numbers += [fmpq(weight), *(x for (_, inside), _ in inner for x in inside)]
            _require_short(len(numbers))
        own, inside = self.expanded(reduce(Expression.__add__, rest).terms) if rest else ((), [])
        return (*shape, *own), [*numbers, *inside]

    def row(self, residual: Expression, linear: Sequence[str]) -> Reading:
        """The shapes of the offset and of each column."""
        if not residual.depth or linear:
            columns: dict[str | None, dict[Monomial, fmpq]] = {name: {} for name in (None, *linear)}
            for monomial, c in residual.terms.items():
                own = next((name for name in reversed(linear) if (name, 1) in monomial), None)
                columns[own][tuple(power for power in monomial if power[0] not in columns)] = c
            readings = list(map(self.expanded, columns.values()))
        else:
            readings = [self.typed(residual)]
        return tuple(shape for shape, _ in readings), [x for _, numbers in readings for x in numbers]


def _formula(shape: Shape, columns: Iterator[Data]) -> Formula:
    """It takes its data from the columns, in the order of a `Reading`."""
    terms = []
    for powers in shape:
        term = Term(next(columns))
        for factor, p, q in powers:
            term = term.times(_power(factor, fmpq(p, q), columns))
        terms.append(term)
    return Formula(tuple(terms))


def _power(factor: Any, power: fmpq, columns: Iterator[Data]) -> Term:
    if isinstance(factor, str):
        return Term((UNIT,), ((factor, power),))
    kind, argument = factor[0], _formula(factor[1], columns)
    argument = argument if kind == "exp" else argument.factored()
    if kind == _BRACKET and len(argument.terms) == 1 and power.q == 1 and 0 < power <= _DEEPEST:
        return reduce(Term.times, argument.terms * int(power))
    own: Factor = argument if kind == _BRACKET else Call(kind, argument)
    return Term((UNIT,), ((own, power),))


def _groups(reader: _Reader, rows: Iterable[Row], linear: Sequence[str], most: int) -> Iterator[Group]:
    """The largest first."""
    alike = dict[Shape, list[list[Any]]]()
    for weight, residual in rows:
        shapes, numbers = reader.row(residual, linear)
        alike.setdefault(shapes, []).append([weight, *numbers])
        if len(alike) > most:
            raise Refusal(f"its rows have more than {most} shapes")
    for shapes, table in sorted(alike.items(), key=lambda pair: -len(pair[1])):
        weights, *data = zip(*table, strict=True)
        columns = map(shortest, data)
        yield Group(weights, tuple(_formula(shape, columns) for shape in shapes))


def _bounds(problem: Problem) -> dict[str, Interval]:
    """Those that the polynomial constraints imply, and those such as 2*pi, rounded outwards."""
    bounds = dict(problem.bounds or {})
    for name, (low, high) in box_of(problem)[0].items() if bounds else ():
        if low and low.atoms:
            bounds[name] = bounds[name].meet(Interval(low=to_fraction(enclosed(low, {}, 64).low)))
        if high and high.atoms:
            bounds[name] = bounds[name].meet(Interval(high=to_fraction(enclosed(high, {}, 64).high)))
    if not bounds or any(ends.low >= ends.high for ends in bounds.values()):
        raise Refusal("the constraints leave a parameter no room")
    return bounds


def _is_a_phase(name: str, problem: Problem, rows: Sequence[Row]) -> bool:
    """Whether the parameter is only ever a term by itself in a sine or a cosine.

    Atoms that have cancelled count too, since the domain must have the period as well.
    """
    uses = [
        atom.kind in ("sin", "cos") and monomial == ((name, 1),) and abs(c) == 1
        for atom in problem.atoms.values()
        for argument in atom.arguments
        for monomial, c in argument.terms.items()
        if name in dict(monomial)
    ]
    return bool(uses) and all(uses) and not any(name in residual.used for _, residual in rows)


def model_of(problem: Problem, fewest_rows: int = 0) -> Model:
    """The problem as a fit. Its constraints count only by the bounds that they imply."""
    if len(problem.variables) > MOST_IN_A_NETWORK:
        raise Refusal(f"it has more than {MOST_IN_A_NETWORK} parameters")
    loss, number, is_root, rows = _rows_of(problem.goal)
    if len(rows) < fewest_rows:
        raise Refusal("it has too few rows")
    linear = {} if loss == Loss.PLAIN else _linear_parameters(problem, rows)
    if len(linear) == len(problem.variables):
        raise Refusal("all its parameters enter linearly")
    if is_large := len(linear) > MOST_LINEAR or len(problem.variables) - len(linear) > MOST_SEARCHED:
        is_quadratic = all(e.degree <= 2 and e.used <= problem.index.keys() for _, e in rows)
        if not (loss == Loss.SQUARES and is_quadratic and len(rows) <= MOST_LINKS):
            raise Refusal(f"it takes {MOST_LINEAR} parameters that enter linearly, and {MOST_SEARCHED} others")
        linear = {}
    searched, bounds = [name for name in problem.variables if name not in linear], _bounds(problem)
    if is_large and not all(ends.is_bounded for ends in bounds.values()):
        raise Refusal("so many parameters need bounds")
    (reader := _Reader(problem)).find_growth(rows if linear else (), bounds)
    groups = tuple(_groups(reader, rows, list(linear), MOST_LINKS if is_large else MOST_SHAPES))
    constrained = variables_in(sign.expression for sign in problem.signs)
    has_waves = any(atom.kind in ("sin", "cos") for atom in problem.atoms.values())
    phases = [name for name in searched if has_waves and name not in constrained and _is_a_phase(name, problem, rows)]
    bounds |= dict.fromkeys(phases, Interval(-_OVER_PI, _OVER_PI))
    ends = tuple(bounds[name] for name in (*linear, *searched))
    products = {name: factor for name, factor in linear.items() if factor}
    return Model(loss, number, is_root, tuple(linear), tuple(searched), ends, groups, tuple(phases), products)
