"""For exact algebra: a chain of reductions of a polynomial program, each of which can map the answer back."""

from polylang.methods.exact.reductions.blocks import drop_unused_variables, split_blocks
from polylang.methods.exact.reductions.cases import find_domains, split_disjunction, split_factors
from polylang.methods.exact.reductions.discrete import branch_on_domains
from polylang.methods.exact.reductions.elimination import (
    complete_square,
    reduce_objective,
    substitute_linear,
    substitute_polynomial,
)
from polylang.methods.exact.reductions.simplify import simplify
from polylang.methods.exact.reductions.step import Reduction, Step
from polylang.methods.exact.reductions.symmetry import fix_scale, halve_even_powers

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
