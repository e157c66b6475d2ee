"""Variables that a reader adds, for functions that the language lacks. Each has one value at each point."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from polylang import limits
from polylang.algebra.polynomials.conditions import EQ, GE, GT
from polylang.expressions.expression import Expression, constant, variable
from polylang.expressions.formulas import All, Either, Formula, Sign


class Auxiliaries:
    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(taken)
        self.definitions: dict[str, Formula] = {}
        self.integers: set[str] = set()
        """Those whose definitions hold only among integers."""
        self.fresh: set[str] = set()
        """Those that have been defined since this was last emptied."""

    def fresh_name(self, stem: str) -> str:
        limits.check(len(self._taken) + 1, limits.VARIABLES, "the number of variables")
        name, k = stem, len(self.definitions)
        while name in self._taken:
            name, k = f"{stem}_{k + 1}", k + 1
        self._taken.add(name)
        return name

    def defined(self, stem: str, definition: Callable[[Expression], Formula], is_integer: bool = False) -> Expression:
        x = variable(name := self.fresh_name(stem))
        self.definitions[name] = definition(x)
        self.fresh.add(name)
        if is_integer:
            self.integers.add(name)
        return x

    def floor(self, e: Expression) -> Expression:
        if (q := e.rational) is not None:
            return constant(int(q.floor())).remembering(e)
        return self.defined("floor", lambda k: All((Sign(e - k, GE), Sign(k + constant(1) - e, GT))), is_integer=True)

    def chosen(self, *cases: tuple[Formula, Expression]) -> Expression:
        """The value of the one case whose condition holds. Each value must be defined everywhere."""
        return self.defined("case", lambda u: Either(tuple(All((when, Sign(u - e, EQ))) for when, e in cases)))
