"""Expressions and formulas as trees, in the shape in which a person writes them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import permutations

from flint import fmpq, fmpz

from polylang.execution.work import spend
from polylang.proofs.invalid import Invalid

NUMBER, NAME = "number", "name"
GROUP_SUMS = CYCLIC, SYMMETRIC = "cyclic_sum", "symmetric_sum"
MOST_PERMUTED, HIGHEST_EXPONENT = 7, 10_000
THEOREMS = SCHUR, AM_GM = "Schur", "AM-GM"
"""A term of one of these kinds is its only part, which that inequality shows to be at least 0."""
FUNCTIONS = ("exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "erf")
ROOT_OF = "root_of"
"""Its parts are integers: k, and a polynomial's coefficients, constant first. It is the k-th distinct real root."""
QUANTIFIERS = EXISTS, FORALL = "exists", "forall"
"""A body and its variables: at some point, or at every one, the body is defined and holds."""
INEQUALITIES, STRICT = (">=", ">", "<=", "<"), (">", "<")
COMPARISONS = (*INEQUALITIES, "==", "!=")
_CALLS = frozenset(["root", "abs", "min", "max", "pi", ROOT_OF, *QUANTIFIERS, *FUNCTIONS])
_NO_NAMES = frozenset[str]()
_DENIALS = dict(zip(COMPARISONS, ("<", "<=", ">", ">=", "!=", "=="), strict=True))
_RATIONAL = re.compile(r"-?[0-9]+(/[1-9][0-9]*)?")
_INDEX = r'(?:-?\d+(?:/\d+)?|"[^"\x00-\x1f\x7f-\x9f\u2028\u2029]*")'
_REAL_NAME = rf"[^\W\d]\w*(?:\[{_INDEX}(?:, {_INDEX})*\])?"
PLAIN_NAME = re.compile(rf"{_REAL_NAME}|(?:re|im)\({_REAL_NAME}\)")

Renaming = Mapping[str, "Term"]


class Term:
    """A number, a name, or an operation of some `kind` on its `parts`.

    `docs/maintainers/certificates.md` lists the kinds.
    """

    def __init__(self, kind: str, parts: Iterable[Term] = (), name: str = "", number: fmpq | None = None) -> None:
        self.kind, self.parts, self.name, self.number = kind, tuple(parts), name, number
        self.text = quoted(name) if name else "" if number is None else str(number)
        """That of an operation comes once it is spelled."""
        self._hash: int = hash((kind, self.text, *[part._hash for part in self.parts]))
        self.names: frozenset[str] = frozenset([name]) if name else _free_names(kind, self.parts)
        """Those that no quantifier binds."""
        self.is_polynomial: bool = _is_polynomial(kind, self.parts)
        """By its shape. A formula is if all its expressions are."""

    @cached_property
    def summands(self) -> Sequence[Term]:
        """Of a sum of any kind. Another term is its own."""
        if self.kind in GROUP_SUMS:
            body, *names = self.parts
            return [substituted(body, each) for each in renamings(self.kind, [x.name for x in names])]
        return self.parts if self.kind == "+" else [self]

    @property
    def operands(self) -> Sequence[Term]:
        """Its parts, with a cyclic or symmetric sum written out."""
        return self.summands if self.kind in GROUP_SUMS else self.parts

    def __reduce__(self) -> tuple[type[Term], tuple[object, ...]]:
        return Term, (self.kind, self.parts, self.name, self.number)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if self is other or not isinstance(other, Term) or self._hash != other._hash:
            return self is other
        return (self.kind, self.name, self.number, self.parts) == (other.kind, other.name, other.number, other.parts)

    def __add__(self, other: Term) -> Term:
        return added([self, other])

    def __neg__(self) -> Term:
        if self.number is not None:
            return number(-self.number)
        return self.parts[0] if self.kind == "-" else Term("-", [self])

    def __sub__(self, other: Term) -> Term:
        return added([self, -other])

    def __mul__(self, other: Term) -> Term:
        return multiplied([self, other])

    def __truediv__(self, other: Term) -> Term:
        return self if other == ONE else Term("/", [self, other])

    def __pow__(self, exponent: int) -> Term:
        if self.number is not None and exponent >= 0:
            return number(self.number**exponent)
        return self if exponent == 1 else Term("^", [self, number(exponent)])


