"""What an answer says, and how far to trust it."""

from enum import StrEnum

from polylang.storable import Storable


class Status(Storable, StrEnum):
    OPTIMAL = "optimal"
    UNATTAINED = "unattained"
    UNBOUNDED = "unbounded"
    INFEASIBLE = "infeasible"
    FEASIBLE = "feasible"
    SOLVED = "solved"
    PROVED = "proved"
    DISPROVED = "disproved"
    BOUNDED = "bounded"
    PARAMETRIC = "parametric"
    UNKNOWN = "unknown"


class Guarantee(Storable, StrEnum):
    EXACT = "exact"
    CERTIFIED = "certified"
    NUMERICAL = "numerical"
    NONE = "none"


IF_A_POINT = {"find": Status.FEASIBLE, "solve": Status.SOLVED, "prove": Status.DISPROVED}
IF_NO_POINT = {"find": Status.INFEASIBLE, "solve": Status.SOLVED, "prove": Status.PROVED}
"""The status of a query with no objective. The points of a `prove` are its counterexamples."""
