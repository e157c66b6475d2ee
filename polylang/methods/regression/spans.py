"""Other columns that span the same space, written so that nothing cancels where the fit's own columns become dependent.

As b nears 0, exp(-b*x) nears the constant column. Its difference from its value in one row is small, but once that is
written as a product, its scale can be divided out. The same goes for two exponentials whose rates meet. Every step
here is an identity in exact arithmetic.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from itertools import combinations
from typing import NamedTuple

from flint import fmpq

from polylang.expressions import scalars
from polylang.methods.regression.formulas import (
    LOG_OF_ONE_PLUS,
    UNIT,
    ZEROS,
    Between,
    Call,
    Data,
    ExpDifference,
    Factor,
    Formula,
    Gap,
    Term,
    added,
    arguments_of,
    as_exact,
    as_expression,
    inverted,
    multiplied,
)
from polylang.methods.regression.reading import Loss, Model
from polylang.methods.regression.table import enclosed

_ZERO, _ONE = Formula(), Formula((Term((UNIT,)),))
_HIGHEST_EXPANDED = 4

Column = list[Formula]
"""A formula for each group."""
Exponential = list[tuple[Formula, Data]]
"""A column that is data times an exponential: for each group, the exponent and the data."""


class Span(NamedTuple):
    """With some coefficients, the offset and the columns give each residual that the fit's own do."""

    formulas: list[Column]
    """The offset first."""
    changed: frozenset[int] = frozenset()
    """The places of the columns whose coefficients are no longer the linear parameters, and so have no bounds."""
    divisors: Column | None = None
    """If the rows have yet to be divided by these."""


def _split_logarithm(factor: Factor) -> Factor:
    """log(x/b) is log(x) - log(b), for positive data x. Any other factor stays as it is."""
    if not (isinstance(factor, Call) and factor.kind == "log" and len(factor.argument.terms) == 1):
        return factor
    [(data, powers)] = factor.argument.terms
    if len(powers) != 1 or abs(powers[0][1]) != 1 or not all(isinstance(x, fmpq) and x > 0 for x in data):
        return factor
    if not isinstance(powers[0][0], str) or factor.argument == Formula.of(powers[0][0]):
        return factor
    logarithms = tuple(as_exact(scalars.elementary("log", as_expression(x))) for x in data)
    return _ONE.scaled(logarithms) + Formula.of(Call("log", Formula.of(powers[0][0]))).scaled((powers[0][1],))


def _expanded(formula: Formula) -> Formula:
    """With its small products of sums multiplied out."""
    total = _ZERO
    for data, factors in formula.terms:
        product = Formula((Term(data),))
        for factor, p in ((_split_logarithm(factor), p) for factor, p in factors):
            is_a_sum = isinstance(factor, Formula) and p.q == 1 and 0 < p <= _HIGHEST_EXPANDED
            for _ in range(int(p) if is_a_sum else 1):
                product *= _expanded(factor) if isinstance(factor, Formula) and is_a_sum else Formula.of(factor, p)
        total += product
    return total


def _exponent(term: Term) -> tuple[Formula, Term]:
    """The argument of its exponentials taken as one, and the rest of the term."""
    exponent, others = _ZERO, []
    for factor, p in term.factors:
        if isinstance(factor, Call) and factor.kind == "exp":
            exponent += _expanded(factor.argument).scaled((p,))
        else:
            others.append((factor, p))
    return exponent, Term(term.data, tuple(others))


def _exp(exponent: Formula) -> Formula:
    return Formula.of(Call("exp", exponent)) if exponent.terms else _ONE


def _about_one(factor: Factor) -> Formula:
    """log(b) is log(1 + (b - 1)), whose scale is that of b - 1. Any other factor stays as it is."""
    names = [x for x in factor.argument.factors() if isinstance(x, str)] if isinstance(factor, Call) else []
    if not names or factor != Call("log", Formula.of(names[0])):
        return Formula.of(factor)
    return Formula.of(Call(LOG_OF_ONE_PLUS, Formula.of(Gap(Formula.of(names[0]) - _ONE))))


