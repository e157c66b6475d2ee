"""A query as a script that reads well."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import count

from flint import fmpq

from polylang.algebra.numbers.notation import signed_sum
from polylang.algebra.polynomials.conditions import GE, GT
from polylang.compiler.builtins import CONSTANTS, FUNCTIONS, YIELDING
from polylang.compiler.names import IMAGINARY_UNITS, is_implicit_variable
from polylang.expressions.calculus import substitute
from polylang.expressions.expression import Expression, constant, of_atom, variable
from polylang.expressions.formulas import (
    All,
    Either,
    Formula,
    Fractional,
    Integral,
    Member,
    Quantified,
    Semidefinite,
    Sign,
    bound_names,
    conjuncts,
)
from polylang.formats.flat import decimal
from polylang.formats.terms import signed_terms
from polylang.formats.variables import plain_names, renamed
from polylang.model.query import Query
from polylang.render.wrapping import wrapped
from polylang.syntax.parser import is_name

HEADER = "# polylang script, version 1"
_WIDTH = 110


def _wrapped(text: str, indent: str) -> str:
    """A line breaks only before an operator or after a comma, where the statement goes on."""
    glued = re.sub(r"(?<!,) (?![-+] )", "\0", text)
    return "\n".join(wrapped(glued, _WIDTH, later=indent)).replace("\0", " ")


def _short_number(c: fmpq) -> str:
    forms = list(filter(None, [decimal(c), str(c)]))
    return min(forms, key=len) if c.q > 10 else forms[0]


class _Writer:
    """For the queries that files give."""

    def __init__(self, query: Query) -> None:
        self.query = query

    @cached_property
    def family(self) -> str | None:
        """x, if the variables are x[1] to x[n]."""
        names = self.query.variables
        stem = names[0].partition("[")[0] if names else ""
        return stem if self._is_fit(stem) and names == tuple(f"{stem}[{k + 1}]" for k in range(len(names))) else None

    @staticmethod
    def _is_fit(name: str) -> bool:
        return (
            name not in CONSTANTS
            and (name not in FUNCTIONS or name in YIELDING)
            and name not in ("clear", "inf")
            and is_name(name)
        )

    @cached_property
    def names(self) -> Mapping[str, str]:
        """Of the quantified variables too."""
        own, names = set(self.query.variables), [*self.query.variables, *bound_names(self.query.constraints)]
        return plain_names(names, lambda name: (bool(self.family) and name in own) or self._is_fit(name))

    def text(self, e: Expression) -> str:
        """A function that has cancelled stays, with the factor 0, since it may be undefined."""
        if len(e.variables) == len(e.atoms):
            return signed_sum(signed_terms(renamed(e, self.names), _short_number))
        e = substitute(e, {name: variable(self.names[name]) for name in e.variables})
        reached = e.reached()
        cancelled = [
            of_atom(name, atom).text() for name, atom in e.atoms.items() if name not in reached and atom.arguments
        ]
        return " + 0*".join([e.text(), *cancelled])

    def _inner(self, part: Formula) -> str:
        text = self._constraint(part)
        return text if isinstance(part, Sign) else f"({text})"

    def _constraint(self, part: Formula) -> str:
        if isinstance(part, All | Either):
            word, if_empty = (" and ", "true") if isinstance(part, All) else (" or ", "false")
            return word.join(map(self._inner, part.parts)) or if_empty
        if isinstance(part, Quantified):
            names = ", ".join(self.names[name] for name in part.names)
            return f"({'forall' if part.is_universal else 'exists'} {names}: {self._constraint(part.body)})"
        if isinstance(part, Fractional):
            return f"not {self._inner(Integral(part.expression))}"
        if isinstance(part, Member) and isinstance(part.choices, range):
            return f"{self.text(part.expression)} in {part.choices.start}..{part.choices.stop - 1}"
        if isinstance(part, Integral):
            return f"{self.text(part.expression)} in -inf..inf"
        assert isinstance(part, Sign)
        e, operator = part.expression, part.relation.value
        if e.terms and e.ordered_terms()[0][1] < 0:
            e, operator = -e, {GE: "<=", GT: "<"}.get(part.relation, operator)
        level = constant(-e.terms.get((), fmpq(0)))
        return f"{self.text(e + level)} {operator} {self.text(level)}"

    def lines(self) -> Iterator[str]:
        query, constraints = self.query, []
        own = [self.names[name] for name in query.variables]
        if self.family:
            yield f"var {self.family}[1..{len(own)}]"
        elif declared := [name for name in own if not is_implicit_variable(name) or name in IMAGINARY_UNITS]:
            yield _wrapped(f"var {', '.join(declared)}", "  ")
        letters = (name for k in count(1) if (name := f"A{k}") not in self.names.values() and name != self.family)
        for part in conjuncts(query.constraints):
            if isinstance(part, Semidefinite):
                rows = [_wrapped(f"  [{', '.join(map(self.text, row))}]", "   ") for row in part.rows]
                yield f"{(name := next(letters))} = [\n" + ",\n".join(f"  {row.lstrip()}" for row in rows) + "\n]"
            constraints.append(f"{name} >> 0" if isinstance(part, Semidefinite) else self._constraint(part))
        used = set[str]().union(*(e.reached() for e in query.expressions))
        idle = [self.names[name] for name in query.variables if name not in used]
        if query.kind == "solve":
            conditions = [*constraints, *(f"0*{name} == 0" for name in idle)] or ["0 == 0"]
            yield "solve " + ",\n      ".join(_wrapped(text, " " * 8) for text in conditions)
            return
        target = f"[{', '.join(own)}]" if not self.family else self.family
        if query.kind != "find":
            target = self.text(query.objective) + "".join(f" + 0*{name}" for name in idle)
        yield _wrapped(f"{query.kind} {target}", "    ")
        if constraints:
            yield "  subject to " + (",\n" + " " * 13).join(_wrapped(text, " " * 15) for text in constraints)


def write(query: Query) -> str:
    return "\n".join([HEADER, *_Writer(query).lines()]) + "\n"
