"""A formula under `forall`, as claims that premises imply one conclusion."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

from flint import fmpq

from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE, Relation
from polylang.errors import Refusal
from polylang.expressions.expression import VARIABLE, Expression, constant, merged_atoms, total, variable
from polylang.expressions.formulas import (
    All,
    Definite,
    Either,
    Formula,
    Quantified,
    Semidefinite,
    Sign,
    SumOfSquares,
    conjuncts,
    expressions_in,
    negated,
)
from polylang.expressions.substitution import real_guard, unguarded
from polylang.methods.cones.conic.atoms import facts
from polylang.methods.cones.conic.forms import NotLinear, Symbols
from polylang.numeric.cones import monomials
from polylang.numeric.cones.identities import Template, template_sum
from polylang.numeric.cones.monomials import Table
from polylang.numeric.cones.program import ONE
from polylang.reductions.lowering.program import smooth_sides

_MOST_CLAUSES = 512

Conclusion = Sign | Semidefinite | Definite


@dataclass(frozen=True)
class Claim:
    """The target has this relation to zero wherever the inequalities are not negative and the equations are zero."""

    target: Template
    relation: Relation
    inequalities: Sequence[Table] = ()
    equations: Sequence[Table] = ()
    positives: Sequence[Table] = ()
    """Those of the inequalities that are strict."""
    not_all_zero: Sequence[Sequence[Table]] = ()
    """More premises, which only a strict claim has a use for."""
    vector: Sequence[int] = ()
    """For a claim about a matrix M, the variables v for which the target is v'Mv."""
    is_exact: bool = True
    """Whether it says all that its clause does, and no more."""
    is_definition: bool = False
    """Whether it is `is_sos`, which asks for the squares themselves."""

    @property
    def variables(self) -> list[int]:
        """The variables that it uses, without those of the vector."""
        zeros = (h for group in self.not_all_zero for h in group)
        used = monomials.variables_of(self.target, *self.inequalities, *self.equations, *zeros)
        return sorted(used - set(self.vector))


def _are_zeros(formula: Formula) -> bool:
    """As in `[x, y] != 0 implies ...`."""
    parts = list(conjuncts(formula))
    return bool(parts) and all(isinstance(part, Sign) and part.relation == EQ for part in parts)


def _is_total(formula: Formula) -> bool:
    return not any(map(real_guard, merged_atoms(expressions_in(formula)).values()))


