"""Arithmetic on values that may be complex. A complex number is a pair of real ones, and so is a complex variable."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import wraps
from itertools import combinations_with_replacement, repeat
from typing import Any

from flint import fmpq

from polylang.algebra.numbers.notation import Monomial
from polylang.compiler import arithmetic
from polylang.compiler.elementary import folded
from polylang.compiler.indexing import aligned
from polylang.compiler.values import (
    Complex,
    List,
    Value,
    as_integer,
    as_scalar,
    as_square,
    each,
    has_complex,
    is_matrix,
    is_vector,
    listed_if_a_range,
    matrix,
    shared_reading,
)
from polylang.errors import InputError
from polylang.expressions import scalars
from polylang.expressions.evaluation import with_identities_used
from polylang.expressions.expression import Expression, constant, multiplied_out, total, variable

_UNIT = "the imaginary unit"  # as a variable, which no script can name

WAVES = ("sin", "cos", "tan", "sinh", "cosh", "tanh")

Scalar = Expression | Complex


def parts(value: Value) -> tuple[Expression, Expression]:
    return (value.real, value.imag) if isinstance(value, Complex) else (as_scalar(value), constant(0))


def joined(real: Expression, imag: Expression, square: Expression | None = None) -> Scalar:
    """Each part is undefined wherever the other is."""
    real = real.remembering(imag)
    return Complex(real, imag.remembering(real), square) if imag.terms else real


def complex_variable(name: str) -> Scalar:
    return joined(variable(f"re({name})"), variable(f"im({name})"))


def entrywise(value: Value, change: Callable[[Scalar], Value]) -> Value:
    if isinstance(value, List):
        return List(tuple(entrywise(item, change) for item in value.items), value.first, reading=value.reading)
    return change(value if isinstance(value, Complex) else as_scalar(value))


def _with_unit(value: Any) -> Any:
    if isinstance(value, List):
        return List(tuple(map(_with_unit, value.items)), value.first, reading=value.reading)
    return value.real + variable(_UNIT) * value.imag if isinstance(value, Complex) else value


def _without_unit(e: Expression) -> Scalar:
    e = multiplied_out(e)
    atoms = {name: atom for name, atom in e.atoms.items() if name != _UNIT}
    if any(_UNIT in argument.used for atom in atoms.values() for argument in atom.arguments):
        raise InputError("with complex numbers, this works only on polynomials", hint="take re(...) and im(...) apart")
    tables: list[dict[Monomial, fmpq]] = [{}, {}]
    for monomial, c in e.terms.items():
        k, rest = dict(monomial).get(_UNIT, 0), tuple(power for power in monomial if power[0] != _UNIT)
        tables[k % 2][rest] = tables[k % 2].get(rest, 0) + c * (-1) ** (k // 2 % 2)
    real, imag = (Expression({m: c for m, c in table.items() if c}, atoms) for table in tables)
    return joined(real, imag)


def extended(function: Callable[..., Value]) -> Callable[..., Value]:
    """A function that only adds and multiplies takes complex values too, with a variable for the imaginary unit."""

    @wraps(function)
    def on_complex_values(*values: Any, **named: Any) -> Value:
        if not any(map(has_complex, (*values, *named.values()))):
            return function(*values, **named)
        result = function(*map(_with_unit, values), **{name: _with_unit(x) for name, x in named.items()})
        return each(result, _without_unit)

    return on_complex_values


negate = extended(arithmetic.negate)
_product = extended(arithmetic.multiply)
multiply_entries = extended(arithmetic.multiply_entries)
scalar_product = extended(arithmetic.scalar_product)
difference = extended(lambda a, b: arithmetic.paired(a, b, Expression.__sub__, "compare"))
_sum = extended(lambda *summands: arithmetic.add(summands))


def add(summands: Sequence[Value]) -> Value:
    return _sum(*summands)


def squared_modulus(z: Value) -> Expression:
    known = z.square if isinstance(z, Complex) else None
    return total([part**2 for part in parts(z)]) if known is None else known


def _knowing(z: Value, square: Expression) -> Value:
    return joined(z.real, z.imag, square) if isinstance(z, Complex) else z


def multiply(a: Value, b: Value) -> Value:
    result = _product(a, b)
    if isinstance(a, List) or isinstance(b, List) or not any(isinstance(z, Complex) and z.square for z in (a, b)):
        return result
    return _knowing(result, squared_modulus(a) * squared_modulus(b))


def multiply_all(factors: Sequence[Value]) -> Value:
    if not any(map(has_complex, factors)):
        return arithmetic.multiply_all(factors)
    result = factors[0]
    for factor in factors[1:]:
        result = multiply(result, factor)
    return result


def conjugate(value: Value) -> Value:
    return entrywise(value, lambda z: joined(z.real, -z.imag, z.square) if isinstance(z, Complex) else z)


def _entry_by_entry(operation: Callable[[Value, Value], Value], a: Value, b: Value) -> Value:
    """For equal shapes. A scalar goes with every entry."""
    a, b = listed_if_a_range(a), listed_if_a_range(b)
    if isinstance(a, List) and isinstance(b, List):
        a, b = aligned(a, b)
    if not (lists := [x for x in (a, b) if isinstance(x, List)]):
        return operation(a, b)
    if len(set(map(arithmetic.shape_of, lists))) > 1:
        raise InputError(f"can't pair the entries of {arithmetic.shape_of(a)} and {arithmetic.shape_of(b)}")
    pairs = zip(*(x.items if isinstance(x, List) else repeat(x) for x in (a, b)), strict=False)
    entries = tuple(_entry_by_entry(operation, x, y) for x, y in pairs)
    return List(entries, lists[0].first, reading=shared_reading(lists))


def divide_entries(a: Value, b: Value) -> Value:
    return _entry_by_entry(divide, a, b)


def raise_entries(base: Value, exponent: Value) -> Value:
    return _entry_by_entry(power, base, exponent)


def divide(a: Value, b: Value) -> Value:
    if is_vector(b) and not is_matrix(a):
        return divide_entries(a, b)
    if not has_complex(a) and not isinstance(b, Complex):
        return arithmetic.divide(a, b)
    divisor = squared_modulus(b) if isinstance(b, Complex) else as_scalar(b)

    def quotient(z: Scalar) -> Value:
        real, imag = (scalars.quotient(x, divisor) for x in parts(multiply(z, conjugate(b)) if has_complex(b) else z))
        return joined(real, imag, scalars.quotient(squared_modulus(z), squared_modulus(b)))

    return entrywise(a, quotient)


def exp(z: Value) -> Value:
    real, imag = parts(z)
    size = scalars.elementary("exp", real)
    cosine, sine = (folded(scalars.elementary(kind, imag)) for kind in ("cos", "sin"))
    return joined(size * cosine, size * sine, size**2)


def wave(kind: str, z: Complex) -> Value:
    """A circular or hyperbolic function, by Euler's formula."""
    if kind in ("tan", "tanh"):
        return divide(*(wave(name + kind[3:], z) for name in ("sin", "cos")))
    a, b = (z.real, z.imag) if kind in ("sinh", "cosh") else (z.imag, z.real)
    cosh, sinh = (folded(scalars.elementary(name, a)) for name in ("cosh", "sinh"))
    cos, sin = (folded(scalars.elementary(name, b)) for name in ("cos", "sin"))
    table = {"sin": (cosh * sin, sinh * cos), "cos": (cosh * cos, -sinh * sin)}
    table |= {"sinh": (sinh * cos, cosh * sin), "cosh": (cosh * cos, sinh * sin)}
    return joined(*table[kind])


