"""Counts of work decide every choice. Each toy that should win is made to be the last by the clock."""

import math
import os
import signal

import pytest
from flint import fmpq
from programs import query_of
from waiting import forever, toil

from polylang.engine.interface import Assessment, Cost, Method
from polylang.engine.ledger import Ledger
from polylang.engine.plan import Plan, Turn
from polylang.engine.scheduler import Scheduler
from polylang.errors import InputError, Refusal
from polylang.execution import tasks, work
from polylang.execution.races import TOO_MUCH_WORK, Budget, attempt, race
from polylang.model.claims import AtLeast, Empty, Feasible
from polylang.model.findings import Finding
from polylang.model.problem import Problem

MEGA = work.MEGA


@pytest.fixture(autouse=True)
def own_count():
    work.begin()


@pytest.fixture
def gate():
    """Two functions: the second does not return before some process has called the first."""
    reading, writing = os.pipe()
    yield (lambda: os.write(writing, b"." * 16)), (lambda: os.read(reading, 1))
    os.close(reading)
    os.close(writing)


def costing(units, answer, before=lambda: None, after=lambda: None):
    def function():
        work.spend(MEGA)  # past what is tried without a fork
        before()
        work.spend(units - MEGA)
        after()
        if isinstance(answer, Exception):
            raise answer
        return answer

    return function


@pytest.mark.parametrize(("second", "winner"), [(2 * MEGA - 1, "second"), (2 * MEGA, "first"), (3 * MEGA, "first")])
def test_the_least_work_wins_a_race_and_a_tie_goes_to_the_first(gate, second, winner):
    opens, waits = gate
    terms = {name: {"before": waits} if name == winner else {"after": opens} for name in ("first", "second")}
    runners = [costing(2 * MEGA, "first", **terms["first"]), costing(second, "second", **terms["second"])]
    assert race(runners, Budget()) == winner
    assert work.spent() == min(2 * MEGA, second)


@pytest.mark.parametrize(("head_start", "winner"), [(2 * MEGA, "quick"), (4 * MEGA, "slow"), (math.inf, "slow")])
def test_a_head_start_is_work(head_start, winner):
    assert race([costing(5 * MEGA, "slow"), costing(2 * MEGA, "quick")], Budget(), head_start) == winner


def test_a_refusal_lets_the_next_start_at_once():
    assert race([costing(MEGA, Refusal("no")), costing(MEGA, "yes")], Budget(), 100 * MEGA) == "yes"
    assert work.spent() == 2 * MEGA


def test_a_race_that_nobody_wins_has_every_reason():
    with pytest.raises(Refusal, match=f"^no; {TOO_MUCH_WORK}$"):
        race([toil, costing(MEGA, Refusal("no"))], Budget().limited(2 * MEGA))


def test_an_error_counts_only_if_it_comes_before_the_answer(gate):
    opens, waits = gate
    assert race([costing(3 * MEGA, InputError("late"), after=opens), costing(2 * MEGA, 7, waits)], Budget()) == 7
    with pytest.raises(InputError, match="early"):
        race([costing(2 * MEGA, InputError("early")), costing(3 * MEGA, 7)], Budget())


def test_a_runner_that_dies_leaves_the_race_to_the_other():
    dying = costing(MEGA, None, after=lambda: os.kill(os.getpid(), signal.SIGKILL))
    assert race([dying, costing(2 * MEGA, "alive")], Budget()) == "alive"


def test_an_inner_race_shows_its_work_to_the_outer_one():
    assert race([lambda: race([toil, toil], Budget()), costing(5 * MEGA, "done")], Budget()) == "done"


def test_each_limit_stops_its_own_attempt():
    def inner():
        return "gave up" if attempt(toil, Budget().limited(5000)) is None else "?"

    assert attempt(inner, Budget().limited(6000)) == "gave up"
    assert attempt(inner, Budget().limited(3000)) is None
    assert work.spent() == 5000 + 3000


def test_work_that_is_refused_costs_nothing():
    assert attempt(lambda: work.spend(MEGA) or "done", Budget().limited(1000)) is None
    assert work.spent() == 0


def task(units):
    work.spend_once("shared", 7)
    work.spend(units)
    return units


@pytest.mark.parametrize("workers", [1, 2, 3])
def test_tasks_cost_the_same_with_any_number_of_workers(monkeypatch, workers):
    monkeypatch.setattr(tasks, "_workers", workers)
    prices = [MEGA, 5, 2 * MEGA, 11]
    assert list(tasks.mapped(task, prices)) == prices
    assert work.spent() == sum(prices) + 7 * len(prices)
    work.begin()
    assert attempt(lambda: list(tasks.mapped(task, prices)), Budget().limited(2 * MEGA)) is None
    assert work.spent() == 2 * MEGA


