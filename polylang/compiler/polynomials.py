"""The parts of polynomials and fractions, their roots, and elimination."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from flint import fmpq_poly

from polylang import limits
from polylang.algebra.numbers.notation import Monomial
from polylang.algebra.polynomials.conditions import EQ
from polylang.compiler import complexes, spectra, symbolic
from polylang.compiler.indexing import relabelled
from polylang.compiler.values import (
    List,
    Value,
    as_formula,
    as_integer,
    as_monomial,
    as_scalar,
    as_variable,
    each,
    entries_of,
    listing,
    mismatch,
)
from polylang.errors import InputError
from polylang.expressions import scalars
from polylang.expressions.evaluation import is_constant
from polylang.expressions.expression import Expression, constant, multiplied_out, total, variable
from polylang.expressions.formulas import Formula, Sign, conjuncts


def _coefficients(p: Value, names: Sequence[str]) -> dict[Monomial, Expression]:
    """Each monomial in these variables whose coefficient is not 0, with that coefficient."""
    from polylang.expressions.simplification import coefficients_of, is_zero

    e = multiplied_out(as_scalar(p))
    symbolic.ring_in([e], names)
    return {own: c for own, c in coefficients_of(e, names.__contains__).items() if not is_zero(c)}


def degree(p: Value, x: Value | None = None) -> Value:
    """degree(p, x), degree(p): the degree in one variable, in a list of them, or in all. That of 0 is -1."""
    parts = complexes.parts(p)
    names = symbolic.variables_among(parts, x)
    return constant(max((sum(k for _, k in m) for part in parts for m in _coefficients(part, names)), default=-1))


def coefficient(p: Value, monomial: Value, power: Value | None = None) -> Value:
    """coefficient(p, x^2*y), coefficient(p, x, k): the coefficient of a monomial. The other variables stay in it."""
    parts = complexes.parts(p)
    if power is not None:
        names = [as_variable(monomial)]
        wanted: Monomial = ((names[0], k),) if (k := as_integer(power)) else ()
    elif (found := as_monomial(monomial)) is not None:
        wanted, names = found, [name for name, _ in found] or symbolic.variables_among(parts, None)
    else:
        raise mismatch("a product of variables, such as x^2*y", monomial)
    real, imag = (_coefficients(part, names).get(wanted, constant(0)) for part in parts)
    return complexes.joined(real, imag)


def _divided(p: Value, q: Value, x: Value | None) -> tuple[Expression, Expression]:
    """The quotient and the remainder of long division. The divisor's leading coefficient must be a number."""
    rest, divisor = (multiplied_out(as_scalar(each)) for each in (p, q))
    unknown = variable(symbolic.one_variable([rest, divisor], x))
    lowest = as_integer(degree(divisor, unknown))
    if lowest < 0 or not is_constant(leading := as_scalar(coefficient(divisor, unknown, constant(lowest)))):
        raise InputError(f"the divisor's leading coefficient in {unknown} must be a number that is not 0")
    quotient = constant(0).remembering(rest, divisor)
    for k in range(as_integer(degree(rest, unknown)), lowest - 1, -1):
        top = as_scalar(coefficient(rest, unknown, constant(k)))
        part = scalars.quotient(top, leading) * unknown ** (k - lowest)
        quotient, rest = quotient + part, multiplied_out(rest - part * divisor)
    return as_scalar(symbolic.expand(quotient)), as_scalar(symbolic.expand(rest))


def quo(p: Value, q: Value, x: Value | None = None) -> Value:
    """quo(p, q), quo(p, q, x): the quotient in the division of polynomials."""
    return _divided(p, q, x)[0]


def rem(p: Value, q: Value, x: Value | None = None) -> Value:
    """rem(p, q), rem(p, q, x): the remainder in the division of polynomials."""
    return _divided(p, q, x)[1]


def numerator(f: Value) -> Value:
    """numerator(f): the numerator of f, written as one fraction in lowest terms."""
    from polylang.expressions.simplification import as_fraction

    return each(f, lambda e: as_fraction(e)[0])


def denominator(f: Value) -> Value:
    """denominator(f): the denominator of f, written as one fraction in lowest terms."""
    from polylang.expressions.simplification import as_fraction

    return each(f, lambda e: as_fraction(e)[1])


def as_expression(p: fmpq_poly, x: Expression) -> Expression:
    return total([(x**k).scaled(c) for k, c in enumerate(p.coeffs())])


def _as_univariate(p: Value, x: Expression) -> fmpq_poly:
    found = [as_scalar(coefficient(p, x, constant(k))).rational for k in range(as_integer(degree(p, x)) + 1)]
    if None in found:
        raise InputError(f"expected a quotient of polynomials in {x} with rational coefficients")
    return fmpq_poly([c or 0 for c in found])


def _fraction_text(top: fmpq_poly, base: fmpq_poly, power: int, x: Expression) -> str:
    """top/base^power with integer coefficients, after its sign."""
    sign, scale = -1 if top.leading_coefficient() < 0 else 1, top.denom()
    parts = (as_expression(top * scale * sign, x), as_expression(base, x))
    above, below = (f"({part})" if len(part.terms) > 1 else str(part) for part in parts)
    below += f"^{power}" * (power > 1)
    return f"{'-' if sign < 0 else '+'} {above}/{below if scale == 1 else f'({scale}*{below})'}"


