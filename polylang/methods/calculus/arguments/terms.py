"""Between the checker's terms and forms."""

from __future__ import annotations

from functools import reduce

from flint import fmpq

from polylang.errors import Refusal
from polylang.execution.work import cached
from polylang.expressions.forms.conversion import called, exponent_in, under_bars
from polylang.expressions.forms.form import (
    ASIN,
    ATAN,
    EXP,
    HALF_TURN,
    LOG,
    ONE,
    PI,
    PRIME,
    SUM,
    VARIABLE,
    ZERO,
    Base,
    Exponent,
    Form,
    Monomial,
    exponent_of,
    number,
    product,
    raised,
    total,
    variable,
)
from polylang.expressions.forms.functions import HALF, absolute, exp, log, power, quotient
from polylang.expressions.forms.polynomials import Factors, factored
from polylang.expressions.forms.signs import Oracle
from polylang.model.terms import scaled, sum_of
from polylang.proofs import terms
from polylang.proofs.spelling import spelled
from polylang.proofs.terms import FUNCTIONS, GROUP_SUMS, Term


def _size(f: Form, oracle: Oracle) -> Form:
    return f.scaled(sign) if (sign := oracle(f)) else absolute(f, oracle)


@cached(4096)
def form_of(term: Term, oracle: Oracle) -> Form:
    """The term's value where the oracle's signs hold. Raises `Refusal` if a form can't have it."""
    kind = term.kind
    if term.number is not None:
        return number(term.number)
    if term.name or term == terms.PI:
        return variable(term.name) if term.name else HALF_TURN
    parts = [form_of(part, oracle) for part in term.operands]
    if kind in ("+", *GROUP_SUMS):
        return total(parts)
    if kind in ("*", "-", "/"):
        return product(parts) if kind == "*" else -parts[0] if kind == "-" else quotient(*parts)
    if kind in ("^", "root"):
        if (q := term.parts[1].number) is None:
            return exp(parts[1] * log(parts[0], oracle), oracle)
        return power(parts[0], exponent_of(q if kind == "^" else 1 / q), oracle)
    if kind in ("min", "max"):
        sense = 1 if kind == "max" else -1
        return reduce(lambda a, b: (a + b + _size(a - b, oracle).scaled(sense)).scaled(HALF), parts)
    if kind == "abs":
        return _size(parts[0], oracle)
    if kind not in FUNCTIONS:
        raise Refusal(f"`{kind}` is no elementary function")
    return log(parts[0], oracle) if kind == LOG else called(kind, parts[0])


def _raised(term: Term, k: Exponent) -> Term:
    if k.denominator == 1:
        return term ** int(k)
    if k.numerator == 1 and k.denominator <= 3:
        return terms.root(term, k.denominator)
    return Term("^", [term, terms.number(fmpq(k.numerator, k.denominator))])


def _power_term(base: Base, k: Exponent) -> Term:
    if base.kind in (VARIABLE, PI, PRIME):
        plain = terms.PI if base.kind == PI else terms.number(int(base)) if base.kind == PRIME else None
        return _raised(plain or terms.named(str(base)), k)
    if not base.argument:
        raise Refusal("a number has no formula")
    if k.denominator == 2 and (inner := under_bars(base)) is not None:
        return Term("abs", [term_of(inner)]) ** int(2 * k)
    return _raised(term_of(base.argument) if base.kind == SUM else Term(base.kind, [term_of(base.argument)]), k)


def _exponentials(monomial: Monomial) -> tuple[list[Term], dict[Base, Exponent]]:
    """Its exponentials, each as a power such as x^(p - 1) where it can be; and the powers that these leave."""
    others, rest, found = {base: k for base, k in monomial if base.kind != EXP}, ZERO, []
    for logarithms, c in exponent_in(monomial).collected(lambda base: base.kind == LOG).items():
        if len(logarithms) != 1 or logarithms[0][1] != 1 or c.rational is not None:
            rest += Form({logarithms: fmpq(1)}) * c
            continue
        u = logarithms[0][0].argument
        own = u.as_base if len(u.terms) == 1 else Base.applied(SUM, u)
        exponent = c + number(others.pop(own, 0) if own is not None else 0)
        found.append(Term("^", [term_of(u), term_of(exponent)]))
    return found + [Term("exp", [term_of(rest)]) for _ in rest.terms][:1], others


