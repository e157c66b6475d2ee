"""Python, NumPy and SymPy values, into the language and out of it. Text is never evaluated."""

from __future__ import annotations

import math
import numbers
from decimal import Decimal
from typing import Any

from flint import fmpq, fmpq_poly

from polylang.algebra.numbers import RealAlgebraic, real_roots
from polylang.compiler import arithmetic, formulas, scalars
from polylang.compiler.black_box import BlackBox
from polylang.compiler.evaluation import algebraic_constant
from polylang.compiler.expression import MAX, MIN, Expression, constant, product, total, variable
from polylang.compiler.literals import parse_number
from polylang.compiler.values import (
    FALSE,
    TRUE,
    All,
    Either,
    FiniteSet,
    Formula,
    List,
    Native,
    Value,
    as_formula,
    as_scalar,
)
from polylang.errors import InputError
from polylang.model.result import Result


def named_value(name: str, value: Any) -> Value:
    """Only what has a name can be a function."""
    if callable(value) and not any(kind.__module__.startswith("sympy.") for kind in type(value).__mro__):
        return Native(BlackBox(name, value))
    return from_python(value)


def from_python(value: Any) -> Value:
    """A float is read as the decimal that it prints as, so 0.1 is 1/10."""
    if isinstance(value, Expression | Result | Formula | str):
        return value
    if isinstance(value, RealAlgebraic):
        return scalars.number(value)
    if isinstance(value, bool):
        return TRUE if value else FALSE
    if type(value).__module__.startswith("sympy.") and not hasattr(value, "tolist"):
        return _from_sympy(value)
    if isinstance(value, numbers.Rational):
        return constant(fmpq(int(value.numerator), int(value.denominator)))
    if isinstance(value, numbers.Real | Decimal):
        if not math.isfinite(value):
            raise InputError(f"{value} is not a finite number")
        return constant(parse_number(str(value)))
    if hasattr(value, "tolist"):
        return from_python(value.tolist())
    if isinstance(value, list | tuple | range):
        items = tuple(map(from_python, value))
        if any(isinstance(item, List) for item in items) and len(set(map(arithmetic.shape_of, items))) > 1:
            raise InputError("the rows of a matrix must have one length")
        return List(items)
    if isinstance(value, set | frozenset):
        return FiniteSet(tuple(as_scalar(from_python(item)) for item in value))
    raise InputError(f"a {type(value).__name__} has no meaning in polylang")


def _from_sympy(value: Any) -> Value:
    import sympy

    if value.is_Rational:
        return constant(fmpq(int(value.p), int(value.q)))
    if value.is_Float:
        return from_python(float(value) if sympy.Float(float(value)) == value else Decimal(str(value)))
    if value.is_Symbol:
        if not value.name.replace("[", "").replace("]", "").replace(", ", "").isidentifier() or value.name in (
            "e",
            "pi",
        ):
            raise InputError(f"the symbol {value.name!r} can't be the name of a variable")
        return variable(value.name)
    if isinstance(value, sympy.Indexed) and all(index.is_Integer for index in value.indices):
        return variable(f"{value.base.label}[{', '.join(map(str, value.indices))}]")
    if value in (sympy.pi, sympy.E):
        return scalars.named_constant("pi" if value == sympy.pi else "e")
    if value in (sympy.true, sympy.false):
        return from_python(bool(value))
    if isinstance(value, sympy.Poly):
        return _from_sympy(value.as_expr())
    if isinstance(value, sympy.CRootOf) and value.is_real:
        p = fmpq_poly([fmpq(int(c.p), int(c.q)) for c in reversed(value.poly.all_coeffs())])
        return scalars.number(real_roots([p])[value.index])
    if isinstance(value, sympy.And | sympy.Or):
        parts = tuple(as_formula(_from_sympy(part)) for part in value.args)
        return All(parts) if isinstance(value, sympy.And) else Either(parts)
    if value.is_Relational:
        return formulas.compare(from_python(value.lhs), value.rel_op, from_python(value.rhs))
    name = type(value).__name__
    if name not in ("Add", "Mul", "Pow", "Abs", "Min", "Max", *scalars.ELEMENTARY):
        raise InputError(f"SymPy's {name} has no meaning in polylang")
    arguments = [as_scalar(_from_sympy(argument)) for argument in value.args]
    if name in ("Add", "Mul"):
        return total(arguments) if name == "Add" else product(arguments)
    if name in ("Min", "Max"):
        return scalars.extremum(MIN if name == "Min" else MAX, arguments)
    if name == "Pow":
        return scalars.power(*arguments)
    return scalars.absolute(*arguments) if name == "Abs" else scalars.elementary(name, *arguments)


def to_python(value: Value) -> Any:
    """A number becomes a `RealAlgebraic`, a list a `list`, and a decided comparison a `bool`."""
    if isinstance(value, Expression):
        number = algebraic_constant(value)
        return value if number is None else number
    if isinstance(value, List | FiniteSet):
        return [to_python(item) for item in value.items]
    if isinstance(value, Formula) and (verdict := formulas.truth(value)) is not None:
        return verdict
    if isinstance(value, Native) and isinstance(value.run, BlackBox):
        return value.run.function
    return str(value) if isinstance(value, str) else value
