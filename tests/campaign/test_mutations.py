"""Each method is broken on purpose, and the campaign must notice. Workers are forked, so they inherit the damage."""

import math
import pkgutil
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from judges import (
    judge,
    judge_branching,
    judge_calculus,
    judge_conic,
    judge_convex,
    judge_inequality,
    judge_integer,
    judge_linear,
    judge_parametric,
    judge_pencil,
    judge_planted,
    judge_polar,
    judge_presolved,
    judge_quantified,
    judge_sparse,
)

pytestmark = pytest.mark.slow


def always(answer):
    return lambda _: lambda *arguments: answer


def without_the_first(function):
    return lambda *arguments: (found := function(*arguments)) and found[1:]


def tilted(function):
    return lambda program: replace(
        problem := function(program), objective=problem.objective + problem.ring.gen(0) / 1000
    )


def a_little_high(function):
    return lambda *arguments: function(*arguments) + Fraction(1, 10**30)


# What is replaced; by what; the method to compare with, if not the campaign's choice; a seed that shows the damage.
MUTATIONS = {
    "univariate": ("methods.exact.univariate.real_roots", without_the_first, None, 46),
    "convex": ("methods.exact.convex._can_move", always(False), None, 384),
    "critical": ("methods.exact.critical.lagrange.real_solutions", without_the_first, None, 48),
    "infinity": ("methods.exact.critical.infinity.is_plainly_coercive", always(True), None, 38),
    "projection": ("methods.exact.projection.breakpoints", without_the_first, "projection", 4),
    "homotopy": ("methods.homotopy.infimum.on_face", without_the_first, "homotopy", 8),
    "sos": ("methods.cones.sos.findings.problem_of", tilted, "sos", 8),
    "low rank": ("methods.exact.lmi.low_rank.RankLoci.least", always([]), None, 13),
    "duality": ("methods.exact.lmi.duality.value_at", a_little_high, None, 63),
}


def damage(monkeypatch, target, change):
    monkeypatch.setattr(f"polylang.{target}", change(pkgutil.resolve_name(f"polylang.{target}")))


@pytest.mark.parametrize("name", MUTATIONS)
def test_a_broken_method_is_caught(name, monkeypatch):
    *_, method, seed = MUTATIONS[name]
    monkeypatch.setattr("judges.SECOND_OPINION_SECONDS", 30)
    monkeypatch.setattr("judges.ORACLE_SECONDS", 2)
    assert not judge(seed, method).faults
    damage(monkeypatch, *MUTATIONS[name][:2])
    assert judge(seed, method).faults


def test_broken_local_search_is_caught(monkeypatch):
    monkeypatch.setattr("judges.AIMED_SECONDS", 30)
    monkeypatch.setattr("judges.BRIEF_SECONDS", 30)
    assert not judge_presolved(9).faults
    monkeypatch.setattr("polylang.numeric.points.proof._surely_holds", lambda *_: True)
    assert judge_presolved(9).faults


def moved_inwards(function):
    def unsafe(*arguments):
        lines = function(*arguments)
        return lines._replace(sides=lines.sides + 1e-3 * np.reshape([1, -1], (2, 1, 1, 1)))

    return unsafe


def deepened(function):
    return lambda distances, level, one: (cut := function(distances, level, one)) and {**cut, one: cut.get(one, 0) - 1}


def with_a_higher_level(function):
    return lambda boxes, weights, levels: function(boxes, weights, levels + 1e-3)


def halved(function):
    return lambda *arguments: function(*arguments) / 2


# What is replaced in `methods.branching.bounding`; by what; a seed that shows the damage.
UNSAFE = {
    "planes": ("envelopes.product_planes", moved_inwards, 1),
    "tangents": ("envelopes.curve_lines", moved_inwards, 6),
    "duals": ("duals.narrow_by_row", with_a_higher_level, 1),
    "cuts": ("cuts._gomory", deepened, 10),
    "slopes": ("slopes.Slopes._gradients", halved, 5),
}


@pytest.mark.parametrize("name", UNSAFE)
def test_an_unsafe_relaxation_is_caught(name, monkeypatch):
    """The general search gets the linear models too, since the cuts show best on those."""
    target, change, seed = UNSAFE[name]
    monkeypatch.setattr("polylang.methods.branching.integer.method.BranchAndCut.assess", lambda *_: None)
    monkeypatch.setattr("judges.AIMED_SECONDS", 30)
    assert not judge_branching(seed).faults
    damage(monkeypatch, f"methods.branching.bounding.{target}", change)
    assert judge_branching(seed).faults