def _reads_better_negated(f: Form, c: fmpq) -> bool:
    """For a factor of a term with this coefficient: if most of its own terms are negative, or half are and c is."""
    balance = sum(1 if each > 0 else -1 for each in f.terms.values())
    return balance < 0 or (balance == 0 and c < 0)


def _product_of(c: fmpq, monomial: Monomial, sums: Factors) -> tuple[fmpq, Term]:
    """A coefficient and a quotient, whose product is that of c, the monomial and the powers of these sums."""
    exponentials, others = _exponentials(monomial)
    ordered = sorted(others.items(), key=lambda each: (bool(each[0].variables), bool(each[0].argument)))
    whole = {base: k for base, k in ordered if base.kind == SUM and k.denominator == 1}
    factors = [(_power_term(base, max(k, -k)), k > 0) for base, k in ordered if base not in whole]
    factors += [(term, True) for term in exponentials]
    for piece, k in [*sums, *((base.argument, k) for base, k in whole.items())]:
        if k.denominator == 1 and k % 2 and _reads_better_negated(piece, c):
            c, piece = -c, -piece
        factors.append((_raised(term_of(piece), max(k, -k)), k > 0))
    above, below = (terms.multiplied(term for term, is_up in factors if is_up == side) for side in (True, False))
    return c, above / below


def product_term(f: Form) -> Term:
    """The form as a quotient of products of its factors."""
    c, parts = factored(f)
    single = product(raised(piece, k) for piece, k in parts if len(piece.terms) == 1)
    if len(single.terms) != 1:
        return _sum_term(f)
    [(monomial, size)] = single.terms.items()
    return scaled(*_product_of(c * size, monomial, [part for part in parts if len(part[0].terms) > 1]))


def _sum_term(f: Form) -> Term:
    """Positive terms come first, and of each sign the constants last."""
    products = [_product_of(c, monomial, []) for monomial, c in sorted(f.terms.items())]
    return sum_of(sorted(products, key=lambda each: (each[0] < 0, not each[1].names)))


def _is_transcendental(base: Base) -> bool:
    return bool(base.variables) and not base.is_algebraic


def groups_of(f: Form) -> list[Form]:
    """Its terms, with those that differ only in an algebraic factor as one."""
    return [Form({monomial: fmpq(1)}) * c for monomial, c in f.collected(_is_transcendental).items()]


def in_lowest_terms(f: Form) -> Form:
    """The same function, with what cancels in the factor beside each logarithm or arc taken out."""

    def cancelled(g: Form) -> Form:
        c, parts = factored(g)
        return min(g, product(raised(piece, k) for piece, k in parts).scaled(c), key=lambda each: len(each.key))

    groups = f.collected(lambda base: base.variables and base.kind in (LOG, ATAN, ASIN))
    return total(Form({monomial: fmpq(1)}) * cancelled(c) for monomial, c in groups.items())


@cached(2048)
def term_of(f: Form) -> Term:
    """The shortest of a few ways to write the form. Raises `Refusal` if a number in it has no formula."""
    ways = [_sum_term(f)]
    if len(f.terms) > 2 and (groups := groups_of(f)) != [f]:
        ways.append(terms.added(sorted(map(term_of, groups), key=lambda term: spelled(term)[0] == "-")))
    elif len(f.terms) > 1 and any(piece not in (f, -f) and piece != ONE for piece, _ in factored(f)[1]):
        ways += [product_term(f)] if all(len(piece.key) < len(f.key) for piece, _ in factored(f)[1]) else []
    return min(ways, key=lambda term: len(spelled(term)))