def test_a_task_that_never_ends_does_not_hold_up_a_rival(monkeypatch):
    monkeypatch.setattr(tasks, "_workers", 2)

    def in_tasks():
        return list(tasks.mapped(lambda _: toil(), [1, 2], at_once=True))

    assert race([in_tasks, costing(5 * MEGA, "done")], Budget()) == "done"


class Toy(Method):
    """Each step is an amount of work, a finding to yield, or a function to call."""

    def __init__(self, name, *steps, defers=False, assists=False):
        self.name, self.steps, self.defers, self.assists = name, steps, defers, assists

    def run(self, problem, budget, known):
        for step in self.steps:
            if isinstance(step, Finding):
                yield step
            else:
                step() if callable(step) else work.spend(step)


PROBLEM = Problem.of(query_of("minimize x^2"))


def turn(toy, after=0, **terms):
    return Turn(toy, PROBLEM, Assessment(Cost.QUICK, "it is a toy", **terms), after)


def scheduled(*turns, assistants=(), on_news=lambda _: None):
    ledger = Ledger(PROBLEM)
    scheduler = Scheduler(Plan(turns, assistants, {}, is_asked=False), ledger, Budget(), on_news)
    scheduler.run()
    return ledger.best, scheduler


def empty(name):
    return Finding(name, [Empty()])


def tight(name, **terms):
    return Finding(name, [AtLeast(fmpq(0)), Feasible(({},), fmpq(0))], **terms)


def test_findings_enter_in_the_order_of_their_work(gate):
    opens, waits = gate
    best, _ = scheduled(turn(Toy("dear", 200, empty("dear"), opens)), turn(Toy("cheap", waits, 100, empty("cheap"))))
    assert (best.method, work.spent()) == ("cheap", 100)


def test_a_finding_that_is_not_yet_due_is_news_for_a_query_that_is_stopped(gate):
    opens, waits = gate
    news = []

    def on_news(finding):
        news.append(finding.lower)
        opens()

    ahead = Toy("ahead", 200, Finding("ahead", [AtLeast(fmpq(-1))]))
    best, _ = scheduled(turn(ahead), turn(Toy("behind", waits, 100, tight("behind"))), on_news=on_news)
    assert (news[0], best.method) == (-1, "behind")


@pytest.mark.parametrize(("lead", "started"), [(99, {"a", "b"}), (101, {"a"})])
def test_the_next_method_starts_after_the_lead(lead, started):
    best, scheduler = scheduled(turn(Toy("a", 100, empty("a"))), turn(Toy("b", toil), after=lead))
    assert (best.method, scheduler.started) == ("a", started)


@pytest.mark.parametrize(("patience", "winner"), [(499, "rough"), (501, "sharp")])
def test_an_answer_waits_for_a_stronger_one_by_work(patience, winner):
    sharp, rough = Toy("sharp", 500, tight("sharp")), Toy("rough", 10, tight("rough"), defers=True)
    assert scheduled(turn(sharp, patience=patience), turn(rough))[0].method == winner


def test_a_readable_proof_waits_for_no_rival():
    readable = turn(Toy("readable", 100, empty("readable")), explains=101)
    assert scheduled(turn(Toy("silent", forever)), readable)[0].method == "readable"
    assert scheduled(turn(Toy("quick", 1, empty("quick"))), readable)[0].method == "readable"
    late = turn(Toy("late", 102, empty("late")), explains=101)
    assert scheduled(turn(Toy("quick", 1, empty("quick"))), late)[0].method == "quick"


def test_a_method_that_reaches_its_limit_keeps_its_bound():
    bounding = Toy("bounding", Finding("bounding", [AtLeast(fmpq(-1))]), toil)
    best, scheduler = scheduled(turn(bounding, limit=MEGA))
    assert (best.lower, scheduler.reason) == (-1, TOO_MUCH_WORK)


@pytest.mark.parametrize(("units", "winner"), [(399, "main"), (401, "assistant")])
def test_an_assistant_has_a_handicap(monkeypatch, units, winner):
    monkeypatch.setattr("polylang.engine.thresholds.HANDICAP_OF_ASSISTANTS", 4)
    assistant = turn(Toy("assistant", 100, empty("assistant"), assists=True))
    assert scheduled(turn(Toy("main", units, empty("main"))), assistants=[assistant])[0].method == winner