def _exp_difference(first: Formula, second: Formula) -> Formula:
    gap = first - second
    if len(gap.terms) == 2 and added(gap.terms[0].data, gap.terms[1].data) == ZEROS:
        (data, one), (_, other) = sorted(gap.terms, key=lambda term: str(term.factors))
        if all(isinstance(factor, str) and p.q == 1 for factor, p in (*one, *other)):
            gap = Formula.of(Gap(Formula((Term((UNIT,), one), Term((-UNIT,), other))))).scaled(data)
    if len(gap.terms) == 1 and len(powers := gap.terms[0].factors) == 1 and powers[0][1] == 1:
        gap = _about_one(powers[0][0]).scaled(gap.terms[0].data)
    return Formula.of(ExpDifference(first, second, gap)) if gap.terms else _ZERO


def _normal(formula: Formula) -> Formula:
    """Each term has one exponential, or none if that can go into its denominator with the term's data.

    So x/(k + x) is 1/(k/x + 1), in which x occurs once.
    """
    total = _ZERO
    for term in formula.terms:
        exponent, (data, factors) = _exponent(term)
        factors = tuple((_normal_factor(factor), p) for factor, p in factors)
        divisors = [factor for factor, p in factors if isinstance(factor, Formula) and p == -1]
        if divisors and (inverse := inverted(data)):
            divisor = _normal(divisors[0].scaled(inverse) * _exp(_ZERO - exponent))
            factors = tuple((divisor if factor is divisors[0] else factor, p) for factor, p in factors)
            data, exponent = (UNIT,), _ZERO
        total += Formula((Term(data, factors),)) * _exp(exponent)
    return total


def _normal_factor(factor: Factor) -> Factor:
    if isinstance(factor, Call):
        return Call(factor.kind, _normal(factor.argument))
    return _normal(factor) if isinstance(factor, Formula) else factor


def _outline(term: Term) -> list[tuple[str, fmpq]]:
    """Its factors without their insides, but for its exponential."""
    kinds = ((x if isinstance(x, str) else f"{x.kind}()" if isinstance(x, Call) else "()", p) for x, p in term.factors)
    return [pair for pair in kinds if pair[0] != "exp()"]


def _without_cancelling(formula: Formula) -> Formula:
    """Two terms that differ only in their signs and their exponentials, as in 1 - exp(-b*x), become one product."""
    for (i, first), (j, second) in combinations(enumerate(formula.terms), 2):
        (one, rest), (other, opposite) = _exponent(first), _exponent(second)
        if rest.factors == opposite.factors and added(rest.data, opposite.data) == ZEROS:
            others = Formula(tuple(term for k, term in enumerate(formula.terms) if k not in (i, j)))
            return _without_cancelling(others) + Formula((rest,)) * _exp_difference(one, other)
    return formula


def _factor_difference(own: Factor, other: Factor, p: fmpq) -> Formula:
    """Of their powers, which have one outline."""
    if own == other:
        return _ZERO
    if isinstance(own, Formula) and isinstance(other, Formula):
        is_never_negative = all(map(_is_a_square, (*own.terms, *other.terms)))
        if p == fmpq(1, 2) and is_never_negative:
            return _difference(own, other) * Formula.of(Formula.of(own, p) + Formula.of(other, p), -UNIT)
        if p.q == 1 and abs(p) <= _HIGHEST_EXPANDED:
            powers = range(int(p)) if p > 0 else range(int(p), 0)
            terms = (_ONE * Formula.of(own, fmpq(k)) * Formula.of(other, p - 1 - k) for k in powers)
            return (_difference(own, other) * reduce(Formula.__add__, terms)).scaled((p / abs(p),))
    if isinstance(own, Call) and isinstance(other, Call) and p == 1:
        gap = _difference(own.argument, other.argument)
        if own.kind == "log":
            return Formula.of(Call(LOG_OF_ONE_PLUS, gap * Formula.of(other.argument, -UNIT)))
        if own.kind in ("sin", "cos"):
            half, (slope, sign) = (UNIT / 2,), ("cos", 2) if own.kind == "sin" else ("sin", -2)
            mean = Formula.of(Call(slope, (own.argument + other.argument).scaled(half)))
            return (mean * Formula.of(Call("sin", gap.scaled(half)))).scaled((fmpq(sign),))
    return Formula.of(own, p) - Formula.of(other, p)


