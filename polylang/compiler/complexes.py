"""Arithmetic on values that may be complex. A complex number is a pair of real ones, and so is a complex variable."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

from flint import fmpq

from polylang.algebra.numbers.notation import Monomial
from polylang.compiler import arithmetic
from polylang.compiler.elementary import folded
from polylang.compiler.values import Complex, List, Value, as_integer, as_scalar, each, has_complex
from polylang.errors import InputError
from polylang.expressions import scalars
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
        return List(tuple(entrywise(item, change) for item in value.items), value.first)
    return change(value if isinstance(value, Complex) else as_scalar(value))


def _with_unit(value: Any) -> Any:
    if isinstance(value, List):
        return List(tuple(map(_with_unit, value.items)), value.first)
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


def divide(a: Value, b: Value) -> Value:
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


def as_pairs(value: Value) -> Value:
    """The real and imaginary parts of all the entries, in one list."""
    if not isinstance(value, List):
        return List(parts(value))
    pairs = [as_pairs(item) for item in value.items]
    return List(tuple(x for pair in pairs if isinstance(pair, List) for x in pair.items))
