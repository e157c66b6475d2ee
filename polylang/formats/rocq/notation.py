"""Terms and formulas as Rocq spells them.

Spelling commutes with substitution, up to unfolding. So a lemma at some values reads as the substituted statement does.
"""

from __future__ import annotations

import re
import zlib
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce

from flint import fmpq

from polylang.proofs.intervals.enclosures import Span
from polylang.proofs.intervals.roots import isolated, isolating, polynomial_of
from polylang.proofs.signs import ACCEPTED, sign_of
from polylang.proofs.terms import (
    FALSE,
    GROUP_SUMS,
    ONE,
    QUANTIFIERS,
    ROOT_OF,
    THEOREMS,
    ZERO,
    Term,
    added,
    conjuncts,
    guards,
    named,
    number,
    root,
    within,
)

_FORMULA, _SUM, _PRODUCT, _POWER, _CALL, _ATOM = range(6)
_RELATIONS = {">=": ">=", ">": ">", "<=": "<=", "<": "<", "==": "=", "!=": "<>"}
_FUNCTIONS = {"log": "ln", "abs": "Rabs", "min": "Rmin", "max": "Rmax", "integer": "is_integer"} | {
    name: name for name in ("exp", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")
}
_KEYWORDS = """
    as at by cofix else end exists exists2 fix for forall fun if in is let match mod nosimpl of return then using where
    with Axiom CoFixpoint Definition Fixpoint Hypothesis IF Inline Parameter Prop SProp Set Theorem Type Variable
"""
_CONSTANTS = "R PI sqrt root Rpower True False zero_between semidefinite nil"
_RESERVED = {*_KEYWORDS.split(), *_FUNCTIONS.values(), *_CONSTANTS.split()}
_NO_LETTERS = re.compile(r"[^A-Za-z0-9_\u0391-\u03a1\u03a3-\u03a9\u03b1-\u03c9]+")
_LONGEST_EXPONENT = 4000  # Rocq counts an exponent in unary
_HIGHEST_DEGREE, _BRACKET_DIGITS = 12, 20  # of a `root_of`


class Unsupported(Exception):
    """It names what has no translation."""


def commented(text: str) -> str:
    """A comment that no text can end, or turn into a string."""
    printable = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    return "(* " + printable.replace('"', "'").replace("(*", "( *").replace("*)", "* )") + " *)"


def exponent_of(term: Term) -> int:
    """That of a whole power, or the index of a root."""
    k = int(term.parts[1].number or 0)
    if k > _LONGEST_EXPONENT:
        raise Unsupported(f"an exponent over {_LONGEST_EXPONENT}")
    return k


def opposite(term: Term) -> Term:
    """The negation as it is written, with nothing cancelled."""
    return Term("-", [term])


def minus(first: Term, second: Term) -> Term:
    return Term("+", [first, opposite(second)])


def power(base: Term, exponent: int) -> Term:
    return Term("^", [base, number(exponent)])


def unfolded(term: Term) -> Term:
    """The same term, with an outermost operation that Rocq has. Its exponent is then whole, or no number."""
    kind, parts = term.kind, term.parts
    if kind in GROUP_SUMS:
        return unfolded(Term("+", term.summands))
    if kind in THEOREMS or (kind in ("+", "*", "min", "max") and len(parts) == 1):
        return unfolded(parts[0])
    if kind in ("min", "max") and len(parts) > 2:
        return reduce(lambda first, second: Term(kind, [first, second]), parts)
    if kind == "^" and (q := parts[1].number) is not None and (q < 0 or q.q > 1):
        raised = root(parts[0], int(q.q)) if abs(q.p) == 1 else power(root(parts[0], int(q.q)), int(abs(q.p)))
        return Term("/", [ONE, raised]) if q < 0 else raised
    return term


def replaced(term: Term, images: Mapping[Term, Term]) -> Term:
    """The term, with these images in place of some of its parts."""
    if (term := unfolded(term)) in images or not term.parts:
        return images.get(term, term)
    return Term(term.kind, (replaced(part, images) for part in term.parts))


def zeros_in(term: Term) -> list[Term]:
    """Each `root_of` in it, once."""
    return [] if term.is_polynomial else [part for part in dict.fromkeys(within(term)) if part.kind == ROOT_OF]


def polynomial_at(coefficients: Sequence[Term], x: Term) -> Term:
    """The coefficients start with the constant, and the terms with the highest power."""
    terms = ((c, x**k if k else ONE) for k, c in enumerate(coefficients) if c != ZERO)
    return added(reversed([-(-c * unit) if (c.number or 0) < 0 else c * unit for c, unit in terms]))


def bracket(zero: Term) -> Span:
    """Two decimals between which a `root_of` lies, and no other root of its polynomial."""
    if (p := polynomial_of(zero)).degree() > _HIGHEST_DEGREE:
        raise Unsupported(f"a root of a polynomial of degree over {_HIGHEST_DEGREE}")
    (low, high), scale = isolated(zero, 4 * _BRACKET_DIGITS), fmpq(10) ** _BRACKET_DIGITS
    low, high = (low * scale).floor() / scale, (high * scale).ceil() / scale
    if sum(start <= high and low <= end for start, end in isolating(p)) > 1:
        raise Unsupported("a root of a polynomial that is very near another")
    return Span(low, high)


def _decimal(q: fmpq) -> str:
    whole, digits = divmod(int((abs(q) * 10**_BRACKET_DIGITS).p), 10**_BRACKET_DIGITS)
    text = f"{whole}.{digits:0{_BRACKET_DIGITS}}"
    return f"(-{text})" if q < 0 else text


def _is_plainly_true(guard: Term) -> bool:
    return (q := guard.parts[0].number) is not None and sign_of(q) <= ACCEPTED[guard.kind]


def body_of(quantifier: Term) -> Term:
    """What it says of a point: that its body is defined there, and holds."""
    body = quantifier.parts[0]
    stated = dict.fromkeys(conjuncts(body))
    needs = (guard for guard in dict.fromkeys(guards(body)) if guard not in stated and not _is_plainly_true(guard))
    return Term("and", [*stated, *needs])


class Notation:
    """The spelling of one theorem. In its proof, each variable has a `suffix` that no other name of the file has."""

    def __init__(self, suffix: str = "") -> None:
        self._suffix, self._taken = suffix, {*_RESERVED}
        self._spelled: dict[Term, tuple[str, int]] = {}
        self.identifiers: dict[str, str] = {}
        self.definitions: list[str] = []

    def name(self, name: str) -> str:
        if name not in self.identifiers:
            stem = _NO_LETTERS.sub("_", name).strip("_")
            identifier = stem = stem if stem[:1].isalpha() else f"x{stem}"
            count = 1
            while identifier in self._taken:
                identifier, count = f"{stem}_{count}", count + 1
            self._taken.add(identifier)
            self.identifiers[name] = identifier
        return self.identifiers[name] + self._suffix

    def __call__(self, term: Term, least: int = _FORMULA) -> str:
        """Its text, in parentheses if it binds less tightly than `least`."""
        if term not in self._spelled:
            self._spelled[term] = self._text(unfolded(term))
        text, binding = self._spelled[term]
        return text if binding >= least else f"({text})"

    def argument(self, term: Term) -> str:
        return self(term, _ATOM)

    def binder(self, word: str, names: Iterable[str]) -> str:
        bound = " ".join(map(self.name, names))
        return f"{word} {bound} : R, " if bound else ""

    def implication(self, names: Iterable[str], hypotheses: Iterable[Term], claim: str, space: str = " ") -> str:
        premises = "".join(f"{self(each, _SUM)} ->{space}" for each in hypotheses)
        return self.binder("forall", names).replace(", ", f",{space}") + premises + claim

    def _summand(self, term: Term) -> str:
        if (term := unfolded(term)).kind == "-" or (term.number is not None and term.number < 0):
            return f" - {self(-term, _PRODUCT)}"
        return f" + {self(term, _PRODUCT)}"

    def _zero(self, zero: Term) -> tuple[str, int]:
        """A theorem has a `root_of` written out. A proof has a name for it, which depends on nothing else."""
        function = Notation()(polynomial_at(list(map(number, polynomial_of(zero).coeffs())), named("t")))
        text = f"zero_between (fun t => {function}) {' '.join(map(_decimal, bracket(zero)))}"
        if not self._suffix:
            return text, _CALL
        name = f"zero_{zlib.crc32(text.encode()):x}"
        self.definitions.append(f"Definition {name} := {text}.")
        return name, _ATOM

    def _text(self, term: Term) -> tuple[str, int]:
        kind, parts = term.kind, term.parts
        if term.name:
            return self.name(term.name), _ATOM
        if (q := term.number) is not None:
            if q < 0:
                return f"- {self(-term, _POWER)}", _SUM
            return (str(q), _ATOM) if q.q == 1 else (f"{q.p} / {q.q}", _PRODUCT)
        if kind == "-":
            return f"- {self(parts[0], _POWER)}", _SUM
        if kind == "+":
            return self(parts[0], _SUM) + "".join(map(self._summand, parts[1:])), _SUM
        if kind in ("*", "/"):
            return f" {kind} ".join([self(parts[0], _PRODUCT), *(self(x, _POWER) for x in parts[1:])]), _PRODUCT
        if kind == "^" and parts[1].number is not None:
            return f"{self(parts[0], _CALL)} ^ {exponent_of(term)}", _POWER
        if kind == "root":
            radicand, index = self.argument(parts[0]), exponent_of(term)
            return f"sqrt {radicand}" if index == 2 else f"root {radicand} {index}", _CALL
        if kind == "^" or kind in _FUNCTIONS:
            return " ".join([_FUNCTIONS.get(kind, "Rpower"), *map(self.argument, parts)]), _CALL
        if kind == ROOT_OF:
            return self._zero(term)
        return ("PI", _ATOM) if kind == "pi" else self._formula(term)

    def _formula(self, formula: Term) -> tuple[str, int]:
        kind, parts = formula.kind, formula.parts
        if kind in _RELATIONS:
            return "False" if formula == FALSE else f"{self(parts[0])} {_RELATIONS[kind]} {self(parts[1])}", _SUM
        if kind in ("and", "or"):
            connective, neutral = (" /\\ ", "True") if kind == "and" else (" \\/ ", "False")
            if len(parts) == 1:
                return self(parts[0], _SUM), _SUM
            return connective.join(self(part, _SUM) for part in parts) or neutral, _FORMULA
        if kind in QUANTIFIERS:
            return self.binder(kind, [x.name for x in parts[1:]]) + self(body_of(formula)), _FORMULA
        if kind in ("in", "range"):
            return self._formula(spelled_out(formula))
        if kind == ">>":
            return f"semidefinite {listed(listed(map(self.argument, row.parts)) for row in parts)}", _CALL
        raise Unsupported(f"`{kind}`")


def listed(entries: Iterable[str]) -> str:
    return f"[{'; '.join(entries)}]"


def spelled_out(membership: Term) -> Term:
    """What it means for a term to be `in` a list, or in a `range` of integers."""
    x, *choices = membership.parts
    if membership.kind == "in":
        return Term("or", [Term("==", [x, choice]) for choice in choices])
    return Term("and", [Term("integer", [x]), Term(">=", [x, choices[0]]), Term("<=", [x, choices[1]])])