def _is_a_square(term: Term) -> bool:
    is_even = all(p.q == 1 and p.p % 2 == 0 for _, p in term.factors)
    return is_even and all(isinstance(x, fmpq) and x >= 0 for x in term.data)


def _term_difference(own: Term, other: Term) -> Formula:
    """One factor after another changes from the first term's to the second's."""
    (exponent, own), (other_exponent, other) = _exponent(own), _exponent(other)
    total = Formula((own,)) - Formula((Term(other.data, own.factors),))
    for k, ((factor, p), (other_factor, _)) in enumerate(zip(own.factors, other.factors, strict=True)):
        rest = Formula((Term(other.data, other.factors[:k]),)) * Formula((Term((UNIT,), own.factors[k + 1 :]),))
        total += rest * _factor_difference(factor, other_factor, p)
    return total * _exp(exponent) + Formula((other,)) * _exp_difference(exponent, other_exponent)


def _difference(formula: Formula, reference: Formula) -> Formula:
    """Of two in normal form. Their terms are paired by outline, first of all those with alike exponents."""

    def monomials(term: Term) -> list[list[tuple[str, fmpq]]]:
        return sorted(map(_outline, _exponent(term)[0].terms))

    own, others, total = list(formula.terms), list(reference.terms), _ZERO
    for is_strict in (True, False):
        for term in list(own):
            alike = [x for x in others if _outline(x) == _outline(term)]
            if alike := [x for x in alike if not is_strict or monomials(x) == monomials(term)]:
                total += _term_difference(term, alike[0])
                own.remove(term)
                others.remove(alike[0])
    return total + Formula(tuple(own)) - Formula(tuple(others))


def _with_a_constant_column(span: Span) -> Iterator[tuple[Span, int, list[Data]]]:
    """The span with some column that has no parameter, its place, and its data. It may be the sum of two columns."""
    columns = list(enumerate(span.formulas))[1:]
    sums = [
        (j, [a + b for a, b in zip(first, second, strict=True)], {i})
        for (i, first), (j, second) in combinations(columns, 2)
    ]
    for j, column, changed in [*((j, column, set[int]()) for j, column in columns), *sums]:
        data = [own for formula in column if (own := formula.as_data)]
        if len(data) == len(column) and inverted(data[0]):
            formulas = [*span.formulas[:j], column, *span.formulas[j + 1 :]]
            yield Span(formulas, span.changed | {j, *changed}), j, data


def _terms_within(formula: Formula) -> list[Term]:
    """Its terms and those inside its factors, from the outside in."""
    parts = (formula, *(inner for factor in formula.factors() for inner in arguments_of(factor)))
    return [term for part in parts for term in part.terms]


def _varying_data(formula: Formula) -> list[Data]:
    """Those that differ from row to row, from the outside in."""
    return [term.data for term in _terms_within(formula) if len(term.data) > 1]


