"""The algebra functions of the prompt."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import combinations, permutations
from typing import Any

from polylang import limits
from polylang.algebra.numbers.notation import natural_order
from polylang.algebra.numbers.rationals import parse_number
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.polynomials.conditions import GE, NE
from polylang.compiler import complexes, instances, smooth_points
from polylang.compiler.attributes import first_point
from polylang.compiler.elementary import folded
from polylang.compiler.indexing import arranged_as, relabelled
from polylang.compiler.values import (
    Complex,
    List,
    Value,
    as_formula,
    as_integer,
    as_items,
    as_scalar,
    as_variable,
    each,
    has_complex,
    is_matrix,
    is_vector,
    matrix,
    mismatch,
    scalars_in,
)
from polylang.errors import InputError, Refusal
from polylang.expressions import calculus, scalars
from polylang.expressions.conditions import Condition
from polylang.expressions.evaluation import algebraic_constant, constant_decimal, is_algebraic, is_constant
from polylang.expressions.expression import (
    FLOOR,
    VARIABLE,
    Atom,
    AtomRing,
    Expression,
    Rounded,
    constant,
    merged_atoms,
    multiplied_out,
    of_atom,
    total,
    variable,
    variables_in,
)
from polylang.expressions.formulas import Formula, Integral, Sign, leaves
from polylang.expressions.labels import Labels
from polylang.expressions.substitution import guards, unguarded
from polylang.model.answer import Answer
from polylang.proofs.terms import CYCLIC, MOST_PERMUTED, SYMMETRIC


def variables_among(expressions: Sequence[Expression], given: Value | None) -> list[str]:
    if given is None:
        return sorted({x for e in expressions for x, a in e.reached().items() if a.kind == VARIABLE}, key=natural_order)
    names = [as_variable(item) for item in scalars_in(given)]
    if len(set(names)) < len(names):
        raise InputError("a variable is listed twice")
    return names


def one_variable(expressions: Sequence[Expression], given: Value | None) -> str:
    if len(names := variables_among(expressions, given)) != 1:
        raise InputError("name one variable as the last argument")
    return names[0]


def _polynomial(value: Value) -> Expression:
    return multiplied_out(as_scalar(value))


def ring_in(expressions: Sequence[Expression], names: Sequence[str]) -> AtomRing:
    """A ring with `names` first, for expressions that are polynomials in them."""
    for e in expressions:
        for name in e.used:
            if inside := [x for a in e.atoms[name].arguments for x in a.atoms if x in names]:
                raise InputError(f"`{name}` is not a polynomial in {inside[0]}")
    return AtomRing(expressions, names)


def _tidy(e: Expression) -> Expression:
    """Without the memory of variables that an elimination has removed."""
    return e.pruned() * constant(1)


def expand(value: Value) -> Value:
    """expand(f): the formula with its products multiplied out."""
    return each(value, lambda e: Expression((whole := multiplied_out(e)).terms, whole.atoms))


def _factored(e: Expression) -> Expression:
    if (q := e.rational) is not None:
        limits.check(q.height_bits(), 256, "the number of bits of a number to factor")
        above, below = (
            "*".join(f"{p}^{k}" if k > 1 else str(p) for p, k in n.factor()) for n in (abs(q.p) or q.q, q.q)
        )
        text = (
            ("-" if q < 0 else "")
            + (above or str(abs(q.p)))
            + (f"/({below})" if "*" in below else f"/{below}" * bool(below))
        )
        return Expression(e.terms, e.atoms, text)
    ring = AtomRing([e])
    scale, parts = ring.polynomial(e).factor()
    pieces = []
    for part, power in sorted(parts, key=lambda pair: (pair[0].total_degree(), len(pair[0]), str(pair[0]))):
        factor = ring.expression(part)
        if factor.ordered_terms()[0][1] < 0:
            factor, scale = -factor, scale * (-1) ** power
        bare = (factor.as_atom and "/" not in factor.as_atom) or (len(parts) == 1 and power == 1 and scale == 1)
        pieces.append((str(factor) if bare else f"({factor})") + (f"^{power}" if power > 1 else ""))
    text = {1: "", -1: "-"}.get(int(scale.p), f"{scale.p}*") + "*".join(pieces)
    return Expression(e.terms, e.atoms, text if scale.q == 1 else f"{text}/{scale.q}")


def factor(value: Value) -> Value:
    """factor(f): a polynomial as a product of irreducible factors, with rational coefficients."""
    return each(expand(value), _factored)


def _defined_where(guard: Sign) -> Expression:
    """An algebraic formula that is defined exactly where a guard holds."""
    inner = guard.expression if guard.relation == NE else scalars.root(guard.expression, 2)
    return inner if guard.relation == GE else scalars.reciprocal(inner)


def _has_a_floor(atom: Atom) -> bool:
    return any(part.kind == FLOOR for part in (atom, *merged_atoms(atom.arguments).values()))


def cancelled_floors(e: Expression) -> dict[str, Atom]:
    """The atoms by which a sum to n is defined only at integers."""
    found = {name: atom for name, atom in e.atoms.items() if atom.arguments and _has_a_floor(atom)}
    reached = e.reached() if found else {}
    return {name: atom for name, atom in found.items() if name not in reached}


def _derivative(e: Expression, name: str) -> Expression:
    return smooth_points.completed(_by_the_rules(e, name), e, name)


def _by_the_rules(e: Expression, name: str) -> Expression:
    """It is defined only where the function is: that of log(x) is 1/x for x > 0.

    A part of the function that has none of the derivative's variables is forgotten. In the end of a sum, it is the
    derivative of the sum's formula, and so is not confined to integers.
    """
    rate = calculus.derivative(e, name)
    lost = {text: atom for text, atom in e.atoms.items() if atom.arguments and text not in rate.atoms}
    if not lost:
        return rate
    for text, atom in cancelled_floors(e).items():
        if name in variables_in(atom.arguments):
            lost.pop(text, None)
    own, reached = {name, *rate.variables}, e.reached()
    kept = [_defined_where(guard) for guard in guards(lost) if not own.isdisjoint(guard.expression.variables)]
    for text, atom in lost.items():
        if unguarded({text: atom}) and not own.isdisjoint((part := of_atom(text, atom)).variables):
            is_differentiated = text in reached and name in part.variables  # its own derivative has its domain
            kept += [] if is_differentiated else [part]
    return rate.remembering(*kept) if kept else rate


def diff(value: Value, *variables: Value) -> Value:
    """diff(f, x), diff(f, x, y), diff(f, x, 2): the derivative in x; in x and then in y; twice in x.

    It is defined only where f is, but for a part of f that shares no variable with it.
    """
    if has_complex(value):
        given = variables or [variable(one_variable(list(scalars_in(complexes.as_pairs(value))), None))]
        return complexes.extended(lambda f: diff(f, *given))(value)
    names = [] if variables else [one_variable(list(scalars_in(value)), None)]
    for item in variables:
        if names and isinstance(item, Expression) and item.rational is not None:
            if not 0 <= (order := as_integer(item)) <= 1000:
                raise InputError("the order of a derivative must be from 0 to the limit of 1,000")
            names[-1:] = names[-1:] * order
        else:
            names.append(as_variable(item))
    for name in names:
        value = each(value, lambda e, name=name: _derivative(e, name))  # type: ignore[misc]
    return value


def labels_of(value: Value | None) -> int | Labels:
    """The labels of a list of variables or functions, which its derivatives keep; or else 1."""
    return value.first if isinstance(value, List) and is_vector(value) and isinstance(value.first, Labels) else 1


def gradient(f: Value, variables: Value | None = None) -> Value:
    """gradient(f), gradient(f, [x, y]): the list of partial derivatives."""
    e = as_scalar(f)
    return List(tuple(_derivative(e, name) for name in variables_among([e], variables)), labels_of(variables))


def hessian(f: Value, variables: Value | None = None) -> Value:
    """hessian(f), hessian(f, [x, y]): the matrix of second derivatives."""
    names = variables_among([e := as_scalar(f)], variables)
    rows = [[_derivative(row, y) for y in names] for row in (_derivative(e, x) for x in names)]
    for i, j in combinations(range(len(names)), 2):
        if rows[i][j].terms != rows[j][i].terms:  # they are equal where both are defined, but may be spelt differently
            rows[i][j] = rows[j][i] = rows[i][j].remembering(rows[j][i])
    return relabelled(matrix(rows), labels_of(variables), labels_of(variables))


def resultant(f: Value, g: Value, x: Value | None = None) -> Value:
    """resultant(f, g, x): eliminate x from two polynomials."""
    pair = [_polynomial(f), _polynomial(g)]
    ring = ring_in(pair, [one_variable(pair, x)])
    return _tidy(ring.expression(ring.polynomial(pair[0]).resultant(ring.polynomial(pair[1]), 0)))


def discriminant(f: Value, x: Value | None = None) -> Value:
    """discriminant(f, x): zero where f has a repeated root in x."""
    ring = ring_in([e := _polynomial(f)], [one_variable([e], x)])
    return _tidy(ring.expression(ring.polynomial(e).discriminant(0)))


def groebner(polynomials: Value, variables: Value | None = None, order: Value = "grevlex") -> Value:
    """groebner([f, g], [x, y], order="lex"): the reduced Gröbner basis; the default order is "grevlex"."""
    from polylang.algebra.systems import buchberger, ideals, msolve

    listed = [_polynomial(item.expression if isinstance(item, Sign) else item) for item in as_items(polynomials)]
    if order not in ("lex", "grevlex"):
        raise InputError('the order must be "lex" or "grevlex"')
    ring = ring_in(listed, variables_among(listed, variables))
    if others := [name for name in ring.names if name not in variables_among(listed, variables)]:
        raise InputError(f"`{others[0]}` is neither a rational coefficient nor one of the variables")
    nonzero = [p for p in map(ring.polynomial, listed) if not p.is_zero()]
    if order == "grevlex" and msolve.executable():
        basis = ideals.basis(ring.ring, nonzero)
    else:
        basis = buchberger.reduced_basis(ring.ring, nonzero, "lex" if order == "lex" else "degrevlex", is_limited=False)
        basis.sort(key=lambda p: p.monomial(0) if order == "lex" else p.total_degree(), reverse=order == "lex")
    return List(tuple(_tidy(ring.expression(p)) for p in basis))


def subs(value: Value, /, *pairs: Value, **named: Value) -> Value:
    """subs(f, x, 2), subs(f, x=2, y=3), subs(f, [x, y], [2, 3]), subs(f, result): substitute, all at once."""
    if len(pairs) == 1 and isinstance(result := pairs[0], Answer):
        named, pairs = {**first_point(result), **named}, ()
    if len(pairs) % 2:
        raise InputError("each variable needs a value", hint="write subs(f, x, 2) or subs(f, x=2)")
    images = dict(named)
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        old, new = (complexes.as_pairs(side) if has_complex(old) else side for side in (old, arranged_as(new, old)))
        names, values = variables_among([], old), [new] if isinstance(new, Complex) else list(scalars_in(new))
        if len(names) != len(values):
            raise InputError(f"there are {len(names)} variables but {len(values)} values")
        images.update(zip(names, values, strict=True))
    if isinstance(value, Formula):
        return instances.substituted(value, {name: as_scalar(image) for name, image in images.items()})
    return complexes.extended(_substituted)(value, **images)


def _substituted(value: Value, /, **images: Value) -> Value:
    scalar_images = {name: as_scalar(image) for name, image in images.items()}
    return each(value, lambda e: folded(calculus.substitute(e, scalar_images)))


def _over_orders(
    kind: str, e: Value, variables: Value, orders: Callable[[list[str]], Iterable[Sequence[str]]]
) -> Value:
    names = [as_variable(x) for x in scalars_in(variables)]
    if not names or len(set(names)) < len(names):
        raise InputError("the sum needs a list of distinct variables", hint="write one such as [a, b, c]")
    whole = complexes.add([subs(e, **dict(zip(names, map(variable, order), strict=True))) for order in orders(names)])
    if isinstance(whole, Expression) and isinstance(e, Expression) and len(names) <= MOST_PERMUTED:
        return whole.written_as(kind, e, *map(variable, names))
    return whole


def cyclic_sum(e: Value, variables: Value) -> Value:
    """cyclic_sum(a^2*b, [a, b, c]): the sum over the rotations of the variables, here a^2*b + b^2*c + c^2*a."""
    return _over_orders(CYCLIC, e, variables, lambda names: (names[k:] + names[:k] for k in range(len(names))))


def symmetric_sum(e: Value, variables: Value) -> Value:
    """symmetric_sum(a^2*b, [a, b, c]): the sum over all orders of the variables, which here has six terms."""
    count = sum(1 for _ in scalars_in(variables))
    limits.check(math.factorial(min(count, 20)), limits.LOOP_STEPS // 20, "the number of terms in this sum")
    return _over_orders(SYMMETRIC, e, variables, permutations)


def _as_algebraic(e: Expression) -> Expression:
    """A constant such as cos(2pi/7) as a root of its polynomial. Any other stays as it is."""
    from polylang.expressions.forms.algebraic import algebraic_value
    from polylang.expressions.forms.conversion import form_of

    with contextlib.suppress(Refusal):
        if (f := form_of(e)).is_algebraic:
            return scalars.number(algebraic_value(f))
    return e


def minpoly(value: Value, name: Value | None = None) -> Value:
    """minpoly(a): the minimal polynomial of a number. minpoly(f, z): the defining polynomial of z = f."""
    e = as_scalar(value)
    if is_constant(e) and not is_algebraic(e, if_unwieldy=True):
        e = _as_algebraic(e)
    if not is_algebraic(e, if_unwieldy=True):
        raise InputError(f"`{e}` is not built from arithmetic and radicals alone")
    if (x := algebraic_constant(e, if_unwieldy=True)) is not None:
        from polylang.algebra.numbers.deferred import AlgebraicEnclosure

        t = variable("t" if name is None else as_variable(name))
        number = e.source if isinstance(e, Rounded) else x
        if not isinstance(number, RealAlgebraic | AlgebraicEnclosure):
            raise InputError("only some digits of this number are known", hint="ask for the answer `using exact`")
        return total([(t**i).scaled(c) for i, c in enumerate(number.minpoly)])
    if name is None or as_variable(name) in e.atoms:
        raise InputError("name a new variable for the function's value", hint="write minpoly(sqrt(x) + 1, z)")
    from polylang.reductions.lowering.defining import defining_expression

    return defining_expression(e, as_variable(name))


def root_with(parameters: Collection[str], polynomial: Value, position: Value) -> Value:
    """The unknown is the one name that is no parameter. Of several, it is the Z that answers print."""
    from polylang.algebra.polynomials.irreducible import coefficients_at
    from polylang.expressions import rules

    e = _polynomial(polynomial)
    names = variables_among([e], None)
    others = [name for name in names if name not in parameters] or names
    if len(others) != 1 and max(map(rules.unknown_number, others), default=-1) < 0:
        hint = "declare the other names with `param`, or call the unknown Z" if others else None
        raise InputError("expected a polynomial in one variable", hint=hint)
    ring = ring_in([e], [max(others, key=rules.unknown_number)])
    coefficients = coefficients_at(ring.polynomial(e), 0)
    return rules.root_of([_tidy(ring.expression(c)) for c in coefficients], as_integer(position))


def root_of(polynomial: Value, position: Value) -> Value:
    """root_of(p, k): the k-th real root of a polynomial, counting from the least. It may have parameters."""
    return root_with((), polynomial, position)


def piecewise(*parts: Value) -> Value:
    """piecewise(a <= 0, 0, a > 0, a^2): the value after the first condition that holds; if none does, undefined."""
    from polylang.expressions import rules

    conditions = list(map(as_formula, parts[::2]))
    if not all(isinstance(leaf, Sign | Integral) for condition in conditions for leaf in leaves(condition)):
        raise InputError("the conditions must be comparisons of numbers, joined by `and`, `or` and `not`")
    return rules.piecewise(list(zip(conditions, map(as_scalar, parts[1::2]), strict=True)))


def numerical(value: Value, digits: Value | None = None) -> Value:
    """N(a, digits): a number rounded to significant digits, 30 unless given; of a certified one, those proved."""
    count = 30 if digits is None else as_integer(digits)
    if count < 1:
        raise InputError("the number of digits must be at least 1")
    limits.check(count, limits.DIGITS, "the number of digits")

    def rounded(e: Expression) -> Expression:
        if not is_constant(e):
            raise InputError(f"`{e}` is not a number: it depends on {', '.join(e.variables)}")
        text = e.source.decimal(count) if isinstance(e, Rounded) else constant_decimal(e, count)
        return Expression(constant(parse_number(text)).terms, {}, text)

    return complexes.entrywise(
        value, lambda z: Complex(rounded(z.real), rounded(z.imag)) if isinstance(z, Complex) else rounded(z)
    )


def _in_sympy(value: Value) -> Any:
    if isinstance(value, List):
        return list(map(_in_sympy, value.items))
    return (value if isinstance(value, Complex) else as_scalar(value)).to_sympy()


def latex(value: Value) -> Value:
    """The LaTeX source of an expression, a list or a matrix."""
    import sympy

    from polylang.expressions.typesetting import sympy_latex

    if isinstance(value, Condition):
        return sympy_latex(value.to_sympy())
    if isinstance(value, Formula | Answer | str):
        raise mismatch("an expression, a list or a matrix", value)
    if isinstance(value, List | Complex):
        return sympy_latex(sympy.Matrix(_in_sympy(value)) if is_matrix(value) else _in_sympy(value))
    symbolic = as_scalar(value).to_sympy()
    return sympy_latex(sympy.factor(symbolic) if "*" in (as_scalar(value).display or "") else symbolic)
