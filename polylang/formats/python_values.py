"""Python, NumPy and SymPy values, into the language and out of it. Text is never evaluated."""

from __future__ import annotations

import math
import numbers
import warnings
from collections.abc import Callable, Container, Iterable
from decimal import Decimal
from typing import Any

from flint import fmpq, fmpq_poly

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.notation import natural_order
from polylang.algebra.numbers.rationals import parse_number
from polylang.algebra.numbers.real import RealAlgebraic, real_roots
from polylang.compiler import arithmetic, complexes, elementary, formulas
from polylang.compiler.attributes import as_value
from polylang.compiler.black_box import BlackBox
from polylang.compiler.builtins import FUNCTIONS, Builtin
from polylang.compiler.indexing import axes_of, relabelled, set_of, table_of_rows, with_rows_aligned
from polylang.compiler.values import (
    Column,
    Complex,
    List,
    Native,
    Tuple,
    Value,
    as_formula,
    as_items,
    as_scalar,
    is_matrix,
    matrix,
)
from polylang.errors import InputError
from polylang.expressions import functions, scalars
from polylang.expressions.enclosed import ENCLOSED, has_kind, labelled, reused, without_labels
from polylang.expressions.evaluation import algebraic_constant, is_algebraic, is_constant
from polylang.expressions.expression import Expression, constant
from polylang.expressions.formulas import FALSE, TRUE, All, Either, FiniteSet, Formula, negated, truth
from polylang.expressions.labels import Labels
from polylang.formats.floats.numbers import Floats
from polylang.formats.frames import unframed
from polylang.formats.symbols import Symbols, written_out
from polylang.model.closed import Named
from polylang.model.names import Labelled
from polylang.result import Result, with_symbol_names

_MOST_DIGITS = 10**6
_BITS_OF_FLOATS = (24, 53)
_OPERATIONS: dict[str, Builtin] = {
    "Add": lambda *summands: complexes.add(summands),
    "Mul": lambda *factors: complexes.multiply_all(factors),
    "Pow": complexes.power,
    **{name: FUNCTIONS[name.lower()] for name in ("Abs", "Min", "Max", "re", "im")},
    **{name: FUNCTIONS[name.lower()] for name in ("floor", "sign", "Mod", "factorial", "binomial")},
    "ceiling": FUNCTIONS["ceil"],
    "conjugate": complexes.conjugate,
}


class _Range(List, FiniteSet):  # type: ignore[misc]
    """Python's range: a list, but after `in` a set, even if its two items could pass for an interval's ends."""


def warn_of(notes: Iterable[str], depth: int = 1) -> None:
    """For a function that is this many calls below the user's code."""
    for note in notes:
        warnings.warn(note, stacklevel=depth + 2)


def _is_sympys(value: object) -> bool:
    return any(kind.__module__.startswith("sympy.") for kind in type(value).__mro__)


def named_value(name: str, value: Any, symbols: Symbols, taken: Container[str]) -> tuple[Value, list[str]]:
    """The value, and a note on each symbol that it renames. Only what has a name can be a function."""
    value = unframed(value)
    is_function = callable(value) and not _is_sympys(value)
    with symbols.undone_on_error():
        notes = symbols.admit(None if is_function else value, name, taken)
        floats = Floats()
        read = Native(BlackBox(name, value)) if is_function else from_python(value, symbols, floats)
        symbols.roundings[name] = floats.rounding
        return read, notes


def _as_meant(rows: List, floats: Floats) -> List:
    """A square matrix of numbers is symmetric, or semidefinite, if it is so within rounding."""
    if not (floats.are_rounded and is_matrix(rows) and len(rows.items) == len(as_items(rows.items[0]))):
        return rows
    plain = [[e for e in as_items(row) if isinstance(e, Expression) and not e.atoms] for row in rows.items]
    if any(len(row) < len(plain) for row in plain):
        return rows
    from polylang.formats.floats.matrices import matrix_meant

    meant = matrix_meant([[e.rational or fmpq(0) for e in row] for row in plain], floats)
    return matrix([list(map(constant, row)) for row in meant])


def _with_labels(source: object, rows: List, floats: Floats) -> Value:
    """What has labels on its rows and on its columns is a table."""
    axis = source.axis if isinstance(source, Labelled) else 1
    columns, *others = [row.first for row in rows.items if isinstance(row, List)] or [1]
    if isinstance(columns, Labels) and any(other != columns for other in others):
        return List(rows.items, axis)
    whole = relabelled(_as_meant(rows, floats), axis, *[columns] * isinstance(columns, Labels))
    is_a_table = isinstance(axis, Labels) and isinstance(columns, Labels) and len(axes_of(whole)) == 2
    return table_of_rows(whole) if is_a_table and isinstance(whole, List) else whole


