"""Multivariate polynomials over the rationals: the helpers that FLINT lacks.

A variable is its name. Names are plain ASCII of one width (see `variable_name`), so that a polynomial prints in
msolve's syntax and moves between rings by name.
"""

from __future__ import annotations

import copyreg
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import compress
from typing import Any

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly, fmpz, fmpz_mpoly, fmpz_mpoly_ctx

from polylang import limits
from polylang.algebra import prices
from polylang.algebra.numbers.notation import Exponents, Monomial, sum_text
from polylang.algebra.numbers.rationals import common_measure, to_fmpq
from polylang.errors import Refusal
from polylang.execution.work import spend

Polynomial = fmpq_mpoly
Ring = fmpq_mpoly_ctx


def variable_name(prefix: str, number: int) -> str:
    return f"{prefix}{number:05d}"


def ring_of(names: Iterable[str]) -> Ring:
    listed = tuple(names)
    if len(listed) > limits.RING_VARIABLES:
        raise Refusal(f"polynomial algebra takes at most {limits.RING_VARIABLES:,} variables")
    assert len(set(listed)) == len(listed), "FLINT would take two variables of one name for the same"
    return Ring.get(listed, "degrevlex")


def fresh_names(ring: Ring, prefix: str, count: int) -> list[str]:
    """Names that the ring doesn't have."""
    first = 1 + max((int(name[1:]) for name in ring.names() if name[0] == prefix), default=-1)
    return [variable_name(prefix, first + i) for i in range(count)]


def generator(ring: Ring, name: str) -> Polynomial:
    return ring.gen(ring.variable_to_index(name))


def moved(polynomials: Iterable[Polynomial], ring: Ring) -> list[Polynomial]:
    """The same polynomials in another ring, which must have every variable that they use."""
    return [p.project_to_context(ring) for p in polynomials]


def degrees(p: Polynomial) -> dict[str, int]:
    """The degree in each variable that occurs."""
    names = p.context().names()
    spend(3 + len(names) * (0.5 + len(p) / 500))
    return {name: int(d) for name, d in zip(names, p.degrees(), strict=True) if d > 0}


def degree(p: Polynomial) -> int:
    return int(p.total_degree())


def _spend_on_terms(p: Polynomial) -> None:
    """The price includes what a caller usually does with each term."""
    spend(5 + len(p) * (3 + 0.4 * p.context().nvars()))


def terms(p: Polynomial) -> Iterator[tuple[Exponents, fmpq]]:
    _spend_on_terms(p)
    for exponents, coefficient in p.terms():
        yield tuple(map(int, exponents)), coefficient


def sparse_terms(p: Polynomial) -> dict[Monomial, fmpq]:
    """Each monomial has only the variables that occur in it, in the ring's order."""
    _spend_on_terms(p)
    names = p.context().names()
    return {tuple((x, int(e)) for x, e in compress(zip(names, m, strict=True), m)): c for m, c in p.terms()}


def from_sparse_terms(ring: Ring, table: Mapping[Monomial, fmpq], position: Mapping[str, int]) -> Polynomial:
    """`position` has the place in the ring of each name."""
    dense = {}
    for monomial, c in table.items():
        exponents = [0] * ring.nvars()
        for name, power in monomial:
            exponents[position[name]] = power
        dense[tuple(exponents)] = c
    return ring.from_dict(dense)


def constant_term(p: Polynomial) -> fmpq:
    if p.is_constant():
        return p.leading_coefficient()
    return p[(0,) * p.context().nvars()]


def total(ring: Ring, polynomials: Iterable[Polynomial]) -> Polynomial:
    return sum(polynomials, ring.constant(0))


def product(ring: Ring, polynomials: Iterable[Polynomial]) -> Polynomial:
    result = ring.constant(1)
    for p in polynomials:
        spend(2 + len(result) * len(p) * prices.of_terms(result))
        result = result * p
    return result


def gradient(p: Polynomial) -> list[Polynomial]:
    return [p.derivative(name) for name in p.context().names()]


def substituted(p: Polynomial, images: Mapping[str, Polynomial], ring: Ring) -> Polynomial:
    """`p` with the given variables replaced by polynomials of `ring`; its other variables keep their names."""
    return composed(p, substitution(p.context(), images, ring), ring)


def composed(p: Polynomial, arguments: Sequence[Polynomial], ring: Ring) -> Polynomial:
    """`p` at polynomials of `ring`. It is paid for afterwards, since degrees say little of the result's length."""
    result, longest = p.compose(*arguments, ctx=ring), max(map(len, arguments), default=0)
    products = len(result) * longest * degree(p) * prices.of_terms(result)
    spend(5 + len(arguments) * (1 + len(p) / 10 + ring.nvars() / 20) + products)
    return result


