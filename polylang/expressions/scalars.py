"""The operations on scalars that make new atoms: quotients, roots, absolute values, and elementary functions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import wraps
from typing import cast

from flint import arb, fmpq

from polylang import limits
from polylang.algebra.numbers.closed_form import Form
from polylang.algebra.numbers.notation import root_text
from polylang.algebra.numbers.real import RealAlgebraic, radical_form
from polylang.algebra.polynomials.conditions import GT
from polylang.algebra.polynomials.multivariate import content
from polylang.errors import InputError, TooLarge, UndefinedValue
from polylang.expressions.enclosed import has_open_sign, is_sum_of_squares
from polylang.expressions.evaluation import algebraic_constant, constant_sign, exact_value, is_constant
from polylang.expressions.expression import (
    ABS,
    HIGHEST_PLAIN_INDEX,
    LAMBDA_MAX,
    MAX,
    NUMBER,
    POWER,
    RECIPROCAL,
    ROOT,
    VARIABLE,
    Atom,
    AtomRing,
    Expression,
    bracket,
    constant,
    of_atom,
    total,
)
from polylang.expressions.functions import FUNCTIONS, Function

_IMAGINARY = "the imaginary unit is complex(0, 1)"


def _root_atom(radicand: Expression, index: int, value: RealAlgebraic | None = None) -> Expression:
    return of_atom(root_text(radicand.key, index), Atom(ROOT, (radicand,), index, value))


def _of_form(form: Form) -> Expression:
    summands = []
    for c, radical in form:
        if radical is None:
            summands.append(constant(c))
        else:
            inner = _of_form(radical.radicand)
            summands.append(_root_atom(inner, radical.index, exact_value(inner).root(radical.index)).scaled(c))
    return total(summands)


def number(x: RealAlgebraic) -> Expression:
    form = radical_form(x)
    return _of_form(form) if form else of_atom(str(x), Atom(NUMBER, value=x))


def named_constant(name: str) -> Expression:
    """Euler's number is known as exp(1), since a variable may be called `e`."""
    return of_atom("exp(1)" if name == "e" else name, Atom(name))


def _leading_factor(e: Expression) -> fmpq:
    """The rational by which `e` divides into coprime integer coefficients, the first of them positive."""
    size = content(AtomRing([e]).polynomial(e))
    return size if e.ordered_terms()[0][1] > 0 else -size


def reciprocal(e: Expression) -> Expression:
    if is_constant(e) and constant_sign(e) == 0:
        raise UndefinedValue("division by zero")
    if (q := e.rational) is not None:
        return constant(1 / q).remembering(e)
    if (value := algebraic_constant(e)) is not None:
        return number(1 / value).remembering(e)
    if len(e.terms) == 1 and e.as_atom is None:  # 1/(2x^2*y) shares its atoms with 1/x and 1/y
        [(monomial, c)] = e.terms.items()
        result = constant(1 / c)
        for name, power in monomial:
            result = result * reciprocal(Expression({((name, 1),): fmpq(1)}, e.atoms)) ** power
        return result
    if e.as_atom and e.atoms[e.as_atom].kind == RECIPROCAL:
        return e.atoms[e.as_atom].arguments[0].remembering(e)
    if e.as_atom and e.atoms[e.as_atom].is_bracket:
        inverse = reciprocal(e.atoms[e.as_atom].arguments[0])
        return (inverse if inverse.atoms else bracket(inverse)).remembering(e)
    scale = _leading_factor(e)
    divisor = e.scaled(1 / scale)
    return of_atom(f"1/{divisor.as_atom or f'({divisor.key})'}", Atom(RECIPROCAL, (divisor,))).scaled(1 / scale)


def _recorded(name: str) -> Callable[[Callable[..., Expression]], Callable[..., Expression]]:
    """For a function of expressions, whose value is then known to have been written as this call."""

    def decorate(function: Callable[..., Expression]) -> Callable[..., Expression]:
        return wraps(function)(lambda *arguments: function(*arguments).written_as(name, *arguments))

    return decorate


@_recorded("/")
def quotient(a: Expression, b: Expression) -> Expression:
    inverse = reciprocal(b)
    if is_constant(b) or a.rational is not None:
        return a * inverse
    ring = AtomRing([a, b])
    whole, remainder = divmod(ring.polynomial(a), ring.polynomial(b))
    return ring.expression(whole).remembering(inverse) if remainder.is_zero() else a * inverse


def root(e: Expression, index: int) -> Expression:
    if index < 1:
        raise InputError("the index of a root must be a positive integer")
    limits.check(index, limits.ROOT_INDEX, "the index of this root")
    return e if index == 1 else _root(e, index).written_as(ROOT, e, constant(index))


