"""Each method is broken on purpose, and the campaign must notice. Workers are forked, so they inherit the damage."""

import pkgutil
from dataclasses import replace
from fractions import Fraction

import pytest
from campaign import judge, judge_presolved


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


def with_the_box_alone(function):
    return lambda query: (function(query)[0], [])


# What is replaced; by what; the method to compare with, if not the campaign's choice; a seed that shows the damage.
MUTATIONS = {
    "univariate": ("solvers.univariate.real_roots", without_the_first, None, 46),
    "convex": ("solvers.convex._can_move", always(False), None, 384),
    "critical": ("solvers.critical.lagrange.real_solutions", without_the_first, None, 48),
    "infinity": ("solvers.critical.infinity.is_plainly_coercive", always(True), None, 38),
    "projection": ("solvers.projection.breakpoints", without_the_first, "projection", 4),
    "homotopy": ("methods.homotopy.infimum._on_face", without_the_first, "homotopy", 8),
    "sos": ("methods.sos.findings.problem_of", tilted, "sos", 8),
    "low rank": ("methods.lmi.low_rank.RankLoci.least", always([]), None, 13),
    "duality": ("methods.lmi.duality.value_at", a_little_high, None, 63),
    "interval": ("lowering.straight_line.box_of", with_the_box_alone, "interval", 10),
}


def damage(monkeypatch, name):
    target, change, *_ = MUTATIONS[name]
    monkeypatch.setattr(f"polylang.{target}", change(pkgutil.resolve_name(f"polylang.{target}")))


@pytest.mark.parametrize("name", MUTATIONS)
def test_a_broken_method_is_caught(name, monkeypatch):
    *_, method, seed = MUTATIONS[name]
    monkeypatch.setattr("campaign.SECOND_OPINION_SECONDS", 30)
    monkeypatch.setattr("campaign.ORACLE_SECONDS", 2)
    assert not judge(seed, method).faults
    damage(monkeypatch, name)
    assert judge(seed, method).faults


def test_broken_local_search_is_caught(monkeypatch):
    monkeypatch.setattr("campaign.AIMED_SECONDS", 30)
    assert not judge_presolved(9).faults
    monkeypatch.setattr("polylang.solvers.points.proof._surely_holds", lambda *_: True)
    assert judge_presolved(9).faults
