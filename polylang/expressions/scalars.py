"""The operations on scalars that make new atoms: quotients, roots, absolute values, and elementary functions."""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq

from polylang import limits
from polylang.algebra.numbers.closed_form import Form
from polylang.algebra.numbers.notation import root_text
from polylang.algebra.numbers.real import RealAlgebraic, radical_form
from polylang.algebra.polynomials.multivariate import content
from polylang.errors import InputError, UndefinedValue
from polylang.expressions.enclosed import has_open_sign, is_sum_of_squares
from polylang.expressions.evaluation import algebraic_constant, constant_sign, exact_value, is_constant
from polylang.expressions.expression import (
    ABS,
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
    constant,
    of_atom,
    total,
)

ELEMENTARY = ("exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")

_AT_ZERO = {"exp": 1, "cos": 1, "cosh": 1, **dict.fromkeys(("sin", "tan", "atan", "sinh", "tanh"), 0)}
_IMAGINARY = "the imaginary unit is complex(0, 1)"
_LARGEST_ARGUMENT_OF_EXP = constant(10**6)


def _root_atom(radicand: Expression, index: int, value: RealAlgebraic | None = None) -> Expression:
    return of_atom(root_text(radicand.text(), index), Atom(ROOT, (radicand,), index, value))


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
    scale = _leading_factor(e)
    divisor = e.scaled(1 / scale)
    return of_atom(f"1/{divisor.as_atom or f'({divisor.text()})'}", Atom(RECIPROCAL, (divisor,))).scaled(1 / scale)


def quotient(a: Expression, b: Expression) -> Expression:
    inverse = reciprocal(b)
    if a.rational is not None or is_constant(b):
        return a * inverse
    ring = AtomRing([a, b])
    whole, remainder = divmod(ring.polynomial(a), ring.polynomial(b))
    return ring.expression(whole).remembering(inverse) if remainder.is_zero() else a * inverse


def root(e: Expression, index: int) -> Expression:
    if index < 1:
        raise InputError("the index of a root must be a positive integer")
    limits.check(index, limits.ROOT_INDEX, "the index of this root")
    if index == 1:
        return e
    if has_open_sign(e) and is_sum_of_squares(e):
        return _root_atom(e, index)
    if is_constant(e) and index % 2 == 0 and constant_sign(e) < 0:
        raise UndefinedValue(f"`{e}` is negative, so it has no real root of even index", hint=_IMAGINARY)
    if (radicand := algebraic_constant(e)) is None:
        return _root_atom(e, index)
    value = radicand.root(index)
    form = radical_form(value)
    return _of_form(form).remembering(e) if form else _root_atom(e, index, value)


def positive_power(base: Expression, exponent: Expression) -> Expression:
    """The power where its base is positive. Elsewhere it is undefined."""
    return elementary("exp", exponent * elementary("log", base))


def _operand_text(e: Expression) -> str:
    name = e.as_atom
    return name if name and e.atoms[name].kind in (VARIABLE, "pi", POWER) else f"({e.text()})"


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
    return e.as_atom is not None and e.atoms[e.as_atom].kind == "e"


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
    result = (reciprocal(result) if q < 0 else result) ** abs(int(q.p))
    return result.remembering(exponent) if exponent.atoms else result


def absolute(e: Expression) -> Expression:
    if is_constant(e) and not has_open_sign(e):
        return e.scaled(constant_sign(e))
    scale = _leading_factor(e)
    inner = e.scaled(1 / scale)
    return of_atom(f"abs({inner.text()})", Atom(ABS, (inner,))).scaled(abs(scale))


def extremum(kind: str, arguments: Sequence[Expression]) -> Expression:
    """`kind` is MIN or MAX."""
    if not arguments:
        raise InputError(f"{kind} needs at least one value")
    kept = {e.text(): e for e in arguments if not is_constant(e)}
    if constants := [e for e in arguments if is_constant(e)]:
        best = constants[0]
        for e in constants[1:]:
            if has_open_sign(e - best):
                kept[e.text()] = e
            elif (constant_sign(e - best) > 0) == (kind == MAX):
                best = e
        kept[best.text()] = best
    names = sorted(kept)
    if len(names) == 1:
        return kept[names[0]].remembering(*arguments)
    return of_atom(f"{kind}({', '.join(names)})", Atom(kind, tuple(kept[name] for name in names))).remembering(
        *arguments
    )


