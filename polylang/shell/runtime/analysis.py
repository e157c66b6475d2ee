"""The functions `integrate`, `limit` and `taylor`. They need the solvers, which the compiler can't reach."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence

from polylang import limits
from polylang.compiler import complexes, quantifiers, symbolic
from polylang.compiler.values import Complex, List, Value, as_integer, as_scalar, as_variable, entries_of
from polylang.errors import InputError, Refusal
from polylang.expressions.calculus import substitute
from polylang.expressions.expression import Expression, variable
from polylang.expressions.formulas import fresh_name

_INFINITIES = {"inf": math.inf, "-inf": -math.inf}
_SIDES = {"+": 1, "plus": 1, "right": 1, "-": -1, "minus": -1, "left": -1}
_HIGHEST_DEGREE = 1000


def _as_point(value: Value) -> Expression | float:
    return _INFINITIES[value] if isinstance(value, str) and value in _INFINITIES else as_scalar(value)


def _linearly(f: Value, what: str, operation: Callable[[Expression], Value]) -> Value:
    """For each entry, and for the two parts of a complex one."""

    def of_entry(z: complexes.Scalar) -> Value:
        if isinstance(z, Complex):
            return complexes.joined(as_scalar(operation(z.real)), as_scalar(operation(z.imag)))
        return operation(z)

    try:
        return complexes.entrywise(f, of_entry)
    except Refusal as refusal:
        has_parameters = len({x for z in entries_of(f) for part in complexes.parts(z) for x in part.variables}) > 1
        hint = "give the parameters values, or declare domains such as var a > 0" if has_parameters else None
        raise InputError(f"{what} is not known: {refusal}", hint=hint if "integral" in what else None) from None


def _with_own_variable(f: Value, x: Value, points: Sequence[Expression | float]) -> tuple[Value, str]:
    """The function, and the name of its variable. That is a new one if the points have the old one."""
    taken = {name for point in points if isinstance(point, Expression) for name in point.variables}
    if (name := as_variable(x)) not in taken:
        return f, name
    taken.update(other for z in entries_of(f) for part in complexes.parts(z) for other in part.variables)
    return symbolic.subs(f, x, variable(own := fresh_name("t", taken))), own


def _suggestions(e: Expression, name: str) -> Iterator[Expression]:
    """SymPy's antiderivatives, under several assumptions. None of them is trusted."""
    import sympy

    from polylang.formats.floats.numbers import Floats
    from polylang.formats.python_values import from_python
    from polylang.formats.symbols import Symbols

    names = {f"v{i}": x for i, x in enumerate(dict.fromkeys([name, *e.variables]))}
    for assumption, is_manual in (("real", False), ("positive", False), ("positive", True)):
        own = {sympy.Symbol(x): sympy.Symbol(alias, **{assumption: True}) for alias, x in names.items()}
        try:
            found = sympy.integrate(e.to_sympy().xreplace(own), own[sympy.Symbol(name)], conds="none", manual=is_manual)
            found = sympy.piecewise_fold(found.replace(sympy.RootSum, lambda *parts: sympy.RootSum(*parts).doit()))
            found = found.replace(sympy.floor, lambda _: 0)  # it joins branches, which are taken one by one here
        except Exception:  # it has no class of its own for its failures
            continue
        for option in [value for value, _ in found.args] if isinstance(found, sympy.Piecewise) else [found]:
            with contextlib.suppress(InputError):
                (symbols := Symbols()).admit(option)
                real, _ = complexes.parts(from_python(option, symbols, Floats()))
                yield substitute(real.pruned(), {alias: variable(x) for alias, x in names.items()})


def _integral(f: Value, x: Value, *ends: Value) -> Value:
    from polylang.questions.analysis.integrals import Integrator

    if len(ends) not in (0, 2):
        raise InputError("an integral has two ends, or none", hint=integrate.__doc__)
    points = list(map(_as_point, ends))
    f, name = _with_own_variable(f, x, points)

    def of(e: Expression) -> Value:
        integrator = Integrator(name, _suggestions, quantifiers.declared_domain)
        return integrator.definite(e, *points) if points else integrator.indefinite(e)

    return _linearly(f, "this integral", of)


def integrate(f: Value, *ranges: Value) -> Value:
    """integrate(f, x), integrate(f, x, a, b): an antiderivative; the integral from a to b, which may be inf.

    integrate(f, (x, a, b), (y, c, d)) goes over x first.
    """
    if not ranges:
        parts = [part for z in entries_of(f) for part in complexes.parts(z)]
        return _integral(f, variable(symbolic.one_variable(parts, None)))
    if not isinstance(ranges[0], List):
        return _integral(f, *ranges)
    for each in ranges:
        f = _integral(f, *(entries_of(each) or [each]))
    return f


def _variable_and_point(given: Sequence[Value], named: Mapping[str, Value]) -> list[Value]:
    """Sage writes x=a for the two."""
    return [*(part for name, point in named.items() for part in (variable(name), point)), *given]


def _as_a_sequence(e: Expression) -> Expression:
    """Without the cancelled floors by which a sum to n is defined only at integers. Its formula has the same limit."""
    floors = symbolic.cancelled_floors(e)
    return Expression(e.terms, {name: atom for name, atom in e.atoms.items() if name not in floors})


def limit(f: Value, /, *given: Value, dir: Value | None = None, **named: Value) -> Value:
    """limit(f, x, a), limit(f, x, a, "+"): the limit as x tends to a number or to inf; the limit from one side."""
    from polylang.questions.analysis import limits as of_functions

    arguments = [*_variable_and_point(given, named), *([] if dir is None else [dir])]
    if len(arguments) not in (2, 3) or not all(isinstance(word, str) and word in _SIDES for word in arguments[2:]):
        raise InputError("these are not the arguments of limit", hint=limit.__doc__)
    point = _as_point(arguments[1])
    f, name = _with_own_variable(f, arguments[0], [point])
    sides = [-1 if point > 0 else 1] if isinstance(point, float) else [_SIDES[str(x)] for x in arguments[2:]] or [-1, 1]

    def of(e: Expression) -> Value:
        found = of_functions.limit(_as_a_sequence(e) if point == math.inf else e, name, point, sides)
        return str(found) if isinstance(found, float) else found

    return _linearly(f, "this limit", of)


def taylor(f: Value, x: Value, a: Value, n: Value) -> Value:
    """taylor(f, x, a, n): the Taylor polynomial of degree n at x = a."""
    from polylang.questions.analysis.series import taylor_polynomial

    if (degree := as_integer(n)) < 0:
        raise InputError("the degree must not be negative")
    limits.check(degree, _HIGHEST_DEGREE, "this degree")
    if (name := as_variable(x)) in (point := as_scalar(a)).atoms:
        raise InputError(f"the point must not depend on `{name}`")
    return _linearly(f, "this Taylor polynomial", lambda e: taylor_polynomial(e, name, point, degree))