def substitution(source: Ring, images: Mapping[str, Polynomial], ring: Ring) -> list[Polynomial]:
    """The arguments of `composed` that `substituted` uses, for callers with many polynomials."""
    kept = dict(zip(ring.names(), ring.gens(), strict=True))
    return [images[name] if name in images else kept[name] for name in source.names()]


def coefficients_in(p: Polynomial, name: str) -> list[Polynomial]:
    """The coefficients of `p` as a polynomial in one variable, constant first."""
    ring = p.context()
    i = ring.variable_to_index(name)
    groups: list[dict[Exponents, fmpq]] = [{} for _ in range(max(0, int(p.degrees()[i])) + 1)]
    for exponents, coefficient in terms(p):
        groups[exponents[i]][(*exponents[:i], 0, *exponents[i + 1 :])] = coefficient
    return [ring.from_dict(group) for group in groups]


def top_form(p: Polynomial, names: Collection[str]) -> Polynomial:
    """The terms of highest degree in the variables `names`."""
    counted = [name in names for name in p.context().names()]
    weighed = [(sum(e for e, c in zip(m, counted, strict=True) if c), m, a) for m, a in terms(p)]
    highest = max((weight for weight, _, _ in weighed), default=0)
    return p.context().from_dict({m: a for weight, m, a in weighed if weight == highest})


def linear_coefficients(p: Polynomial) -> list[fmpq]:
    """The coefficient of each variable, then the constant term. Terms of higher degree are passed over."""
    row = [fmpq(0)] * (p.context().nvars() + 1)
    for exponents, coefficient in terms(p):
        if sum(exponents) <= 1:
            row[exponents.index(1) if any(exponents) else -1] = coefficient
    return row


def hessian_at_origin(p: Polynomial) -> list[list[fmpq]]:
    return [linear_coefficients(derivative)[:-1] for derivative in gradient(p)]


def linear_form(ring: Ring, coefficients: Sequence[fmpq | int]) -> Polynomial:
    return total(ring, (x * c for c, x in zip(coefficients, ring.gens(), strict=True) if c))


def univariate(p: Polynomial) -> fmpq_poly:
    """A polynomial that uses one variable at most, in FLINT's univariate type."""
    coefficients = [fmpq(0)] * (degree(p) + 1)
    for exponents, coefficient in terms(p):
        coefficients[sum(exponents)] = coefficient
    return fmpq_poly(coefficients)


def at_polynomial(coefficients: Sequence[fmpz], argument: Polynomial) -> Polynomial:
    """A univariate polynomial, constant first, at a multivariate argument."""
    result = argument.context().constant(0)
    for coefficient in reversed(coefficients):
        result = result * argument + coefficient
    return result


def content(p: Polynomial) -> fmpq:
    """The positive rational by which a nonzero `p` divides into coprime integer coefficients."""
    spend(5 + len(p) * (1 + 5 * prices.of_terms(p)))
    return to_fmpq(common_measure(p.coeffs()))


def primitive(p: Polynomial) -> Polynomial:
    """A positive multiple of `p` with coprime integer coefficients."""
    return p if p.is_zero() else p / content(p)


def normalized(p: Polynomial) -> Polynomial:
    """The multiple of `p` with coprime integer coefficients and a positive leading one."""
    return primitive(p if p.leading_coefficient() >= 0 else -p)


def integer_polynomial(p: Polynomial) -> fmpz_mpoly:
    ring = fmpz_mpoly_ctx.get(p.context().names(), p.context().ordering())
    return ring.from_dict({exponents: c.p for exponents, c in terms(primitive(p))})


def factors(p: Polynomial) -> list[Polynomial]:
    """The distinct irreducible factors of positive degree."""
    if degree(p) <= 1:
        return [] if p.is_constant() else [normalized(p)]
    spend(prices.of_factoring(p))
    return [normalized(factor) for factor, _ in p.factor()[1]]


def distinct(polynomials: Iterable[Polynomial]) -> list[Polynomial]:
    """The nonzero polynomials, normalized, without repeats."""
    return list({str(q): q for q in map(normalized, polynomials) if not q.is_zero()}.values())


def polynomial_text(p: Polynomial, labels: Mapping[str, str]) -> str:
    names = [labels.get(name, name) for name in p.context().names()]
    ordered = sorted(terms(p), key=lambda term: (sum(term[0]), term[0]), reverse=True)
    return sum_text((tuple((x, e) for x, e in zip(names, m, strict=True) if e), c) for m, c in ordered)


def _unpickled(names: tuple[str, ...], table: dict[Exponents, fmpq]) -> Polynomial:
    return ring_of(names).from_dict(table)


def _pickled(p: Polynomial) -> tuple[Any, ...]:
    """It costs no work, which would depend on whether tasks are shared out."""
    return _unpickled, (p.context().names(), {tuple(map(int, exponents)): c for exponents, c in p.terms()})


# Programs travel between processes.
copyreg.pickle(Ring, lambda ring: (ring_of, (ring.names(),)))
copyreg.pickle(Polynomial, _pickled)