def _rational_root(q: fmpq | None, index: int) -> fmpq | None:
    if q is None or q in (-1, 0, 1) or q.height_bits() <= index:
        return q if q in (-1, 0, 1) else None
    size = fmpq(abs(q.p).root(index), q.q.root(index))
    return None if size**index != abs(q) else size if q > 0 else -size


def _root(e: Expression, index: int) -> Expression:
    if has_open_sign(e) and is_sum_of_squares(e):
        return _root_atom(e, index)
    if is_constant(e) and index % 2 == 0 and constant_sign(e) < 0:
        raise UndefinedValue(f"`{e}` is negative, so it has no real root of even index", hint=_IMAGINARY)
    if index > HIGHEST_PLAIN_INDEX and (q := _rational_root(e.rational, index)) is not None:
        return constant(q).remembering(e)
    if index > HIGHEST_PLAIN_INDEX or (radicand := algebraic_constant(e)) is None:
        return _root_atom(e, index)
    value = radicand.root(index)
    form = radical_form(value)
    return _of_form(form).remembering(e) if form else _root_atom(e, index, value)


def positive_power(base: Expression, exponent: Expression) -> Expression:
    """The power where its base is positive. Elsewhere it is undefined."""
    return elementary("exp", exponent * elementary("log", base))


def _operand_text(e: Expression) -> str:
    name = e.as_atom
    return name if name and e.atoms[name].kind in (VARIABLE, "pi", POWER) else f"({e.key})"


def _irrational_power(base: Expression, exponent: Expression) -> Expression:
    """Or one whose exponent varies. Unless the base is a positive number, only a query can tell the domain."""
    if is_constant(base):
        if (sign := constant_sign(base)) > 0:
            return positive_power(base, exponent)
        if is_constant(exponent):
            if sign == 0 and constant_sign(exponent) > 0:
                return constant(0).remembering(base, exponent)
            raise UndefinedValue(f"`{base}` is not positive, so its exponent must be a known rational number")
    return of_atom(f"({_operand_text(base)}^{_operand_text(exponent)})", Atom(POWER, (base, exponent)))


def _is_euler_number(e: Expression) -> bool:
    return not e.depth and e.as_atom is not None and e.atoms[e.as_atom].kind == "e"


def natural_power(base: Expression, exponent: int) -> Expression:
    """A number such as (1 + 1/n)^n is of a modest size, and yet has too many digits. It stays as it is written."""
    if (
        base.depth
        or base.atoms
        or (q := base.rational) in (None, 0)
        or exponent * q.height_bits() <= limits.NUMBER_BITS
    ):
        return base**exponent
    is_modest = abs(arb(abs(q)).log() * exponent) < limits.NUMBER_BITS // 2
    return (bracket(base) if is_modest and abs(q) != 1 and q.q > 1 else base) ** exponent


@_recorded("^")
def power(base: Expression, exponent: Expression) -> Expression:
    if _is_euler_number(base):
        power_of_e = elementary("exp", exponent)
        # With a constant exponent, `e` may have been meant as a variable, and a query checks for that.
        return power_of_e.remembering(base) if len(base.atoms) > 1 or is_constant(exponent) else power_of_e
    if (q := exponent.rational) is None and (value := algebraic_constant(exponent)) is not None:
        q = number(value).rational
    if q is None:
        return _irrational_power(base, exponent)
    result = root(base, int(q.q))
    result = natural_power(reciprocal(result) if q < 0 else result, abs(int(q.p)))
    return result.remembering(exponent) if exponent.atoms else result


@_recorded(ABS)
def absolute(e: Expression) -> Expression:
    if is_constant(e) and not has_open_sign(e):
        return e.scaled(constant_sign(e))
    scale = _leading_factor(e)
    inner = e.scaled(1 / scale)
    return of_atom(f"abs({inner.key})", Atom(ABS, (inner,))).scaled(abs(scale))


def extremum(kind: str, arguments: Sequence[Expression]) -> Expression:
    """`kind` is MIN or MAX."""
    if not arguments:
        raise InputError(f"{kind} needs at least one value")
    kept = {e.key: e for e in arguments if not is_constant(e)}
    if constants := [e for e in arguments if is_constant(e)]:
        best = constants[0]
        for e in constants[1:]:
            if has_open_sign(e - best):
                kept[e.key] = e
            elif (constant_sign(e - best) > 0) == (kind == MAX):
                best = e
        kept[best.key] = best
    names = sorted(kept)
    if len(names) == 1:
        return kept[names[0]].remembering(*arguments)
    atom = of_atom(f"{kind}({', '.join(names)})", Atom(kind, tuple(kept[name] for name in names)))
    return atom.remembering(*arguments).written_as(kind, *arguments)


def greatest_eigenvalue(entries: Sequence[Expression]) -> Expression:
    """Of the symmetric matrix with these entries, row by row."""
    atom = Atom(LAMBDA_MAX, tuple(entries))
    rows = ", ".join(f"[{', '.join(e.key for e in row)}]" for row in atom.rows)
    e = of_atom(f"{LAMBDA_MAX}([{rows}])", atom)
    return e if (value := algebraic_constant(e)) is None else number(value).remembering(*entries)