def greatest_eigenvalue(entries: Sequence[Expression]) -> Expression:
    """Of the symmetric matrix with these entries, row by row."""
    atom = Atom(LAMBDA_MAX, tuple(entries))
    rows = ", ".join(f"[{', '.join(e.text() for e in row)}]" for row in atom.rows)
    e = of_atom(f"{LAMBDA_MAX}([{rows}])", atom)
    return e if (value := algebraic_constant(e)) is None else number(value).remembering(*entries)


def _inverse_wave(kind: str, e: Expression) -> Expression:
    """Its second argument is sqrt(1 - e^2), which gives it its domain."""
    room = constant(1) - e**2
    if is_constant(e) and constant_sign(room) < 0:
        raise UndefinedValue(f"`{e}` is not in [-1, 1], so it has no {kind}")
    if (q := e.rational) is not None and q in (-1, 0, 1):
        half_turns = (q if kind == "asin" else 1 - q) / 2
        return (named_constant("pi").scaled(half_turns) if half_turns else constant(0)).remembering(e)
    return of_atom(f"{kind}({e.text()})", Atom(kind, (e, root(room, 2))))


def in_basic_functions(atom: Atom) -> Expression | None:
    """For a function that the interval methods do not know."""
    if atom.kind in ("sinh", "cosh"):
        u = atom.arguments[0]
        return (elementary("exp", u) + elementary("exp", -u).scaled(1 if atom.kind == "cosh" else -1)).scaled(
            fmpq(1, 2)
        )
    if atom.kind in ("asin", "acos"):
        sine, cosine = atom.arguments
        angle = elementary("atan", quotient(sine, constant(1) + cosine)).scaled(2)
        return angle if atom.kind == "asin" else named_constant("pi").scaled(fmpq(1, 2)) - angle
    return None


def elementary(kind: str, e: Expression) -> Expression:
    if kind == "log" and is_constant(e) and constant_sign(e) <= 0:
        raise UndefinedValue(f"`{e}` is not positive, so it has no logarithm")
    grows = kind in ("exp", "sinh", "cosh")
    if grows and is_constant(e) and constant_sign(absolute(e) - _LARGEST_ARGUMENT_OF_EXP) > 0:
        raise InputError(f"the argument of {kind} is past the limit of {_LARGEST_ARGUMENT_OF_EXP}")
    if kind == "log" and (e.rational == 1 or _is_euler_number(e)):
        return constant(int(e.rational != 1)).remembering(e)
    if kind == "tan" and is_constant(e) and elementary("cos", e).rational == 0:
        raise UndefinedValue(f"tan has a pole at `{e}`")
    turns = e.terms.get((("pi", 1),)) if len(e.terms) == 1 and e.atoms.get("pi", Atom("")).kind == "pi" else None
    if kind in ("sin", "cos") and turns is not None and (2 * turns).q == 1:
        return constant((0, 1, 0, -1)[int((2 * turns).p + (kind == "cos")) % 4]).remembering(e)
    if kind in ("asin", "acos"):
        return _inverse_wave(kind, e)
    if e.rational == 0:
        return constant(_AT_ZERO[kind]).remembering(e)
    return of_atom(f"{kind}({e.text()})", Atom(kind, (e,)))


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
    if atom.kind == ROOT:
        return root(arguments[0], atom.index)
    if atom.kind in (RECIPROCAL, ABS):
        return (reciprocal if atom.kind == RECIPROCAL else absolute)(arguments[0])
    return elementary(atom.kind, arguments[0]) if atom.kind in ELEMENTARY else extremum(atom.kind, arguments)
