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