def _middle_row(formula: Formula) -> int:
    """By its innermost data. Where the curve has a step at that row, the column is far from constant anyway."""
    order = enclosed((_varying_data(formula) or [ZEROS])[-1]).low.argsort(kind="stable")
    return int(order[len(order) // 2])


def _less_one_row(span: Span) -> Span | None:
    """If a column is constant, every other formula less the multiple of it that makes its middle row zero."""
    candidates = sorted(_with_a_constant_column(span), key=lambda found: len(found[2][0]))
    if not candidates:
        return None
    span, place, constants = candidates[0]
    inverses = [inverted(data) for data in constants]

    def reduced(column: Column) -> Column:
        assert inverses[0]
        if all(formula.as_data for formula in column):
            return column
        reference = _normal(column[0].scaled(inverses[0]).row(_middle_row(column[0])))
        return [
            _difference(_normal(formula.scaled(inverse)), reference).scaled(data)
            if inverse
            else _normal(formula) - reference.scaled(data)
            for formula, data, inverse in zip(column, constants, inverses, strict=True)
        ]

    return span._replace(formulas=[x if j == place else reduced(x) for j, x in enumerate(span.formulas)])


def _as_exponential(column: Column) -> Exponential | None:
    """The column as an exponential, if it is one, and its exponent is not always zero."""
    parts = [_exponent(formula.terms[0]) if formula.terms else (_ZERO, Term(ZEROS)) for formula in column]
    is_plain = all(len(formula.terms) <= 1 for formula in column) and not any(rest.factors for _, rest in parts)
    return [(exponent, rest.data) for exponent, rest in parts] if is_plain and parts[0][0].terms else None


def _outermost_rows(exponents: Sequence[Formula]) -> list[tuple[int, int]]:
    """The group and the row in which the exponent's data are least, and greatest. Far out, one of them dominates."""
    places = []
    for group, exponent in enumerate(exponents):
        alike = [term.data for term in exponent.terms if _outline(term) == _outline(exponents[0].terms[0])]
        data = enclosed((_varying_data(exponent) or alike or [ZEROS])[0]).low
        places += [(data[i], group, int(i)) for i in (data.argmin(), data.argmax())]
    return [min(places)[1:], max(places)[1:]]


def _less_the_one_before(own: Exponential, before: Exponential, group: int, row: int) -> Column | None:
    """A combination of two exponential columns that is zero in that row, if they share their data or exponents."""
    if not before:
        return None
    pairs = list(zip(own, before, strict=True))
    if all(data == other for (_, data), (_, other) in pairs):
        return [_exp_difference(a, b).scaled(data) for (a, data), (b, _) in pairs]
    first, second = ((data[row % len(data)],) for _, data in pairs[group])
    if all(a == b or data == ZEROS for (a, data), (b, _) in pairs) and inverted(second):
        return [
            _exp(b) * (_ONE.scaled(data).scaled(second) - _ONE.scaled(other).scaled(first))
            for (_, data), (b, other) in pairs
        ]
    return None


def _of_exponentials(span: Span) -> Iterator[Span]:
    """Each exponential column is divided by its entry in an outermost row, and then less the one before it."""
    found = {j: parts for j, column in enumerate(span.formulas) if j and (parts := _as_exponential(column))}
    if not found:
        return
    first = found[min(found)]
    is_nested = any(not isinstance(x, str) and not _is_a_logarithm(x) for x in first[0][0].factors())
    for group, row in _outermost_rows([exponent for exponent, _ in first]) * (is_nested or len(found) > 1):
        formulas, before = list(span.formulas), Exponential()
        for j, parts in found.items():
            reference = _normal(parts[group][0].row(row))
            own = [(_difference(_normal(exponent), reference), data) for exponent, data in parts]
            formulas[j] = [_exp(exponent).scaled(data) for exponent, data in own]
            formulas[j] = _less_the_one_before(own, before, group, row) or formulas[j]
            before = own
        yield Span(formulas, frozenset(found))


def _is_a_logarithm(factor: Factor) -> bool:
    return isinstance(factor, Call) and factor.kind == "log"


def _confluent(span: Span) -> Iterator[Span]:
    """Where the rates of several exponentials near zero beside a constant column, they span nearly the polynomials.

    The k-th divided difference of exp(t*x) in t is x^k*exp(s*x)/k!, for some s between the rates.
    """
    constants = [j for j, column in enumerate(span.formulas) if j and all(formula == _ONE for formula in column)]
    found = {j: parts for j, column in enumerate(span.formulas) if j and (parts := _as_exponential(column))}
    if not constants or len(found) < 2:
        return
    formulas, rates = [list(column) for column in span.formulas], set[tuple[int, tuple[tuple[Factor, fmpq], ...]]]()
    for group, pairs in enumerate(zip(*found.values(), strict=True)):
        terms = [exponent.terms or (Term(ZEROS),) for exponent, _ in pairs]
        if any(len(own) > 1 or own[0].data != terms[0][0].data for own in terms) or any(x != (UNIT,) for _, x in pairs):
            return
        rates |= {(k, own[0].factors) for k, own in enumerate(terms) if own[0].data != ZEROS}
        between, power = Formula.of(Between((_ONE, *(_exp(exponent) for exponent, _ in pairs)))), terms[0][0].data
        for j in found:
            formulas[j][group], power = between.scaled(power), multiplied(power, terms[0][0].data)
    if len(rates) == len(found) and all(isinstance(x, str) for _, factors in rates for x, _ in factors):
        yield Span(formulas, frozenset({*constants, *found}))


def _about_its_pole(formula: Formula) -> Formula:
    """1 + c*exp(u) in a denominator becomes (c + 1) + c*(exp(u) - 1). At c = -1 and u = 0 it vanishes in every row."""

    def shifted(factor: Factor, p: fmpq) -> Factor:
        if not (isinstance(factor, Formula) and p < 0 and len(factor.terms) == 2 and _ONE.terms[0] in factor.terms):
            return factor
        exponent, rest = _exponent((factor - _ONE).terms[0])
        if rest.data != (UNIT,) or len(rest.factors) != 1 or not isinstance(rest.factors[0][0], str):
            return factor
        gap = Formula.of(Gap(Formula((rest, *_ONE.terms))))
        return gap + Formula((rest,)) * _exp_difference(exponent, _ZERO) if rest.factors[0][1] == 1 else factor

    return Formula(tuple(Term(data, tuple((shifted(x, p), p) for x, p in own)) for data, own in formula.terms))


def _waves_apart(formula: Formula) -> Iterator[tuple[Formula, Formula]]:
    """Pairs whose products add up to it. The first of each is a monomial, perhaps times a function of a phase.

    It is the same in every row, so that it can become part of a column's coefficient.
    """
    for data, factors in formula.terms:
        shared = Formula((Term((UNIT,), tuple((x, p) for x, p in factors if isinstance(x, str))),))
        others = [(x, p) for x, p in factors if not isinstance(x, str)]
        waves = [x for x, p in others if isinstance(x, Call) and x.kind in ("sin", "cos") and p == 1]
        terms = _expanded(waves[0].argument).terms if waves else ()
        phase = Formula(tuple(term for term in terms if term.factors and not _varying_data(Formula((term,)))))
        if not phase.terms:
            yield shared, Formula((Term(data, tuple(others)),))
            continue
        rest, angle = Formula((Term(data, tuple(x for x in others if x[0] is not waves[0])),)), Formula(terms) - phase
        sine = Formula.of(Call("sin", angle)) if angle.terms else _ZERO
        cosine = Formula.of(Call("cos", angle)) if angle.terms else _ONE
        beside_cosine, beside_sine = (sine, cosine) if waves[0].kind == "sin" else (cosine, _ZERO - sine)
        yield shared * Formula.of(Call("cos", phase)), rest * beside_cosine
        yield shared * Formula.of(Call("sin", phase)), rest * beside_sine


def _lifted(span: Span) -> Span | None:
    """A larger span, in which each part of a column that has its own factor of parameters is a column by itself.

    So a*sin(b*x + c) becomes a sine and a cosine of b*x, with no c.
    """
    formulas, changed = list(span.formulas), set[int]()
    for j, column in enumerate(span.formulas):
        parts: dict[Formula, Column] = {}
        for group, formula in enumerate(column if j else ()):
            for shared, own in _waves_apart(formula):
                parts.setdefault(shared, [_ZERO] * len(column))[group] += own
        if len(parts) == 2:
            formulas[j], other = parts.values()
            changed |= {j, len(formulas)}
            formulas.append(other)
    return Span(formulas, frozenset(changed)) if 0 < len(changed) <= 2 else None


def _cleared(span: Span) -> Span:
    """Each row times its denominator. That has no pole, and says that at a pole the numerator must vanish too."""
    divisors = []
    for formulas in zip(*span.formulas, strict=True):
        powers = (power for formula in formulas for term in formula.terms for power in term.factors)
        divisors.append(next((Formula.of(x) for x, p in powers if isinstance(x, Formula) and p == -1), _ONE))
    products = [[_normal(a * b) for a, b in zip(column, divisors, strict=True)] for column in span.formulas]
    return Span(products, divisors=list(map(_normal, divisors)))


def _may_have_poles(model: Model) -> bool:
    """Whether a divisor has a term with a parameter that may be negative."""
    signed = [name for name, ends in zip(model.parameters, model.bounds, strict=True) if ends.low < 0]
    powers = [power for formula in model.groups[0].formulas for term in formula.terms for power in term.factors]
    terms = [term for factor, p in powers if isinstance(factor, Formula) and p < 0 for term in factor.terms]
    return any(x in signed and p.p % 2 for term in terms for x, p in term.factors)


def slopes_of(model: Model) -> list[Column]:
    """The rows' derivatives along each searched parameter, if their only functions are exp and log.

    They must have a pole where the rows' domain ends. So a power such as (b - x)^(3/2) rules them out too.
    """
    formulas = [_normal(group.formulas[0]) for group in model.groups]
    if not all(x.kind in ("exp", "log") for formula in formulas for x in formula.factors() if isinstance(x, Call)):
        return []
    powers = (power for formula in formulas for term in _terms_within(formula) for power in term.factors)
    if any(p > 1 and p.q % 2 == 0 and not isinstance(factor, str) for factor, p in powers):
        return []
    return [[_normal(_derivative(formula, name)) for formula in formulas] for name in model.searched]


def _derivative(formula: Formula, name: str) -> Formula:
    total = _ZERO
    for data, factors in formula.terms:
        for factor, p in factors:
            if isinstance(factor, Call):
                outer = Formula.of(factor) if factor.kind == "exp" else Formula.of(factor.argument, -UNIT)
                inner = outer * _derivative(factor.argument, name)
            else:
                inner = _derivative(factor, name) if isinstance(factor, Formula) else _ONE if factor == name else _ZERO
            total += (Formula((Term(data, factors),)) * Formula.of(factor, -UNIT) * inner).scaled((p,))
    return total


def spans_of(model: Model) -> list[Span]:
    """The fit's own columns first."""
    typed = Span([list(column) for column in zip(*(group.formulas for group in model.groups), strict=True)])
    normal = _each(_normal, typed)
    spans = [_each(_without_cancelling, normal), *_of_exponentials(normal), *_confluent(normal)]
    if model.loss != Loss.PLAIN and _may_have_poles(model):
        spans += [shifted] if (shifted := _each(_about_its_pole, normal)) != normal else [_cleared(typed)]
    if lifted := _lifted(typed):
        return [*spans, _less_one_row(lifted) or _each(_normal, lifted)]
    return [*spans, *filter(None, [_less_one_row(typed)])]


def _each(change: Callable[[Formula], Formula], span: Span) -> Span:
    return span._replace(formulas=[list(map(change, column)) for column in span.formulas])