def halved_period(function):
    return lambda *arguments: (found := function(*arguments)) and found.scaled(Fraction(1, 2))


# What is replaced in `methods.calculus`; by what; a seed that shows the damage.
CARELESS = {
    "zeros": ("line.zeros.isolated_zeros", without_the_first, 1),
    "limits": ("line.optimum.limit", always(math.inf), 0),
    "periods": ("line.optimum.period", halved_period, 4),
    "angles": ("line.zeros.circle_roots", without_the_first, 114),
    "convexity": ("steps.convexity.Interior.is_convex", always(True), 7),
}


@pytest.mark.parametrize("name", CARELESS)
def test_careless_calculus_is_caught(name, monkeypatch):
    target, change, seed = CARELESS[name]
    monkeypatch.setattr("judges.AIMED_SECONDS", 30)
    assert not judge_calculus(seed, "calculus").faults
    damage(monkeypatch, f"methods.calculus.{target}", change)
    assert judge_calculus(seed, "calculus").faults


def nothing(_):
    return lambda *arguments: set()


def unchecked(_):
    return lambda self, skips_sections: bool(self._formulas) or not self._survey(self._judge).whole()


# What is replaced; by what; a seed that shows the damage.
HASTY = {
    "discriminants": ("methods.cylindrical.decomposition.cells.delineating", nothing, 1),
    "resultants": ("methods.cylindrical.decomposition.coverings.separating", nothing, 1),
    "test points": ("methods.cylindrical.logic.virtual._may_start_at", always(False), 4),
    "learned formulas": ("methods.cylindrical.decomposition.descriptions.Describer._is_right", unchecked, 112),
    "multipliers": ("methods.cylindrical.quadratic.QuadraticReplier._watch_solution", nothing, 14),
    "merging": ("methods.cylindrical.replies.Replier._lists_all", always(False), 21),
}


@pytest.mark.parametrize("name", HASTY)
def test_hasty_decomposition_is_caught(name, monkeypatch):
    target, change, seed = HASTY[name]
    monkeypatch.setattr("quantified_checks.SECONDS", 30)
    assert not judge_quantified(seed).faults
    damage(monkeypatch, target, change)
    assert judge_quantified(seed).faults


def test_a_broken_test_of_stability_is_caught(monkeypatch):
    assert not judge_conic(0).faults
    damage(monkeypatch, "numeric.cones.stability.Pair._is_stable", always(False))
    assert judge_conic(0).faults


def test_a_lost_case_of_equality_is_caught(monkeypatch):
    monkeypatch.setattr("inequality_problems.SECONDS", 60)
    assert not judge_inequality(10).faults
    damage(monkeypatch, "methods.inequalities.cases.holds_exactly", always(False))
    assert judge_inequality(10).faults


def test_a_false_kind_of_critical_point_is_caught(monkeypatch):
    assert not judge_planted(0, "homotopy").faults
    damage(monkeypatch, "methods.homotopy.kinds.critical_kind", always("minimum"))
    assert judge_planted(0, "homotopy").faults


# What is replaced, under methods.convex; by what; a seed that shows the damage.
FALSELY_CONVEX = {
    "a Hessian": ("recognition.hessians.is_semidefinite", always(True), 15),
    "a large Hessian": ("singular.is_surely_definite", always(True), 100),
    "an inflection": ("recognition.hessians.real_roots", always([]), 240),
}


@pytest.mark.parametrize("name", FALSELY_CONVEX)
def test_a_false_claim_of_convexity_is_caught(name, monkeypatch):
    target, change, seed = FALSELY_CONVEX[name]
    assert not judge_convex(seed).faults
    damage(monkeypatch, f"methods.convex.{target}", change)
    assert judge_convex(seed).faults


def without_a_member(function):
    return lambda rows: found - {min(found)} if isinstance(found := function(rows), set) else found


# What is replaced; by what; a seed that shows the damage.
CREDULOUS = {
    "reduced costs": ("algebra.linear.simplex.Vertex.gains", always({}), 1),
    "uniqueness": ("numeric.linear.uniqueness.plain_count", always(1), 3),
    "conflicts": ("questions.conflicts.linear.LinearPart.solved", without_a_member, 1),
}


