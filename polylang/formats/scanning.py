"""Tokens, numbers and sums of monomials in other tools' text formats."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from flint import fmpq

from polylang import limits
from polylang.algebra.numbers.notation import Monomial
from polylang.algebra.numbers.rationals import parse_number
from polylang.compiler.evaluator import located
from polylang.errors import InputError, Source, Span
from polylang.expressions.expression import Expression, merged_atoms, variable
from polylang.expressions.sparse import monomial_product

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
# What word processors make of a minus sign and a space. One character stands for one, so positions hold.
TYPOGRAPHY = str.maketrans("−–‐‑\u00a0\u202f\u2009\ufeff\u200b", "----     ")


class Token(NamedTuple):
    kind: str
    text: str
    span: Span


def polynomial_of(summands: Iterable[tuple[Monomial, fmpq]]) -> Expression:
    """A name may repeat in a monomial, and a monomial in the sum."""
    table: dict[Monomial, fmpq] = {}
    for factors, c in summands:
        monomial = monomial_product([tuple(power for power in factors if power[1])])
        limits.check(sum(e for _, e in monomial), limits.DEGREE, "the degree of this term")
        table[monomial] = table.get(monomial, 0) + c
    names = dict.fromkeys(name for monomial in table for name, _ in monomial)
    return Expression({m: c for m, c in table.items() if c}, merged_atoms(map(variable, names)))


class Scanner:
    """`pattern` has a named group for each kind of token, and `skip` for what lies between them."""

    def __init__(self, source: Source, pattern: re.Pattern[str], start: int = 0) -> None:
        self.source, self._at = source, 0
        self._tokens = [
            Token(found.lastgroup or "", found[0], Span(source, *found.span()))
            for found in pattern.finditer(source.text.translate(TYPOGRAPHY), start)
            if found.lastgroup != "skip"
        ]
        end = len(source.text.rstrip())
        self._end = Token("end", "", Span(source, end, end))
        self.names: dict[str, Span] = {}

    def peek(self, ahead: int = 0) -> Token:
        return self._tokens[self._at + ahead] if 0 <= self._at + ahead < len(self._tokens) else self._end

    def accept(self, *texts: str) -> Token | None:
        return self.take() if self.peek().text.lower() in texts else None

    def take(self, kind: str | None = None, wanted: str = "") -> Token:
        if kind is not None and self.peek().kind != kind:
            raise self.expected(wanted or f"a {kind}")
        self._at += 1
        return self.peek(-1)

    def expected(self, wanted: str) -> InputError:
        token = self.peek()
        found = f"`{token.text.strip()[:40]}`" if token.text else "the end of the file"
        is_comma = token.text == "," and self.peek(-1).kind == "number"
        return InputError(
            f"expected {wanted}, found {found}", token.span, "a decimal has a point" if is_comma else None
        )

    def starts_a_line(self, ahead: int = 0) -> bool:
        return "\n" in self.source.text[self.peek(ahead - 1).span.end : self.peek(ahead).span.end]

    def sign(self) -> int:
        sign = 1
        while token := self.accept("+", "-"):
            sign *= -1 if token.text == "-" else 1
        return sign

    def number(self) -> fmpq:
        token = self.take("number")
        return located(token.span, lambda: parse_number(token.text))

    def name(self) -> str:
        token = self.take("name", "a variable")
        self.names.setdefault(token.text, token.span)
        return token.text

    def _divided(self, value: fmpq) -> fmpq:
        if self.accept("/"):
            if not (divisor := self.number()):
                raise InputError("division by zero", self.peek(-1).span)
            value /= divisor
        return value

    def check_bare_product(self) -> None:
        """The next name follows a factor with no `*` between. A format may take that for a mistake."""

    def monomial(self) -> tuple[Monomial, fmpq]:
        """A number, then powers of names, with `*` or only space between."""
        if self.peek().kind not in ("number", "name"):
            raise self.expected("a number or a variable")
        start = self._at
        c, powers = self._divided(self.number()) if self.peek().kind == "number" else fmpq(1), []
        while self.accept("*") or self.peek().kind == "name":
            if self.peek().kind == "number":
                c *= self._divided(self.number())
                continue
            if self._at > start and self.peek(-1).text != "*":
                self.check_bare_product()
            name, exponent = self.name(), self.number() if self.accept("^", "**") else fmpq(1)
            if exponent.q != 1 or exponent > limits.DEGREE:
                message = f"an exponent must be a whole number, up to the limit of {limits.DEGREE:,}"
                raise InputError(message, self.peek(-1).span)
            powers.append((name, int(exponent.p)))
        return tuple(powers), c

    def summands(self, in_brackets: bool = False) -> Iterator[tuple[Monomial, fmpq]]:
        """LP's square brackets may hold some of them, and be followed by a divisor."""
        while True:
            scale = fmpq(self.sign())
            if not in_brackets and self.accept("["):
                found = [] if self.peek().text == "]" else list(self.summands(in_brackets=True))
                if not self.accept("]"):
                    raise self.expected("`]`")
                scale = self._divided(scale)
            else:
                found = [self.monomial()]
            yield from ((m, c * scale) for m, c in found)
            if self.peek().text not in ("+", "-"):
                return

    def polynomial(self) -> Expression:
        return located(self.peek().span, lambda: polynomial_of(self.summands()))
