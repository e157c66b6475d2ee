"""What the engine knows of a method."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import Enum, IntEnum, auto
from typing import ClassVar, NamedTuple

from polylang.execution.races import Budget
from polylang.model.findings import Finding
from polylang.model.problem import Problem
from polylang.model.query import Options, Query
from polylang.reductions.lowering.choice import LOWERINGS

Known = Callable[[], Finding]
"""The best bounds and points that the other methods had found when this one started."""

PROGRAM_OPTIONS: Options = {"lowering": LOWERINGS, "seed": None}
"""Of every method that lowers the problem to a polynomial program."""
ASKED = "it was asked for"


class Word(NamedTuple):
    """What may follow `using` to ask for a method."""

    options: Options
    summary: str = ""
    """For `help`."""


Words = Mapping[str, Word]


class Need(Enum):
    """What methods are called on for. The table lists those that serve each."""

    ANSWER = auto()
    """To the user's own query, from whichever method is first."""
    EXACT = auto()
    """The whole answer to an algebraic problem, in algebraic numbers."""
    DIGITS = auto()
    """The same, or with numbers that are only enclosed if the problem is not algebraic."""
    VERTEX = auto()
    """The whole answer to a linear program, from a basis that floating point suggests, and exact arithmetic proves."""
    DUALS = auto()
    """The same with its multipliers. They speak of that problem alone, so only a question asks for them."""
    SEMIDEFINITE = auto()
    """Bounds on a large semidefinite program."""
    INTEGERS = auto()
    """The whole answer to a linear model with integers."""
    CONVEX = auto()
    """The optimum of a convex program, or that it has no point."""
    BOUNDS = auto()
    """Bounds on the optimum of a small nonlinear problem, which meet."""
    CLOSED_FORM = auto()
    """The optimum on a very small box, in closed form."""
    ESCAPE = auto()
    """That the goal is unbounded, if its terms of highest degree show it."""
    PERIOD = auto()
    """A region in which the goal takes all its values, and each point stands for infinitely many."""
    SET = auto()
    """The feasible points, as a formula with no quantifier."""
    PROOF = auto()
    """One that the checker takes, of an `Obligation`. It may be an identity of the lowered problem."""
    LINK = auto()
    """The steps from the user's statement to such an identity, which the `Obligation` has."""
    STEPS = auto()
    """Those that prove the statement of a `Subgoal`."""


class Fit(IntEnum):
    """How a method stands to a query whose quantifiers could also be eliminated one by one."""

    NONE = 0
    FIRST = 1
    """It is tried before they are."""
    WHOLE = 2
    """They stay."""


class Cost(IntEnum):
    """How long a method expects to take. Estimates from degrees are too rough to be given as a count of work."""

    INSTANT = 0
    """Less than a few forks take."""
    QUICK = 1
    MODERATE = 2
    SLOW = 3
    VERY_SLOW = 4
    OUT_OF_REACH = 5


class Assessment(NamedTuple):
    """A method's estimate, and what it asks of the plan. Delays and limits are in units of work."""

    cost: Cost
    reason: str
    lead: float = math.inf
    """How long it runs before the next method starts beside it."""
    patience: float = 0.0
    """How long the answer of a method that `defers` waits for it."""
    limit: float = math.inf
    trial: float = 0.0
    """If the estimate may be far too high: how long to try it before any slow method."""
    beside: float = math.inf
    """If finite, it takes no place in the queue, but starts this long after the query does, beside whatever runs."""
    waits: float = math.inf
    """If finite, the method tries algebra at its minimizers itself. So its answer waits for a stronger one only if it
    has not counted them, and then no longer than this."""
    explains: float = 0.0
    """Until how long after its start another method's proof of a claim waits for its own, which can be read."""
    goes_alone: bool = False
    """Whether it is so likely to settle the query that it goes first, and nothing else starts until it has ended."""
    falls_back: bool = False
    """Whether the other methods take over, even though `using` named this one."""
    name: str | None = None
    """Of the variant that will run."""


class Outline(NamedTuple):
    """For `explain`: the problem as a method sees it, and what the method will do."""

    problem: Sequence[str]
    steps: Sequence[str] = ()


def statement(problem: Problem) -> list[str]:
    """A problem in brief, for an `Outline`."""
    target = problem.objective if problem.has_objective or problem.is_local else f"in {', '.join(problem.variables)}"
    return [*(f"Presolve: {step}" for step in problem.steps), f"{problem.kind} {target}"]


class Method(ABC):
    """One way to answer queries. Its module is loaded to assess a query, so its other imports wait for `run`."""

    name: str
    words: ClassVar[Words] = {}
    defers = False
    """Whether its certified answers wait a while for an exact one."""
    assists = False
    """Whether it runs beside every plan, only to add to what is known."""
    takes_any_query = False
    """Whether it takes one that is not `is_plain`."""
    heavy_module: str | None = None
    """Loaded before the fork if this method goes first, so that a series of queries loads it once."""

    def assess(self, problem: Problem) -> Assessment | None:
        """None if this is not its kind of problem. Raises `Refusal`, naming the hypothesis, if one fails."""
        return Assessment(Cost.QUICK, ASKED)

    @abstractmethod
    def run(self, problem: Problem, budget: Budget, known: Known) -> Iterable[Finding]:
        """Each finding as soon as it is proved, in the variables of the problem or of `problem.whole`.

        It may be killed at any time. If it can't finish, it raises `Refusal`, and what it has yielded still counts.
        """

    def outline(self, problem: Problem, budget: Budget) -> Outline:
        return Outline(statement(problem))

    def fit(self, query: Query) -> Fit:
        """For one that is not plain, and has no parameter."""
        return Fit.WHOLE if query.method and self.takes_any_query else Fit.NONE

    def misses_msolve(self, finding: Finding) -> bool:
        """Whether a user who has no msolve is to be told so, if the method was in the plan that found this."""
        return False