def power(base: Value, exponent: Value) -> Value:
    is_a_transpose = isinstance(exponent, Expression) and exponent.as_atom == "T"
    if isinstance(base, List) and is_a_transpose:
        raise InputError("`T` is a variable", hint="to transpose, write A'")
    if (is_vector(base) or is_vector(exponent)) and not (is_matrix(base) or is_matrix(exponent)):
        return raise_entries(base, exponent)
    if isinstance(exponent, Complex):
        if has_complex(base) or isinstance(base, List):
            raise InputError("only a positive number has complex powers")
        return exp(multiply(exponent, scalars.elementary("log", as_scalar(base))))
    if not has_complex(base):
        return arithmetic.power(base, exponent)
    if (q := as_scalar(exponent).rational) is None or q.q != 1:
        raise InputError("a complex number has only whole powers", hint="for its roots, write solve z^3 == ...")
    if (k := as_integer(exponent)) < 0 and isinstance(base, Complex):
        return divide(constant(1), power(base, constant(-k)))
    result = extended(arithmetic.power)(base, exponent)
    return _knowing(result, base.square**k) if isinstance(base, Complex) and base.square else result


def transpose(value: Value) -> Value:
    """With each entry conjugated."""
    return extended(arithmetic.transpose)(conjugate(value) if has_complex(value) else value)


def modulus(z: Scalar) -> Expression:
    if not isinstance(z, Complex):
        return scalars.absolute(z)
    return scalars.root(squared_modulus(z), 2).remembering(z.real)


def real_form(value: Value) -> Value:
    """[[A, -B], [B, A]] for the Hermitian matrix A + iB. It has the same eigenvalues, each twice."""
    a, b = (as_square(entrywise(value, lambda z, k=k: parts(z)[k])) for k in (0, 1))  # type: ignore[misc]
    for i, j in combinations_with_replacement(range(len(a)), 2):
        if any(with_identities_used(gap).rational != 0 for gap in (a[i][j] - a[j][i], b[i][j] + b[j][i])):
            places = f"entry [{i + 1}, {j + 1}] is not the conjugate of entry [{j + 1}, {i + 1}]"
            raise InputError(f"the matrix is not Hermitian: {places}", hint="its Hermitian part is (A + A')/2")
    upper = [[*real, *(-e for e in imag)] for real, imag in zip(a, b, strict=True)]
    return matrix([*upper, *([*imag, *real] for real, imag in zip(a, b, strict=True))])


def real_variables(value: Value) -> Value:
    """Two for each complex variable. A conjugate, as below a Hermitian matrix's diagonal, has the same two."""
    if isinstance(value, List) and has_complex(value):
        return List(tuple(map(real_variables, value.items)))
    if not isinstance(value, Complex):
        return value
    return List((value.real, (-value.imag if (-value.imag).as_atom else value.imag)))


def as_pairs(value: Value) -> Value:
    """The real and imaginary parts of all the entries, in one list."""
    if not isinstance(value, List):
        return List(parts(value))
    pairs = [as_pairs(item) for item in value.items]
    return List(tuple(x for pair in pairs if isinstance(pair, List) for x in pair.items))