def _free_names(kind: str, parts: Sequence[Term]) -> frozenset[str]:
    if kind in QUANTIFIERS:
        return parts[0].names - {x.name for x in parts[1:]}
    sets = [part.names for part in parts if part.names]
    return sets[0] if len(sets) == 1 else _NO_NAMES.union(*sets) if sets else _NO_NAMES


def _is_polynomial(kind: str, parts: Sequence[Term]) -> bool:
    if kind in ("/", "^"):
        q = parts[1].number
        is_plain = bool(q) if kind == "/" else q is not None and q >= 0 and q.q == 1
        return is_plain and parts[0].is_polynomial
    return kind not in _CALLS and all(part.is_polynomial for part in parts)


def number(value: fmpq | fmpz | int) -> Term:
    return Term(NUMBER, number=fmpq(value))


def rational(text: object) -> fmpq:
    if not (isinstance(text, str) and _RATIONAL.fullmatch(text)):
        raise Invalid("the file is malformed: a number is not a rational in a string")
    return fmpq(text)


def named(name: str) -> Term:
    return Term(NAME, name=name)


def quoted(name: str) -> str:
    """A name that a script can't have, such as a model file's 1.x, pi or x², is spelled between backquotes."""
    stem = name.partition("[")[0].replace("(", "").replace(")", "")
    return name if PLAIN_NAME.fullmatch(name) and stem.isidentifier() and name != "pi" else f"`{name}`"


def is_a_name(text: str) -> bool:
    return bool(PLAIN_NAME.fullmatch(text) or (text and text.isprintable() and "`" not in text))


ZERO, ONE, PI = number(0), number(1), Term("pi")
FALSE = Term(">=", [number(-1), ZERO])


def _joined(kind: str, terms: Iterable[Term], neutral: Term) -> Term:
    flat = [part for term in terms for part in (term.parts if term.kind == kind else [term])]
    spend(8 + len(flat))
    parts = [part for part in flat if part.number is None or part.number != neutral.number]
    return Term(kind, parts) if len(parts) > 1 else parts[0] if parts else neutral


def added(terms: Iterable[Term]) -> Term:
    return _joined("+", terms, ZERO)


def multiplied(terms: Iterable[Term]) -> Term:
    return _joined("*", terms, ONE)


def root(radicand: Term, index: int) -> Term:
    return radicand if index == 1 else Term("root", [radicand, number(index)])


def summed(kind: str, term: Term, names: Sequence[str]) -> Term:
    return Term(kind, [term, *map(named, names)])


def quantified(kind: str, body: Term, names: Iterable[str]) -> Term:
    return Term(kind, [body, *map(named, names)])


def renamings(kind: str, names: Sequence[str]) -> list[Renaming]:
    """The rotations of these names, or all their permutations. The first changes nothing."""
    rotations = ((*names[k:], *names[:k]) for k in range(len(names)))
    orders = rotations if kind == CYCLIC else permutations(names)
    return [dict(zip(names, map(named, order), strict=True)) for order in orders]


def substituted(term: Term, images: Renaming) -> Term:
    """All at once. The variables of a cyclic or symmetric sum are the ones outside it, so it is written out."""
    done: dict[Term, Term] = {}

    def image(part: Term) -> Term:
        if not part.parts:
            return images.get(part.name, part)
        if part.kind in QUANTIFIERS:
            return _substituted_under(part, images)
        if part not in done:
            spend(6)
            done[part] = Term("+" if part.kind in GROUP_SUMS else part.kind, map(image, part.operands))
        return done[part]

    return image(term)


