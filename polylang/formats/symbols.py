"""SymPy's symbols as variables. Each keeps its assumptions, and two that are distinct never share a name."""

from __future__ import annotations

import contextlib
import re
import sys
from collections.abc import Container, Iterator
from itertools import chain, count
from typing import Any

from polylang import limits
from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE
from polylang.errors import InputError
from polylang.expressions.expression import NAMED_CONSTANTS, Expression, variable
from polylang.expressions.formulas import All, Assumed, Formula, Integral, Sign
from polylang.formats.floats.numbers import Rounding

# For the signs that are left open to a symbol: SymPy's word, a factor, and the product's relation to zero.
_SIGNS = {
    ("positive",): ("positive", 1, GT),
    ("negative",): ("negative", -1, GT),
    ("zero",): ("zero", 1, EQ),
    ("zero", "positive"): ("nonnegative", 1, GE),
    ("negative", "zero"): ("nonpositive", -1, GE),
    ("negative", "positive"): ("nonzero", 1, NE),
}
# The others follow from these, or are seldom asked for.
_TELLING = ("prime", "composite", "even", "odd", "irrational", "transcendental", "rational", "imaginary", "infinite")


def written_out(repeated: Any) -> list[Any]:
    """The terms of a SymPy `Sum`, or the factors of a `Product`, over its outermost index."""
    *inner, (index, first, last) = repeated.limits
    if not (first.is_Integer and last.is_Integer and first <= last + 1):
        raise InputError(f"the index {index} must run up from one integer to another, not from {first} to {last}")
    limits.check(int(last - first), limits.LIST_LENGTH, "the number of terms")
    body = repeated.func(repeated.function, *inner) if inner else repeated.function
    return [body.subs(index, k) for k in range(first, last + 1)]


def _symbols_in(value: Any) -> Iterator[Any]:
    import sympy

    if isinstance(value, sympy.Symbol | sympy.Indexed):
        yield value
    elif isinstance(value, sympy.MatrixBase | list | tuple | set | frozenset):
        yield from chain.from_iterable(map(_symbols_in, value))
    elif isinstance(value, sympy.Sum | sympy.Product):
        yield from _symbols_in(written_out(value))
    elif isinstance(value, sympy.Basic) and not isinstance(value, sympy.CRootOf):
        yield from _symbols_in(value.args)
    elif hasattr(value, "tolist") and getattr(value, "dtype", object) == object:  # noqa: E721
        yield from _symbols_in(value.tolist())


def _without_markup(name: str) -> str:
    r"""A name that is written in LaTeX, as one of the language.

    >>> [_without_markup(name) for name in ("x_{1}", r"\alpha", r"\hat{y}_{i,j}", "x'", r"\pi")]
    ['x_1', 'alpha', 'hat_y_i_j', 'x_prime', 'pi_']
    """
    if not re.search(r"[\\{}^']", name):
        return name
    plain = "_".join(re.findall(r"[^\W_]+", name.replace("'", " prime ").replace("*", " star ")))
    return f"{plain}_" if plain in NAMED_CONSTANTS else plain


def _name_parts(symbol: Any) -> tuple[str, str]:
    """The stem, and the indices in their brackets."""
    if not hasattr(symbol, "indices"):
        name = _without_markup(symbol.name)
        if not name.replace("[", "").replace("]", "").replace(", ", "").isidentifier() or name in NAMED_CONSTANTS:
            raise InputError(f"the symbol {symbol.name!r} can't be the name of a variable")
        stem, bracket, indices = name.partition("[")
        return stem, bracket + indices
    if not all(index.is_Integer for index in symbol.indices):
        raise InputError(f"the indices of {symbol} must be integers")
    return _without_markup(str(symbol.base.label)), f"[{', '.join(map(str, symbol.indices))}]"


def _described(facts: dict[str, bool], missing: list[str]) -> str:
    telling = (fact for fact in _TELLING if fact in missing and facts[fact])
    fact = next(telling, "integer" if "integer" in missing and facts.get("real") else missing[0])
    return fact if facts[fact] else f"not {fact}"


