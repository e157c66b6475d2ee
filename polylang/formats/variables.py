"""Variables between the language and other tools: their names, their order, and integers."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from polylang import limits
from polylang.algebra.intervals.bounds import Interval
from polylang.expressions.expression import NAMED_CONSTANTS, Expression, variable, variables_in
from polylang.expressions.formulas import All, Formula, Integral, Sign
from polylang.model.origins import Listed, Place
from polylang.model.problem import implied_bounds
from polylang.model.query import Query
from polylang.reductions.lowering.assumptions import as_range

_ATOM = re.compile(r"[^\W\d](?:[\w.#]|\[[-\w.,' ]+\])*")
_KEYWORDS = {"bin", "binaries", "binary", "bound", "bounds", "end", "free", "gen", "general", "generals", "inf"}
_KEYWORDS |= {
    "infinity",
    "integer",
    "integers",
    "max",
    "maximum",
    "min",
    "minimum",
    "nan",
    "semi",
    "semis",
    "sos",
    "st",
}


def _is_plain(name: str) -> bool:
    return re.fullmatch(r"[A-Za-z]\w{0,200}", name, re.ASCII) is not None and name.lower() not in _KEYWORDS


def plain_names(names: Iterable[str], is_fit: Callable[[str], bool] = _is_plain) -> dict[str, str]:
    """A distinct fit name for each. One that is fit already stays.

    >>> list(plain_names(["x[1, 2]", "x_1_2", "α", "end"]).values())
    ['x_1_2_', 'x_1_2', 'alpha', 'end_']
    """
    chosen = {name: name if is_fit(name) else "" for name in names}
    taken = set(chosen.values())
    for name in (name for name, new in chosen.items() if not new):
        spelled = "".join(c if c.isascii() else unicodedata.name(c, "u").split()[-1].lower() for c in name)
        new = re.sub(r"[^A-Za-z0-9]+", "_", spelled.replace("[-", "[m").replace(" -", " m")).strip("_")[:40]
        stem = new = new if new[:1].isalpha() else f"v{new}"
        while new in taken or not is_fit(new):
            new = f"{stem}_" if new == stem else f"{stem}_{len(taken)}" if new == f"{stem}_" else f"{new}_"
        taken.add(new)
        chosen[name] = new
    return chosen


def atom_names(names: Iterable[str]) -> dict[str, str]:
    """A name for each that no constant or formula has as its text, since an atom is known by that.

    >>> list(atom_names(["flow[A,2]", "pi", "sqrt(x)", "7"]).values())
    ['flow[A,2]', 'pi_', 'sqrt_x', 'v7']
    """
    return plain_names(names, lambda name: _ATOM.fullmatch(name) is not None and name not in NAMED_CONSTANTS)


def renamed(polynomial: Expression, names: Mapping[str, str]) -> Expression:
    terms = {tuple(sorted((names[x], e) for x, e in m)): c for m, c in polynomial.terms.items()}
    return Expression(terms, {names[x]: atom for x, atom in polynomial.atoms.items()})


def file_query(kind: str, objective: Expression, constraints: Iterable[Formula], names: Iterable[str]) -> Query:
    """With the variables in the file's order, used or not."""
    parts = tuple(constraints)
    query = Query(kind, objective, All(parts), tuple(names), origin=Listed([Place()] * len(parts)))
    limits.check(len(query.variables), limits.VARIABLES, "the number of variables")
    return replace(query, objective=objective.remembering(*map(variable, query.variables)))


def integer_constraints(names: Sequence[str], constraints: Sequence[Formula]) -> list[Formula]:
    """Each in a range, if the constraints bound it."""
    if not names:
        return []
    signs = [c for c in constraints if isinstance(c, Sign)]
    box = implied_bounds(names, [sign for sign in signs if len(sign.expression.used) == 1])
    if box and not all(side.is_bounded for side in box.values()):
        box = implied_bounds([*names, *variables_in(sign.expression for sign in signs)], signs)
    box = box or dict.fromkeys(names, Interval(Fraction(0), Fraction(0)))  # with no point, any range will do
    return [as_range(Integral(variable(name)), box) for name in dict.fromkeys(names)]