def _substituted_under(quantifier: Term, images: Renaming) -> Term:
    body, *bound = quantifier.parts
    free = {name: images[name] for name in quantifier.names if name in images}
    if any(x.name in image.names for image in free.values() for x in bound):
        raise Invalid("a quantifier would capture a variable")
    if any(x.parts[1].name in free for x in real_powers(body)):
        raise Invalid("an exponent under a quantifier would become a number, and its power be defined at more points")
    return Term(quantifier.kind, [substituted(body, free), *bound])


def within(term: Term) -> Iterator[Term]:
    """Every term in it as it is written, the inner ones first."""
    for part in term.parts:
        yield from within(part)
    yield term


def _nonpolynomial_parts(term: Term) -> Iterator[Term]:
    """The inner ones first, with each cyclic or symmetric sum written out. A quantifier is defined everywhere."""
    if not term.is_polynomial and term.kind not in QUANTIFIERS:
        for part in term.operands:
            yield from _nonpolynomial_parts(part)
        yield term


def _is_a_real_power(term: Term) -> bool:
    return term.kind == "^" and term.parts[1].number is None


def real_powers(term: Term) -> Iterator[Term]:
    """Its powers whose exponent is not written as a number. Such a power is exp(exponent * log(base))."""
    return filter(_is_a_real_power, _nonpolynomial_parts(term))


def _guard_of_a_rational_power(base: Term, exponent: fmpq) -> Term | None:
    divides, takes_an_even_root = exponent < 0, exponent.q % 2 == 0
    if takes_an_even_root:
        return Term(">" if divides else ">=", [base, ZERO])
    return Term("!=", [base, ZERO]) if divides else None


def own_guard(term: Term) -> Term | None:
    """What its outermost operation asks of its parts."""
    if term.kind == "log":
        return Term(">", [term.parts[0], ZERO])
    if term.kind == "tan":
        return Term("!=", [Term("cos", term.parts), ZERO])
    if term.kind in ("asin", "acos"):
        return Term(">=", [ONE - term.parts[0] ** 2, ZERO])
    if term.kind not in ("/", "root", "^"):
        return None
    first, second = term.parts
    if term.kind == "/":
        return None if second.number else Term("!=", [second, ZERO])
    if second.number is None:
        return Term(">", [first, ZERO])
    return _guard_of_a_rational_power(first, second.number if term.kind == "^" else 1 / second.number)


def guards(term: Term) -> Iterator[Term]:
    """The comparisons that hold exactly where it is defined, the inner ones first.

    A substitution may turn a real power into a rational one, which is defined at more points. So the guards of an image
    do not imply the images of the guards.
    """
    return filter(None, map(own_guard, _nonpolynomial_parts(term)))


def sides(comparison: Term) -> tuple[Term, Term]:
    """The one that is said to be the greater comes first."""
    left, right = comparison.parts
    return (right, left) if comparison.kind[0] == "<" else (left, right)


def gap(comparison: Term) -> Term:
    """The greater side less the other."""
    greater, less = sides(comparison)
    return greater if less == ZERO else Term("+", [greater, -less])


def denial(formula: Term) -> Term | None:
    """None if there is no such formula."""
    if formula.kind in COMPARISONS:
        return Term(_DENIALS[formula.kind], formula.parts)
    parts = [part for part in map(denial, formula.parts) if part is not None]
    if formula.kind not in ("and", "or") or len(parts) < len(formula.parts):
        return None
    return Term("or" if formula.kind == "and" else "and", parts)


def conjuncts(formula: Term) -> Iterator[Term]:
    if formula.kind == "and":
        for part in formula.parts:
            yield from conjuncts(part)
    else:
        yield formula


def integers(facts: Iterable[Term]) -> set[str]:
    """The variables that one of these facts confines to integers."""

    def has_integers(fact: Term) -> bool:
        is_listed = fact.kind == "in" and all(x.number is not None and x.number.q == 1 for x in fact.parts[1:])
        return is_listed or fact.kind in ("integer", "range")

    return {fact.parts[0].name for fact in facts if has_integers(fact)}
