"""When the search for a proof runs: at once for a claim, and soon for an optimum that looks like a puzzle."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

from polylang.engine.interface import ASKED, Assessment, Cost, Known, Method, Outline, Word, Words, statement
from polylang.errors import Refusal
from polylang.execution.races import Budget
from polylang.execution.work import KILO, MEGA
from polylang.expressions.expression import ABS, MAX, MIN, RECIPROCAL, ROOT, VARIABLE, merged_atoms
from polylang.expressions.formulas import All, Member, Quantified, Sign, expressions_in, leaves
from polylang.model.findings import Finding
from polylang.model.problem import Problem

_KINDS = (VARIABLE, ROOT, RECIPROCAL, ABS, MIN, MAX)
_MOST_BITS = 300  # of a coefficient, so that samples have room in floating point

# benchmarks/inequalities.py. Delays are in units of work.
MOST_VARIABLES_OF_A_PROOF, MOST_TERMS_OF_A_PROOF, BITS_OF_A_PUZZLE = 8, 400, 250  # bits in all, for an optimum
DEGREE_OF_A_PROOF = 100
PATIENCE_FOR_A_PROOF = 6 * MEGA  # once another method has proved the claim
# When it starts; how long its answer then waits for a count.
PROOF_FOR_AN_OPTIMUM, WAIT_OF_A_PROOF = 700 * KILO, 5 * MEGA
PROOFS_UNASKED = 60 * MEGA


def _is_a_power(problem: Problem, name: str) -> bool:
    """Whether it is the exponential or the logarithm in one such as a^a."""
    exponents = [atom.arguments[0] for atom in problem.atoms.values() if atom.kind == "exp"]
    logarithms = {x for e in exponents for x in e.used if problem.atoms[x].kind == "log"}
    return name in logarithms or (problem.atoms[name].kind == "exp" and bool(logarithms))


def has_a_readable_size(problem: Problem) -> bool:
    """Whether it is small, and has only what a statement can."""
    if not 0 < len(problem.variables) <= MOST_VARIABLES_OF_A_PROOF or problem.is_local:
        return False
    if not all(isinstance(leaf, Sign | Member) for leaf in leaves(All((problem.constraints, problem.claim)))):
        return False
    is_written = all(atom.kind in _KINDS or _is_a_power(problem, name) for name, atom in problem.atoms.items())
    is_written &= max(e.degree for e in problem.expressions) <= DEGREE_OF_A_PROOF
    is_written &= all(c.height_bits() <= _MOST_BITS for e in problem.expressions for c in e.terms.values())
    return is_written and sum(len(e.terms) for e in problem.expressions) <= MOST_TERMS_OF_A_PROOF


def quantifier_of(problem: Problem) -> Quantified | None:
    """If it asks for the best constant in one inequality."""
    quantified = [part for part in problem.parts if not isinstance(part, Sign)]
    if not problem.has_objective or problem.parameters or problem.variables != (problem.objective.as_atom,):
        return None
    if len(quantified) != 1 or not isinstance(found := quantified[0], Quantified) or not found.is_universal:
        return None
    is_written = all(atom.kind in _KINDS for atom in merged_atoms(expressions_in(found.body)).values())
    is_small = 1 < len(found.names) <= MOST_VARIABLES_OF_A_PROOF
    return found if is_written and is_small and all(isinstance(x, Sign) for x in leaves(found.body)) else None


def _is_a_puzzle(problem: Problem) -> bool:
    bits = sum(c.height_bits() for e in problem.expressions for c in e.terms.values())
    has_only_signs = len(problem.signs) == len(problem.parts)
    return len(problem.variables) > 1 and has_only_signs and problem.is_algebraic and bits <= BITS_OF_A_PUZZLE


class Inequalities(Method):
    name = "inequalities"
    words: ClassVar[Words] = {name: Word({}, "a proof that a reader can check")}
    takes_any_query = defers = True
    heavy_module = "polylang.methods.inequalities.findings"

    def assess(self, problem: Problem) -> Assessment | None:
        whole = problem.whole
        is_taken = whole.is_plain and (whole.has_claim or whole.has_objective) and has_a_readable_size(whole)
        if not is_taken and not quantifier_of(whole):
            if problem.method:
                raise Refusal("it takes a claim, an optimum or a best constant, in a few variables and with radicals")
            return None
        if problem.method:
            return Assessment(Cost.QUICK, ASKED)
        later = Assessment(Cost.MODERATE, "", limit=PROOFS_UNASKED, waits=WAIT_OF_A_PROOF)
        if whole.has_claim:
            reason, patience = "it writes a proof that can be read", PATIENCE_FOR_A_PROOF
            return later._replace(reason=reason, beside=0, explains=patience)
        if whole.is_plain and not (whole.parts and _is_a_puzzle(whole)):
            return None
        return later._replace(reason="the optimum may be at a simple point", beside=PROOF_FOR_AN_OPTIMUM)

    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterator[Finding]:
        from polylang.methods.inequalities.findings import outcome

        yield outcome(self.name, problem.whole, quantifier_of(problem.whole), budget).claims()

    def outline(self, problem: Problem, budget: Budget) -> Outline:
        first = "look for a counterexample" if problem.has_claim else "guess the optimum"
        steps = [f"{first} among samples", "reduce the inequality to a homogeneous polynomial, and find its identity"]
        return Outline(statement(problem.whole), steps)