def _assumptions(symbol: Any, x: Expression) -> Iterator[tuple[str, Formula]]:
    """Each in words, and as a constraint. A symbol of which nothing is assumed is real."""
    import sympy

    if not (facts := {fact: truth for fact, truth in symbol.assumptions0.items() if fact != "commutative"}):
        return
    if symbol.is_real is False or (symbol.is_complex and not symbol.is_real):
        quality = "complex" if symbol.is_real is None else _described(facts, ["real", *facts])
        yield quality, Assumed(x, quality)
        return
    real, honoured = sympy.Dummy(**{**facts, "real": True}), {"real": True}
    signs = tuple(sign for sign in ("negative", "zero", "positive") if getattr(real, f"is_{sign}") is not False)
    if signs in _SIGNS:
        word, direction, relation = _SIGNS[signs]
        honoured[word] = True
        yield word, Sign(x.scaled(direction), relation)
    if real.is_integer:
        honoured["integer"] = True
        yield "an integer", Integral(x)
    implied = sympy.Dummy(**honoured).assumptions0
    if missing := sorted(fact for fact, truth in real.assumptions0.items() if implied.get(fact) != truth):
        quality = _described(real.assumptions0, missing)
        yield quality, Assumed(x, quality)


def _precedence(symbol: Any) -> tuple[bool, int, int, str, str]:
    """Of symbols with one name, the plain one keeps it, and then the older `Dummy`."""
    has_markup, facts = _without_markup(str(symbol)) != str(symbol), symbol.assumptions0
    return has_markup, getattr(symbol, "dummy_index", 0), len(facts), str(sorted(facts.items())), str(symbol)


class Symbols:
    """The symbols that have come in so far. `domains` has the constraints that their assumptions put on variables.

    Where scripts can name the variables too, `with_notes` has a result tell of each assumption that it rests on.
    """

    def __init__(self, with_notes: bool = False) -> None:
        self.domains: dict[str, Formula] = {}
        self.roundings: dict[str, Rounding] = {}
        """For each name that has been given a value, what is known of the floats in it."""
        self._with_notes = with_notes
        self._names: dict[Any, str] = {}
        self._held: dict[str, set[Any]] = {}

    @property
    def names(self) -> dict[Any, str]:
        """Of the symbols whose variables have another name than their own."""
        return {symbol: name for symbol, name in self._names.items() if name != str(symbol)}

    def variable(self, symbol: Any) -> Expression:
        return variable(self._names[symbol])

    def release(self, holder: str) -> None:
        self._held.pop(holder, None)

    @contextlib.contextmanager
    def undone_on_error(self) -> Iterator[None]:
        """A value that can't be read replaces none."""
        names, held, domains = dict(self._names), dict(self._held), dict(self.domains)
        try:
            yield
        except InputError:
            self._names, self._held = names, held
            self.domains.clear()
            self.domains.update(domains)
            raise

    def admit(self, value: object, holder: str = "", taken: Container[str] = ()) -> list[str]:
        """Name the symbols in a value that replaces `holder`'s. Gives a note on each that needed another name.

        A name passes to a new symbol once no value holds the old one. No name is made up that is `taken`.
        """
        found = set(_symbols_in(value)) if "sympy" in sys.modules else set()
        parts = {symbol: _name_parts(symbol) for symbol in sorted(found - self._names.keys(), key=_precedence)}
        self._held[holder] = found
        in_use, notes = set().union(*self._held.values()), []
        owners = {name: symbol for symbol, name in self._names.items()}
        wanted = {stem + indices for stem, indices in parts.values()}
        for symbol, (stem, indices) in parts.items():
            if (name := stem + indices) in owners and owners[name] in in_use:
                others = (f"{stem}_{k}{indices}" for k in count(2) if f"{stem}_{k}" not in taken)
                name = next(other for other in others if other not in owners and other not in wanted)
                notes.append(f"two distinct symbols are named `{stem}{indices}`, so one of them is `{name}` here")
            self._names.pop(owners.get(name), None)
            self._names[symbol], owners[name] = name, symbol
            self._set_domain(symbol, name)
        return notes

    def _set_domain(self, symbol: Any, name: str) -> None:
        self.domains.pop(name, None)
        if found := dict(_assumptions(symbol, variable(name))):
            note = f"`{name}` is {' and '.join(found)}, as its SymPy symbol assumes" if self._with_notes else None
            self.domains[name] = All(tuple(found.values()), note)