def partial_fraction(f: Value, x: Value | None = None) -> Value:
    """partial_fraction(f, x): f as a polynomial and fractions over powers of irreducible polynomials."""
    unknown = variable(symbolic.one_variable([e := as_scalar(f)], x))
    top, bottom = (_as_univariate(part(e), unknown) for part in (numerator, denominator))
    pieces = [str(as_expression(whole, unknown))] if (whole := top // bottom) else []
    for base, multiplicity in sorted(bottom.factor()[1], key=lambda pair: (pair[0].degree(), pair[0].coeffs())):
        modulus = base**multiplicity
        rest = top * (bottom // modulus).xgcd(modulus)[1] % modulus
        for power in range(multiplicity, 0, -1):
            rest, digit = divmod(rest, base)
            pieces += [_fraction_text(digit, base, power, unknown)] if digit else []
    text = " ".join(pieces).removeprefix("+ ") or "0"
    return Expression(e.terms, e.atoms, f"-{text[2:]}" if text.startswith("- ") else text)


def simplify(f: Value) -> Value:
    """simplify(f): a shorter form, with the same domain."""
    from polylang.expressions.simplification import simplified

    def of_entry(z: complexes.Scalar) -> Value:
        return simplified(z) if isinstance(z, Expression) else complexes.joined(*map(simplified, complexes.parts(z)))

    return complexes.entrywise(f, of_entry)


def _left_sides(equations: Value) -> list[Value]:
    """An expression stands for its being 0."""
    found: list[Value] = []
    for item in entries_of(equations):
        if not isinstance(item, Formula):
            found.append(item)
            continue
        for part in conjuncts(as_formula(item)):
            if not isinstance(part, Sign) or part.relation != EQ:
                raise InputError("expected polynomials or equations", hint="for others, write solve exists x: ...")
            found.append(part.expression)
    return found


def roots(p: Value, x: Value | None = None) -> Value:
    """roots(p): all roots of a polynomial, the complex and the repeated ones too, by increasing real part."""
    if len(sides := _left_sides(p)) != 1:
        raise InputError("expected one polynomial", hint="for a system, write solve ...")
    [polynomial] = sides
    unknown = variable(symbolic.one_variable(complexes.parts(polynomial), x))
    if (n := as_integer(degree(polynomial, unknown))) < 0:
        raise InputError("the polynomial is zero, so every number is a root of it")
    check_total(polynomial, str(unknown))
    limits.check(n * n, limits.LIST_LENGTH, "the square of this degree")
    *lower, leading = (coefficient(polynomial, unknown, constant(k)) for k in range(n + 1))
    if not all(is_constant(part) for c in (*lower, leading) for part in complexes.parts(c)):
        raise InputError("the coefficients must be numbers", hint=f"with parameters, write solve p == 0 for {unknown}")
    last = [complexes.negate(complexes.divide(c, leading)) for c in lower]
    if n <= 1:
        return listing(last)
    companion = [List((*(constant(int(j == i - 1)) for j in range(n - 1)), last[i])) for i in range(n)]
    return spectra.eigenvalues(List(tuple(companion)))


def check_total(polynomial: Value, name: str) -> None:
    """A part that has cancelled, as in x^2/x, may be undefined at a root."""
    for part in complexes.parts(polynomial):
        for text, atom in part.atoms.items():
            if atom.is_partial and any(name in argument.atoms for argument in atom.arguments):
                message = f"this is not a polynomial in {name}, since it is defined only where `{text}` is"
                raise InputError(message, hint="write solve ... == 0")


def eliminate(equations: Value, variables: Value) -> Value:
    """eliminate([f, g], [t]): the equations without t that follow from f == 0 and g == 0."""
    listed = [multiplied_out(as_scalar(side)) for side in _left_sides(equations)]
    gone = symbolic.variables_among(listed, variables)
    order = [*gone, *(name for name in symbolic.variables_among(listed, None) if name not in gone)]
    basis = symbolic.groebner(List(tuple(listed)), List(tuple(map(variable, order))), "lex")
    return List(tuple(p for p in entries_of(basis) if as_scalar(p).used.isdisjoint(gone)))


def jacobian(functions: Value, variables: Value | None = None) -> Value:
    """jacobian([f, g], [x, y]): the matrix whose rows are the gradients of the functions."""
    listed = [as_scalar(f) for f in entries_of(functions)]
    names = List(tuple(map(variable, symbolic.variables_among(listed, variables))))
    rows = List(tuple(symbolic.gradient(f, names) for f in listed))
    return relabelled(rows, symbolic.labels_of(functions), symbolic.labels_of(variables))


FUNCTIONS: dict[str, Callable[..., Value]] = {
    function.__name__: function
    for function in (degree, coefficient, quo, rem, numerator, denominator, simplify, roots, eliminate, jacobian)
} | {"partial_fraction": partial_fraction}