@pytest.mark.parametrize("name", CREDULOUS)
def test_an_unproved_answer_to_a_linear_program_is_caught(name, monkeypatch):
    target, change, seed = CREDULOUS[name]
    assert not judge_linear(seed).faults
    damage(monkeypatch, target, change)
    assert judge_linear(seed).faults


def with_lower_levels(function):
    """By so little that floating point would not notice."""
    return lambda *arguments: (rows := function(*arguments))._replace(sides=rows.sides - 1e-9)


def with_higher_weights(function):
    return lambda *arguments: function(*arguments) + 1e-9


def raised_a_little(function):
    return lambda *arguments: (bound := function(*arguments))._replace(value=bound.value + 1e-6)


def coarsened(function):
    return lambda *arguments: (step := function(*arguments)) and 1000 * step


def with_less_room(function):
    return lambda lifting, capacity: function(lifting, capacity * 4 // 5)


def with_a_stranger(function):
    def extended(conflicts, clique, allowed):
        members = function(conflicts, clique, allowed)
        columns = {literal % conflicts._size for literal in members}
        others = [k for k in range(allowed.bit_length()) if allowed >> k & 1 and k % conflicts._size not in columns]
        return members + others[-1:]

    return extended


# What is replaced in `methods.branching.integer`; by what; a seed that shows the damage.
UNSAFE_FOR_INTEGERS = {
    "rounding": ("rounding.rounded_weights", with_higher_weights, 4),
    "flow covers": ("aggregation.Aggregation.flow_covers", with_lower_levels, 4),
    "covers": ("knapsacks._Lifting._most_within", with_less_room, 10),
    "cliques": ("cliques.Conflicts._extended", with_a_stranger, 10),
    "implied bounds": ("probing._implied_bounds", with_lower_levels, 4),
    "duals": ("duals.DualBounds.of", raised_a_little, 32),
    "the goal's lattice": ("incumbent.goal_step", coarsened, 29),
}


@pytest.mark.parametrize("name", UNSAFE_FOR_INTEGERS)
def test_an_unsafe_cut_or_bound_for_integers_is_caught(name, monkeypatch):
    target, change, seed = UNSAFE_FOR_INTEGERS[name]
    assert not judge_integer(seed).faults
    damage(monkeypatch, f"methods.branching.integer.{target}", change)
    assert judge_integer(seed).faults


def with_no_reach(function):
    return lambda remainder, halves, reaches: function(remainder, halves, [0] * len(reaches))


def with_the_constant_alone(function):
    return lambda remainder, *others: function({(): remainder[()]}, *others)


@pytest.mark.parametrize(("change", "seed"), [(with_the_constant_alone, 1), (with_no_reach, 3)])
def test_a_remainder_that_is_not_charged_is_caught(change, seed, monkeypatch):
    assert not judge_sparse(seed).faults
    damage(monkeypatch, "numeric.cones.sparse.remainder.least_of_terms", change)
    assert judge_sparse(seed).faults


def test_a_lost_half_of_a_window_is_caught(monkeypatch):
    assert not judge_sparse(18).faults
    damage(monkeypatch, "numeric.cones.sparse.windows._half", lambda half: lambda *it: half(*it) if it[3] > 0 else None)
    assert judge_sparse(18).faults


def test_a_dual_matrix_that_is_not_checked_is_caught(monkeypatch):
    assert not any(judge_pencil(seed).faults for seed in range(1, 40, 2))
    damage(monkeypatch, "numeric.sdp.bounds._has_room", always(True))
    damage(monkeypatch, "numeric.sdp.bounds._length", always(0.0))
    assert any(judge_pencil(seed).faults for seed in range(1, 40, 2))


def test_a_sector_that_is_too_narrow_is_caught(monkeypatch):
    def on_the_lower_half(sector):
        return lambda self, pair, side: sector(self, pair, side._replace(high=(side.low + side.high) / 2))

    assert not any(judge_polar(seed).faults for seed in range(20))
    damage(monkeypatch, "methods.cones.quadratic.phasors.Phasors._sector", on_the_lower_half)
    assert any(judge_polar(seed).faults for seed in range(20))


@pytest.mark.parametrize(
    ("target", "change", "seed"),
    [("merging._are_equal", always(True), 5), ("elimination._Comparison._is_no_better", always(True), 5)],
)
def test_a_broken_case_beyond_algebra_is_caught(target, change, seed, monkeypatch):
    assert not judge_parametric(seed).faults
    damage(monkeypatch, f"methods.calculus.parametric.{target}", change)
    assert judge_parametric(seed).faults