def _listed(array: Any) -> Any:
    """As nested lists. NumPy would widen a short float, which would then print with digits that it never had."""

    def narrowed(item: Any) -> Any:
        return list(map(narrowed, item)) if isinstance(item, list) else item and array.dtype.type(item)

    is_narrow = str(getattr(array, "dtype", "")) in ("float16", "float32", "complex64")
    return narrowed(array.tolist()) if is_narrow else array.tolist()


def from_python(value: Any, symbols: Symbols, floats: Floats) -> Value:
    """`symbols` has admitted the value, and `floats` reads its floats."""
    if isinstance(value, Expression | Complex | Result | Formula | str):
        return value
    if isinstance(value, RealAlgebraic | Enclosure):
        return as_value(value)
    if isinstance(value, bool):
        return (All if value else Either)((), is_from_python=True)
    if _is_sympys(value) and not hasattr(value, "tolist"):
        return _from_sympy(value, symbols, floats)
    if isinstance(value, numbers.Rational):
        return constant(fmpq(int(value.numerator), int(value.denominator)))
    if isinstance(value, numbers.Real | Decimal):
        if not math.isfinite(value):
            raise InputError(f"{value} is not a finite number")
        return constant(parse_number(str(value)) if isinstance(value, Decimal) else floats.read(value))
    if isinstance(value, numbers.Complex):
        return complexes.joined(*(as_scalar(from_python(part, symbols, floats)) for part in (value.real, value.imag)))
    if isinstance(value, tuple) and any(isinstance(item, str) for item in value):
        return Tuple(tuple(from_python(item, symbols, floats) for item in value))
    if hasattr(value, "tolist"):
        return from_python(_listed(value), symbols, floats)
    if isinstance(value, list | tuple | range):
        items = with_rows_aligned([from_python(item, symbols, floats) for item in value])
        if any(isinstance(item, List) for item in items) and len(set(map(arithmetic.shape_of, items))) > 1:
            raise InputError("the rows of a matrix must have one length")
        return _Range(items) if isinstance(value, range) else _with_labels(value, List(items, reading="ends"), floats)
    if isinstance(value, set | frozenset):
        items = tuple(from_python(item, symbols, floats) for item in sorted(value, key=lambda x: natural_order(str(x))))
        return set_of([Tuple(item.items) if isinstance(item, List) else item for item in items])
    raise InputError(f"a {type(value).__name__} has no meaning in polylang")


def _odd_root_in(product: Any) -> tuple[Any, Any, Any] | None:
    """SymPy writes a real root's power u^(p/q) as sign(u)^p*Abs(u)^(p/q). This finds u, p/q and the other factors."""
    import sympy

    powers = dict(factor.as_base_exp() for factor in product.args)
    for sign in (base for base in powers if isinstance(base, sympy.sign)):
        size = sympy.Abs(sign.args[0])
        power = powers.get(size, sympy.nan)
        if power.is_Rational and power.q % 2 and ((power.p - powers[sign]) / 2).is_Integer:
            others = (factor for factor in product.args if factor.as_base_exp()[0] not in (sign, size))
            return sign.args[0], power, sympy.Mul(*others, evaluate=False)
    return None


def _as_call(cases: Any) -> tuple[str, Any] | None:
    """The function of the table that SymPy writes by these cases, and its argument."""
    import sympy

    arguments = sorted((call.args[0] for call in cases.atoms(sympy.log)), key=sympy.default_sort_key)
    calls = ((name, f.sympy, u) for name, f in functions.FUNCTIONS.items() if f.sympy for u in arguments)
    return next(((name, u) for name, written, u in calls if written(sympy, u) == cases), None)


