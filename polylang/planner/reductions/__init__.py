"""Presolve: a chain of reductions, each of which knows how to map the answer back."""

from polylang.planner.reductions.blocks import drop_unused_variables, split_blocks
from polylang.planner.reductions.cases import find_domains, split_disjunction, split_factors
from polylang.planner.reductions.discrete import branch_on_domains
from polylang.planner.reductions.elimination import (
    complete_square,
    reduce_objective,
    substitute_linear,
    substitute_polynomial,
)
from polylang.planner.reductions.simplify import simplify
from polylang.planner.reductions.step import Reduction, Step
from polylang.planner.reductions.symmetry import fix_scale, halve_even_powers

# The first that applies is used, and the chain starts again on each part.
REDUCTIONS: tuple[Reduction, ...] = (
    simplify,
    drop_unused_variables,
    find_domains,
    split_blocks,
    branch_on_domains,
    substitute_linear,
    split_disjunction,
    split_factors,
    reduce_objective,
    fix_scale,
    halve_even_powers,
    substitute_polynomial,
    complete_square,
)

__all__ = ["REDUCTIONS", "Step"]
