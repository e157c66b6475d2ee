"""Between expressions, which are expanded, and the terms of certificates, which keep a shape."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence

from flint import fmpq, fmpq_poly

from polylang.algebra.numbers.notation import Monomial
from polylang.algebra.numbers.real import RealAlgebraic, known_rational, real_roots, root_position
from polylang.algebra.polynomials.conditions import Relation
from polylang.algebra.polynomials.multivariate import Polynomial
from polylang.errors import Refusal
from polylang.expressions import scalars
from polylang.expressions.expression import (
    ABS,
    MAX,
    MIN,
    NAMED_CONSTANTS,
    NUMBER,
    PRODUCT,
    RECIPROCAL,
    ROOT,
    VARIABLE,
    Atom,
    AtomRing,
    Expression,
    constant,
    total,
    variable,
)
from polylang.expressions.formulas import All, Either, FiniteSet, Formula, Integral, Member, Semidefinite, Sign
from polylang.proofs import terms
from polylang.proofs.terms import (
    FUNCTIONS,
    GROUP_SUMS,
    ONE,
    PI,
    ROOT_OF,
    THEOREMS,
    ZERO,
    Term,
    added,
    multiplied,
    number,
)

_MOST_TERMS_TO_FACTOR = 200

Leaf = Callable[[Expression], Term]
"""It gives the term of a part that has kept no shape."""


def scaled(c: fmpq, term: Term) -> Term:
    """With a minus sign in front, if c is negative."""
    size = number(abs(c))
    if term.kind == "/":
        product = (number(abs(c.p)) * term.parts[0]) / (number(c.q) * term.parts[1])
    elif c.q > 1 and term != ONE:
        product = (number(abs(c.p)) * term) / number(c.q)
    else:
        product = size * term
    return product if c > 0 else -product if c else ZERO


def sum_of(products: Iterable[tuple[fmpq, Term]]) -> Term:
    """It starts with a positive term, if it has one."""
    listed = list(products)
    first = next((i for i, (c, _) in enumerate(listed) if c > 0), 0)
    return added(scaled(c, term) for c, term in [*listed[first : first + 1], *listed[:first], *listed[first + 1 :]])


def polynomial_term(p: Polynomial, generators: Sequence[Term]) -> Term:
    """Highest degree first."""
    listed = sorted(p.terms(), key=lambda term: (-sum(term[0]), [-k for k in term[0]]))
    return sum_of((c, multiplied(x ** int(k) for x, k in zip(generators, m, strict=False) if k)) for m, c in listed)


def _exponential(logarithm: Expression) -> Term:
    """That of exponent * log(base) is a power."""
    names = [name for name in logarithm.used if logarithm.atoms[name].kind == "log"]
    if len(names) != 1 or not all((names[0], 1) in monomial for monomial in logarithm.terms):
        return Term("exp", [term_of(logarithm)])
    rest = {tuple(power for power in m if power[0] != names[0]): c for m, c in logarithm.terms.items()}
    if (exponent := term_of(Expression(rest, logarithm.atoms))).number is not None:
        return Term("exp", [term_of(logarithm)])
    return Term("^", [term_of(logarithm.atoms[names[0]].arguments[0]), exponent])


def root_term(x: RealAlgebraic) -> Term:
    """The number as a root of its minimal polynomial."""
    return Term(ROOT_OF, map(number, (root_position(x) + 1, *x.minpoly)))


def number_term(x: RealAlgebraic) -> Term:
    """The number in radicals, if it is printed so, and else as a root of its minimal polynomial."""
    return term_of(scalars.number(x)) if (q := known_rational(x)) is None else number(q)


def atom_term(name: str, atom: Atom) -> Term:
    """Raises `Refusal` for a function that certificates do not have."""
    if atom.kind == VARIABLE:
        return terms.named(name)
    if atom.kind == NUMBER and atom.value is not None:
        return root_term(atom.value)
    if atom.kind == "exp":
        return _exponential(atom.arguments[0])
    if atom.kind in NAMED_CONSTANTS:
        return PI if atom.kind == "pi" else Term("exp", [ONE])
    if atom.kind in FUNCTIONS:
        return Term(atom.kind, [term_of(atom.arguments[0])])
    if atom.kind not in (ROOT, RECIPROCAL, ABS, MIN, MAX):
        raise Refusal(f"a certificate can't hold `{name}`")
    arguments = list(map(term_of, atom.arguments))
    if atom.kind == ROOT:
        return terms.root(arguments[0], atom.index)
    return ONE / arguments[0] if atom.kind == RECIPROCAL else Term(atom.kind, arguments)


def _coefficient(e: Expression) -> tuple[fmpq, Term]:
    """A polynomial in the variables, in factors."""
    ring = AtomRing([e])
    p, names = ring.polynomial(e), list(map(terms.named, ring.names))
    c, factors = p.factor() if len(p) <= _MOST_TERMS_TO_FACTOR else (fmpq(1), [(p, 1)])
    ordered = sorted(factors, key=lambda factor: (len(factor[0]), str(factor[0])))
    return c, multiplied(polynomial_term(factor, names) ** int(k) for factor, k in ordered)


def products_in(e: Expression) -> list[tuple[fmpq, Term]]:
    """Its terms, with all that share their roots and denominators as one."""
    groups: dict[Monomial, dict[Monomial, fmpq]] = {}
    for monomial, c in e.ordered_terms():
        own = tuple(power for power in monomial if e.atoms[power[0]].kind == VARIABLE)
        groups.setdefault(tuple(power for power in monomial if power not in own), {})[own] = c
    found = []
    for atoms, table in groups.items():
        if not atoms:
            found += [(c, multiplied(terms.named(x) ** k for x, k in m)) for m, c in table.items()]
            continue
        c, above = _coefficient(Expression(table, e.atoms))
        parts = [(atom_term(x, e.atoms[x]), k, e.atoms[x].kind == RECIPROCAL) for x, k in atoms]
        below = multiplied(term.parts[1] ** k for term, k, divides in parts if divides)
        found.append((c, multiplied([above, *(term**k for term, k, divides in parts if not divides)]) / below))
    return found


def term_of(e: Expression) -> Term:
    """It is defined wherever the expression is, and maybe elsewhere."""
    return sum_of(products_in(e))


def _typed_product(factors: Iterable[Term], divisor: Term = ONE) -> Term:
    """A minus sign on the first factor stands before the whole."""
    first, *others = factors
    is_negative = first.kind == "-" or (first.number or 0) < 0
    whole = multiplied([-first if is_negative else first, *others]) / divisor
    return -whole if is_negative else whole


def _typed_call(value: Expression, function: str, arguments: Sequence[Expression], leaf: Leaf) -> Term:
    """In a term, an exponent that is no number needs a positive base. So such a power is not written as typed."""
    if function == "^" and arguments[1].rational is None:
        return typed_term(value, leaf)
    if function == "^":
        return Term("^", [typed_term(arguments[0], leaf), number(arguments[1].rational or 0)])
    parts = [typed_term(argument, leaf) for argument in arguments]
    return _typed_product(parts[:1], parts[1]) if function == "/" else Term(function, parts)


def typed_term(e: Expression, leaf: Leaf = term_of) -> Term:
    """In the shape in which it was typed, if it is short. That may be defined at fewer points than `term_of` is."""
    if (operation := e.operation) is None or not operation.is_short:
        return leaf(e)
    if operation.call:
        return _typed_call(operation.operands[0], *operation.call, leaf)
    parts = [(typed_term(x, leaf), k) for x, k in zip(operation.operands, operation.numbers, strict=True) if k]
    if operation.kind == PRODUCT:
        return _typed_product(term**k for term, k in parts)
    return added(term if c == 1 else -term if c == -1 else _typed_product([number(c), term]) for term, c in parts)


def expression_of(term: Term, known: Mapping[Term, Expression] | None = None) -> Expression:
    """As the language would evaluate its text. The values of some parts may be `known`."""
    kind = term.kind
    if known and term in known:
        return known[term]
    if term == PI:
        return scalars.named_constant("pi")
    if not term.parts:
        return variable(term.name) if term.number is None else constant(term.number)
    if kind == ROOT_OF:
        position, *coefficients = (part.number or 0 for part in term.parts)
        return scalars.number(real_roots([fmpq_poly(coefficients)])[int(position) - 1])
    parts = [expression_of(part, known) for part in term.operands]
    if kind in ("+", *GROUP_SUMS, *THEOREMS):
        return total(parts)
    if kind == "*":
        for part in parts[1:]:
            parts[0] *= part
        return parts[0]
    if kind in ("-", ABS):
        return -parts[0] if kind == "-" else scalars.absolute(parts[0])
    if kind in (MIN, MAX):
        return scalars.extremum(kind, parts)
    if kind in FUNCTIONS:
        return scalars.elementary(kind, parts[0])
    if kind == "root":
        return scalars.root(parts[0], int(term.parts[1].number or 0))
    return (scalars.quotient if kind == "/" else scalars.power)(*parts)


def formula_from(term: Term) -> Formula:
    """The formula that a term with no quantifier stands for."""
    kind, parts = term.kind, term.parts
    if kind in ("and", "or"):
        return (All if kind == "and" else Either)(tuple(map(formula_from, parts)))
    if kind == ">>":
        return Semidefinite([list(map(expression_of, row.parts)) for row in parts])
    if kind in terms.COMPARISONS:
        greater, less = map(expression_of, terms.sides(term))
        return Sign(greater - less, Relation(kind.replace("<", ">")), is_mirrored=kind[0] == "<")
    x, *choices = map(expression_of, parts)
    if kind == "range":
        return Member(x, range(int(parts[1].number or 0), int(parts[2].number or 0) + 1))
    return Member(x, FiniteSet(tuple(choices))) if kind == "in" else Integral(x)