class Clauses:
    """Reads one constraint. `weight` multiplies a premise that has unknowns; with None, there must be none."""

    def __init__(self, symbols: Symbols, weight: fmpq | None) -> None:
        self._symbols, self._weight = symbols, weight
        self._bound: set[str] = set()

    def _unknowns(self, formula: Formula) -> list[str]:
        return self._symbols.unknowns_in(expressions_in(formula), self._bound)

    def _without_kinks(self, sign: Sign) -> Formula:
        """|g| <= e is two inequalities."""
        if sign.relation not in (GE, GT) or sign.is_denial:
            return sign
        sides = list(smooth_sides(sign.expression, lambda term: bool(self._unknowns(Sign(term, GE)))))
        return All(tuple(Sign(side, sign.relation) for side in sides)) if sides[0] is not sign.expression else sign

    def _disjunctions(self, formula: Formula, is_alone: bool = True) -> list[list[Formula]]:
        """The conjunctive normal form."""
        if isinstance(formula, Sign) and (split := self._without_kinks(formula)) is not formula:
            formula = split
        if isinstance(formula, All) and (is_alone or not _are_zeros(formula) or self._unknowns(formula)):
            return [clause for part in formula.parts for clause in self._disjunctions(part, is_alone)]
        if not isinstance(formula, Either):
            return [[formula]]
        choices = [self._disjunctions(part, len(formula.parts) == 1 and is_alone) for part in formula.parts]
        if math.prod(map(len, choices)) > _MOST_CLAUSES:
            raise Refusal(f"a quantified formula has over {_MOST_CLAUSES} cases")
        return [[literal for clause in chosen for literal in clause] for chosen in product(*choices)]

    def claims(self, formula: Formula) -> Iterator[Claim]:
        for literals in self._disjunctions(formula):
            inner = next((x for x in literals if isinstance(x, Quantified) and x.is_universal), None)
            if inner is None:
                yield from self._of_clause(literals)
                continue
            others = [literal for literal in literals if literal is not inner]
            if set(inner.names) & merged_atoms(expressions_in(All(tuple(others)))).keys():
                raise Refusal("a variable of a quantifier has another meaning beside it")
            nested = Clauses(self._symbols, self._weight)
            nested._bound = self._bound | set(inner.names)
            yield from nested.claims(Either((*others, inner.body)))

    def _conclusion(self, literals: Sequence[Formula]) -> Formula:
        """The one that has unknowns; of several, or of none, what stands after `implies`."""
        moving = [literal for literal in literals if self._unknowns(literal)]
        stated = [x for x in literals if not (isinstance(x, Sign) and x.is_denial)]
        if len(moving) == 1 and (moving[0] in stated or not stated):
            return moving[0]
        if moving and self._weight is None:
            names = self._unknowns(moving[0])
            raise NotLinear(f"the unknown `{names[0]}` is in a premise, where a multiplier multiplies it", names)
        return ([x for x in stated if x in moving] or stated or moving or literals)[-1]

    def _of_clause(self, literals: Sequence[Formula]) -> Iterator[Claim]:
        conclusion = self._conclusion(literals) if literals else Sign(constant(-1), GE)
        others = [literal for literal in literals if literal is not conclusion]
        if isinstance(conclusion, All):  # of equations
            yield from (claim for part in conjuncts(conclusion) for claim in self._of_clause([*others, part]))
            return
        if not isinstance(conclusion, Conclusion):
            raise Refusal("sums of squares prove only comparisons and matrix inequalities")
        yield self._claim(conclusion, others)
        yield from self._guards(conclusion, others)

    def _guards(self, conclusion: Conclusion, others: Sequence[Formula]) -> Iterator[Claim]:
        """A comparison is false where it is undefined, so each must be defined wherever the plain premises hold."""
        if name := unguarded(merged_atoms(expressions_in(All((conclusion, *others))))):
            raise Refusal(f"sums of squares can't tell where `{name}` is defined")
        usable = [
            x for x in others if (_is_total(x) or (isinstance(x, Sign) and x.is_denial)) and not self._unknowns(x)
        ]
        needed = [x for x in (conclusion, *others) if not (isinstance(x, Sign) and x.is_denial)]
        for atom in merged_atoms(expressions_in(All(tuple(needed)))).values():
            if guard := real_guard(atom):
                yield replace(self._claim(guard, usable), is_exact=False)

    def _target(self, conclusion: Conclusion) -> tuple[Expression, Relation, list[str]]:
        if isinstance(conclusion, Sign):
            if conclusion.relation == NE:
                return conclusion.expression**2, GT, []
            return conclusion.expression, conclusion.relation, []
        names = [f"the vector's entry {i}" for i in range(len(conclusion.rows))]
        v = list(map(variable, names))
        terms = [v[i] * v[j] * e for i, row in enumerate(conclusion.rows) for j, e in enumerate(row)]
        return total(terms), GT if isinstance(conclusion, Definite) else GE, names

    def _facts(self, expressions: Sequence[Expression]) -> list[Sign]:
        """Of the atoms that are used, and of those that these facts bring in."""
        found: list[Sign] = []
        pending, seen = list(expressions), set[str]()
        for e in pending:
            for name in sorted(e.used - seen):
                seen.add(name)
                if (atom := e.atoms[name]).kind != VARIABLE:
                    found += (more := list(facts(name, atom)))
                    pending += (sign.expression for sign in more)
        return found

    def _claim(self, conclusion: Conclusion, others: Sequence[Formula]) -> Claim:
        e, relation, vector = self._target(conclusion)
        premises = [sign for x in others if isinstance(x, Sign) and isinstance(sign := negated(x), Sign)]
        zeros = [list(expressions_in(x)) for x in others if isinstance(x, All)]
        moving = [sign for sign in premises if self._unknowns(sign)]
        premises = [sign for sign in premises if sign not in moving]
        weighed = [
            sign.expression for sign in moving if sign.relation == EQ or (sign.relation != NE and relation != EQ)
        ]
        e = total([e, *(g.scaled(-(self._weight or 0)) for g in weighed)])
        target = self._symbols.template(e, self._bound)
        known = self._facts([e, *(sign.expression for sign in premises), *(h for group in zeros for h in group)])

        def tables(*relations: Relation) -> list[Table]:
            chosen = (sign.expression for sign in (*premises, *known) if sign.relation in relations)
            return [self._symbols.table(g, self._bound) for g in chosen]

        groups = [[self._symbols.table(h, self._bound) for h in group] for group in zeros]
        groups += ([h] for h in tables(NE))
        is_exact = not (known or moving) and len(premises) + len(zeros) == len(others)
        is_exact = is_exact and all(map(_is_total, (conclusion, *others)))
        places = list(map(self._symbols.place, vector))
        return Claim(target, relation, tables(GE, GT), tables(EQ), tables(GT), groups, places, is_exact)


def of_squares(leaf: SumOfSquares, symbols: Symbols) -> Claim:
    terms = []
    for exponents, coefficient in zip(leaf.exponents, leaf.coefficients, strict=True):
        if (template := symbols.template(coefficient, ())).keys() - {()}:
            raise Refusal("the coefficients of a sum of squares must be rational, or linear in the unknowns")
        if sum(exponents) > monomials.HIGHEST_DEGREE:
            raise Refusal(f"a polynomial has a degree over {monomials.HIGHEST_DEGREE}")
        terms.append(({symbols.monomial(zip(leaf.names, exponents, strict=True)): ONE}, template))
    return Claim(template_sum(terms), GE, is_definition=True)