class _Arithmetic:
    """For the formulas in the table of functions."""

    def number(self, q: int | Fraction) -> Expression:
        return constant(fmpq(q.numerator, q.denominator))

    def pi(self) -> Expression:
        return named_constant("pi")

    def power(self, u: Expression, k: int | Fraction) -> Expression:
        return power(u, self.number(k))

    def call(self, name: str, u: Expression) -> Expression:
        return elementary(name, u)


ARITHMETIC = _Arithmetic()


def _check_constant(function: Function, e: Expression) -> None:
    """Raises an error if the function is undefined there, or too large."""
    name = function.name
    if function.guard and not function.guard.accepts(constant_sign(e)):
        raise UndefinedValue(
            f"`{e}` is {'not positive' if function.guard == GT else 'negative'}, so it has no {function.noun}"
        )
    if function.radicand and constant_sign(function.radicand(ARITHMETIC, e)) < 0:
        domain = "[-1, 1]" if function.domain == (-1, 1) else "[-1/e, inf)" if function.domain[1] else "[-1/e, 0)"
        raise UndefinedValue(f"`{e}` is not in {domain}, so it has no {name}")
    if function.poles and elementary(function.poles, e).rational == 0:
        raise UndefinedValue(f"{name} has a pole at `{e}`")
    if (largest := function.largest_argument) and constant_sign(absolute(e) - constant(largest)) > 0:
        raise TooLarge(f"the argument of {name} is past the limit of {largest}")


def _plain_value(function: Function, e: Expression) -> Expression | None:
    """At a constant where it is defined."""
    name, q = function.name, e.rational
    if q is not None and q.q == 1 and (value := function.rational_values.get(int(q.p))) is not None:
        return constant(value)
    if function.formula_inside and constant_sign(e) > 0:
        return cast(Expression, function.formula_inside(ARITHMETIC, e))
    if name == "log" and _is_euler_number(e):
        return constant(1)
    if name in ("asin", "acos") and q is not None and q in (-1, 0, 1):
        return named_constant("pi").scaled((q if name == "asin" else 1 - q) / 2)
    turns = e.terms.get((("pi", 1),)) if len(e.terms) == 1 and e.atoms.get("pi", Atom("")).kind == "pi" else None
    if name in ("sin", "cos") and turns is not None and (2 * turns).q == 1:
        return constant((0, 1, 0, -1)[int((2 * turns).p + (name == "cos")) % 4])
    return None


def _plain_lambert(function: Function, e: Expression) -> Expression | None:
    """The rational w, if the constant is written as w*exp(w) and w lies on this branch of Lambert's W."""
    if function.name not in ("lambertw", "lambertw_lower") or len(e.terms) != 1:
        return None
    [(monomial, w)] = e.terms.items()
    if len(monomial) != 1 or not function.bounds[0] <= Fraction(int(w.p), int(w.q)) <= function.bounds[1]:
        return None
    [(name, k)], atom = monomial, e.atoms[monomial[0][0]]
    exponent = {"exp(1)": 1, "1/exp(1)": -1}.get(name) or (atom.arguments[0].rational if atom.kind == "exp" else None)
    return constant(w) if exponent is not None and exponent * k == w else None


def elementary(name: str, e: Expression) -> Expression:
    """A function of the table."""
    function = FUNCTIONS[name]
    if is_constant(e):
        if (value := _plain_lambert(function, e)) is not None:
            return value.remembering(e)
        _check_constant(function, e)
        if (value := _plain_value(function, e)) is not None:
            return value.remembering(e)
    domain = [root(function.radicand(ARITHMETIC, e), 2)] if function.radicand else []
    return of_atom(f"{name}({e.key})", Atom(name, (e, *domain)))


def rebuilt(atom: Atom, arguments: Sequence[Expression]) -> Expression:
    """The atom's function at other arguments."""
    if atom.rule:
        return atom.rule.applied({old.text(): new for old, new in zip(atom.arguments, arguments, strict=True)})
    if atom.box:
        return atom.box.applied(arguments, bool(atom.index))
    if atom.kind == POWER:
        return power(*arguments)
    if atom.kind == LAMBDA_MAX:
        return greatest_eigenvalue(arguments)
    if atom.is_bracket:
        return bracket(arguments[0]) if len(arguments[0].terms) > 1 else arguments[0]
    if atom.kind == ROOT:
        return root(arguments[0], atom.index)
    if atom.kind in (RECIPROCAL, ABS):
        return (reciprocal if atom.kind == RECIPROCAL else absolute)(arguments[0])
    return elementary(atom.kind, arguments[0]) if atom.kind in FUNCTIONS else extremum(atom.kind, arguments)