def _from_sympy(value: Any, symbols: Symbols, floats: Floats) -> Value:
    import sympy

    from polylang.algebra.numbers.certified_in_sympy import Certified

    if value.is_Rational:
        return constant(fmpq(int(value.p), int(value.q)))
    if value.is_Float:
        is_binary = value._prec in _BITS_OF_FLOATS and sympy.Float(float(value), precision=value._prec) == value
        return from_python(float(value) if is_binary else Decimal(str(value)), symbols, floats)
    if isinstance(value, Certified):
        low, high = (fmpq(int(end.p), int(end.q)) for end in value.args[1:3])
        return reused(labelled(Enclosure(low, high), str(value.args[3])))
    if isinstance(value, sympy.Symbol | sympy.Indexed):
        return symbols.variable(value)
    if value in (sympy.pi, sympy.E):
        return scalars.named_constant("pi" if value == sympy.pi else "e")
    if value in (sympy.true, sympy.false):
        return TRUE if value else FALSE
    if isinstance(value, sympy.Poly):
        return _from_sympy(value.as_expr(), symbols, floats)
    if isinstance(value, sympy.CRootOf) and value.is_real:
        p = fmpq_poly([fmpq(int(c.p), int(c.q)) for c in reversed(value.poly.all_coeffs())])
        return scalars.number(real_roots([p])[value.index])
    if isinstance(value, sympy.And | sympy.Or):
        parts = tuple(as_formula(_from_sympy(part, symbols, floats)) for part in value.args)
        return All(parts) if isinstance(value, sympy.And) else Either(parts)
    if isinstance(value, sympy.Not | sympy.Implies):
        premise, *conclusion = (as_formula(_from_sympy(part, symbols, floats)) for part in value.args)
        return Either((negated(premise), *conclusion))
    if isinstance(value, sympy.Mul) and (root := _odd_root_in(value)):
        base, power, rest = (_from_sympy(part, symbols, floats) for part in root)
        return complexes.multiply_all([complexes.power(base, power), rest])
    if isinstance(value, sympy.Piecewise) and (call := _as_call(value)):
        return FUNCTIONS[call[0]](_from_sympy(call[1], symbols, floats))
    if isinstance(value, sympy.Piecewise):
        pairs = (
            (_from_sympy(condition, symbols, floats), _from_sympy(e, symbols, floats)) for e, condition in value.args
        )
        return FUNCTIONS["piecewise"](*(part for pair in pairs for part in pair))
    if isinstance(value, sympy.Sum | sympy.Product):
        join = complexes.add if isinstance(value, sympy.Sum) else complexes.multiply_all
        return join([_from_sympy(item, symbols, floats) for item in written_out(value)])
    if value.is_Relational and len(finite := [x for x in value.args if x not in (sympy.oo, -sympy.oo)]) == 1:
        everywhere = formulas.anywhere(_from_sympy(finite[0], symbols, floats))
        holds = value.func(*(0 if x is finite[0] else x for x in value.args))
        return everywhere if holds else negated(everywhere)
    if value.is_Relational:
        return formulas.compare(
            from_python(value.lhs, symbols, floats), value.rel_op, from_python(value.rhs, symbols, floats)
        )
    if value is sympy.I:
        return complexes.joined(constant(0), constant(1))
    name = type(value).__name__
    if name == "acot":  # SymPy's is atan(1/x), and jumps at 0
        if value.args[0].is_nonzero is not True:
            raise InputError("SymPy's acot jumps at 0", hint="write atan(1/x), or pi/2 - atan(x)")
        return _from_sympy(sympy.atan(1 / value.args[0], evaluate=False), symbols, floats)
    if name not in _OPERATIONS and name not in elementary.OF_ONE_ARGUMENT:
        raise InputError(f"SymPy's {name} has no meaning in polylang")
    return (_OPERATIONS.get(name) or FUNCTIONS[name])(
        *(_from_sympy(argument, symbols, floats) for argument in value.args)
    )


def as_equations(value: Value) -> Formula:
    """An expression stands for its being 0."""
    if isinstance(value, List):
        return All(tuple(map(as_equations, value.items)))
    return formulas.compare(value, "==", constant(0)) if isinstance(value, Expression | Complex) else as_formula(value)


def costly_numbers(value: Value) -> list[Expression]:
    """Those made of several roots. Their degrees multiply, so a minimal polynomial can take any time to find."""
    if isinstance(value, List | FiniteSet):
        return [number for item in value.items for number in costly_numbers(item)]
    if isinstance(value, Expression) and is_constant(value) and is_algebraic(value) and len(value.reached()) > 1:
        return [value]
    return []


def to_python(
    value: Value, symbols: Symbols, number_of: Callable[[Expression], RealAlgebraic | None] = algebraic_constant
) -> Any:
    """A number becomes a `RealAlgebraic`, a list a `list`, and a decided comparison a `bool`."""
    if isinstance(value, Expression):
        if (number := number_of(value)) is None and isinstance(value, Named):
            return RealAlgebraic(parse_number(value.source.decimal(_MOST_DIGITS)))  # as for any certified number
        if number is None and has_kind(value, ENCLOSED) and (text := without_labels(str(value))) != str(value):
            return Expression(value.terms, value.atoms, text)
        return value if number is None else number
    if isinstance(value, List | FiniteSet):
        items = [to_python(item, symbols, number_of) for item in value.items]
        if isinstance(value, List) and isinstance(value.first, Labels):
            return Labelled(items, value.first, value.name if isinstance(value, Column) else None)
        return items
    if isinstance(value, Result):
        return with_symbol_names(value, symbols.names)
    if isinstance(value, Formula) and (verdict := truth(value)) is not None:
        return verdict
    if isinstance(value, Native) and isinstance(value.run, BlackBox):
        return value.run.function
    return str(value) if isinstance(value, str) else value
