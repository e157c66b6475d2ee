"""The answer to a query, as Python has it: it shows itself, and converts to NumPy."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

from polylang.algebra.numbers.python_number import Bound
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.errors import Undecided, UnknownName
from polylang.expressions.labels import Labels, checked_labels
from polylang.model.answer import (
    Answer,
    Number,
    gap_of,
    grouped_coordinates,
    indexed_coordinates,
    is_affirmative,
    is_open,
)
from polylang.model.multipliers import Entry, Multipliers
from polylang.model.names import Labelled, by_label
from polylang.model.points import (
    Point,
    Rates,
    assembled,
    is_declared_symmetric,
    python_array,
    python_conjugate,
    variable_stems,
    variable_value,
)
from polylang.model.status import Guarantee, Status
from polylang.render.results import Style, result_text, summary
from polylang.storable import Storable


def _rough(point: Mapping[str, Number]) -> dict[str, complex]:
    groups = grouped_coordinates(point).items()
    return {name: float(parts[0]) if len(parts) == 1 else complex(*map(float, parts)) for name, parts in groups}


def _keyed(answer: Answer, as_point: Callable[[Mapping[str, Any]], Point[Any]]) -> dict[str, Any]:
    """Its fields that hold points, with each point changed."""
    sides = answer.on_sides
    return {
        "points": tuple(map(as_point, answer.points)),
        "witness": None if answer.witness is None else as_point(answer.witness),
        "cases": tuple(replace(case, points=tuple(map(as_point, case.points))) for case in answer.cases),
        "on_sides": None if sides is None else replace(sides, **_keyed(sides, as_point)),
    }


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Storable, Answer):
    """The answer to a query. `status` and `guarantee` compare equal to their strings."""

    def __post_init__(self) -> None:
        """Its points take SymPy's symbols as keys too, and its bounds can be formatted."""
        vars(self).update(_keyed(self, lambda point: point if isinstance(point, Point) else Point(point)))
        vars(self).update({end: Bound(x) for end in ("lower", "upper") if (x := getattr(self, end)) is not None})

    def _variable(self, name: str) -> Any:
        """A variable at the first point: a number, a list, a list of rows, or a polynomial."""
        if name.startswith("_") or hasattr(type(self), name):
            return object.__getattribute__(self, name)
        if (value := variable_value(self, name)) is None:
            hint = f"; its variables are {', '.join(stems)}" if (stems := variable_stems(self)) else ""
            raise AttributeError(f"this result is {self.status}, and has no `{name}`{hint}")
        return value

    if not TYPE_CHECKING:  # or a type checker would pass every misspelt attribute
        __getattr__ = _variable

    def __getitem__(self, key: Any) -> Any:
        """A variable at the first point, by its name, its SymPy symbol or its CVXPY variable; or a list of them."""
        if isinstance(key, list | tuple):
            return [self[item] for item in key]
        points = [*self.points[:1], *(point for case in self.cases for point in case.points[:1])]
        if callable(getattr(key, "name", None)):
            key = key.name()
        name = str(cast(Point[Any], points[0]).name_of(key) if points else key)
        if (value := variable_value(self, name)) is None:
            raise UnknownName(f"this result is {self.status}, and has no `{name}`")
        return value

    __iter__ = None  # or Python would try r[0], r[1] and so on

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *variable_stems(self)]

    def to_numpy(self, name: Any = None) -> Any:
        """Floats, or complex ones: a row for each point; or the first's value of a name or a CVXPY variable."""
        import numpy as np

        points = list(map(_rough, self.points))
        if name is None:
            return np.array([list(point.values()) for point in points])
        is_cvxpys, is_diagonal = not isinstance(name, str), getattr(name, "attributes", {}).get("diag")
        name, point = name if isinstance(name, str) else name.name(), points[0] if points else {}
        if name in point:
            return np.array(point[name])
        if not (table := indexed_coordinates(point, name)):
            raise UnknownName(f"this result is {self.status}, and has no `{name}`")
        if isinstance(whole := python_array(self, name, table), Labelled):
            return np.array(whole, complex if any(isinstance(x, complex) for x in table.values()) else float)
        indices = np.array(list(table))
        first, kind = indices.min(axis=0), np.array(list(table.values())).dtype
        array = np.full(indices.max(axis=0) - first + 1, 0 if is_diagonal else np.nan, kind)
        for index, x in table.items():
            array[tuple(index - first)] = x
        is_square = array.ndim > 1 and array.shape[-1] == array.shape[-2]
        # A CVXPY variable lacks entries only if it is symmetric; a script's lacks those that its query does not use.
        is_mirrored = is_square and (is_cvxpys or is_declared_symmetric(self, name))
        return np.where(np.isnan(array), array.swapaxes(-1, -2).conj(), array) if is_mirrored else array

    def to_pandas(self, name: str | None = None) -> Any:
        """An array of variables under its labels: a `DataFrame` if it has two indices, and else a `Series`.

        With no name, it is a `Series` of all the variables. Numbers become floats.
        """
        point = _rough(self.points[0]) if self.points else {}
        if name is None or name in point:
            own = point if name is None else {name: point[name]}
            return Labelled(own.values(), checked_labels(own, ["variable"]), "value").to_pandas()
        if not (table := indexed_coordinates(point, name)):
            raise UnknownName(f"this result is {self.status}, and has no `{name}`")

        def listed(items: list[Any], first: int | Labels) -> Any:
            axis = first if isinstance(first, Labels) else Labels(tuple(range(first, first + len(items))))
            return Labelled(items, axis, name)

        whole: Any = assembled(self, name, table, listed, None, python_conjugate)
        return whole.to_pandas()

    @property
    def conflict(self) -> Any:
        """For `infeasible`: constraints that have no point, each with its `name`, `line` and `text`.

        Any other result has None, or its variable of that name.
        """
        return variable_value(self, "conflict") if self.conflicting is None else self.conflicting

    @property
    def gap(self) -> Any:
        """The distance of `lower` and `upper` over the smaller of their sizes, or None if that is not finite.

        A variable of that name goes first.
        """
        if "gap" in variable_stems(self):
            return variable_value(self, "gap")
        return None if (gap := gap_of(self)) is None else Bound(gap)

    @cached_property
    def _multipliers(self) -> Multipliers:
        if self.cases:
            from polylang.model.cases import joined_multipliers

            if (rates := joined_multipliers(self.cases)) is not None:
                return Multipliers(rates, None)
        from polylang.numeric.multipliers.findings import multipliers_of

        return multipliers_of(self)

    @property
    def multipliers(self) -> tuple[Entry, ...] | None:
        """For each constraint, how fast the optimal value changes with its right side, at the first point."""
        return None if (entries := self._multipliers.entries) is None else by_label(entries, self.written)

    @cached_property
    def slacks(self) -> Any:
        """For each constraint of a script, how far it is from its bound at the first point; None with no point.

        A variable of that name goes first.
        """
        from polylang.numeric.multipliers.slacks import slack_of

        if "slacks" in variable_stems(self) or not (self.written and self.points):
            return variable_value(self, "slacks")
        return by_label((slack_of(each.formula, self.points[0]) for each in self.written), self.written)

    @cached_property
    def reduced_costs(self) -> Point[Number] | None:
        """For each variable, the multiplier of its declared bounds."""
        if (rates := self._multipliers.reduced_costs) is None:
            return None
        found: Rates[Number] = Rates(dict.fromkeys(self.points[0], RealAlgebraic(0)) | dict(rates))
        tables = {stem: indexed_coordinates(found, stem) for stem in variable_stems(self) if stem not in found}
        found.parts = {**found, **{stem: python_array(self, stem, table) for stem, table in tables.items() if table}}
        return found

    @property
    def multipliers_note(self) -> str | None:
        """Why there are no multipliers, or why they are less than exact rates."""
        return self._multipliers.note

    def __bool__(self) -> bool:
        """Whether it is proved, or has a feasible point."""
        if (truth := is_affirmative(self)) is None:
            why = "it depends on the parameters" if self.cases else self.reason or "no point has been found"
            raise Undecided(f"this result is {self.status}, so neither true nor false: {why}", hint="look at .status")
        return truth

    def __str__(self) -> str:
        return result_text(self, Style())

    def __repr__(self) -> str:
        return f"<Result {summary(self)}>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_mimebundle_(self, digits: int = 12, **_: object) -> dict[str, Any]:
        """What a notebook shows."""
        from base64 import b64encode

        from polylang.render.latex import result_latex

        if self.picture is None:
            return {"text/latex": result_latex(self, digits)}
        if self.picture.format == "svg":
            return {"image/svg+xml": self.picture.data.decode()}
        kind = "application/pdf" if self.picture.format == "pdf" else "image/png"
        return {kind: b64encode(self.picture.data).decode()}


def with_symbol_names(result: Result, names: Mapping[Any, str]) -> Result:
    """`names` has the symbols whose variables are named otherwise than they are."""
    return replace(result, **_keyed(result, lambda point: Point(point, names))) if names else result


def without_coordinates(result: Result, names: Collection[str]) -> Result:
    """Those of variables that were added to the user's, as functions of them."""

    def own(point: Mapping[str, Number]) -> dict[str, Number]:
        return {name: x for name, x in point.items() if name not in names}

    if not names:
        return result
    points, witness = tuple(map(own, result.points)), result.witness and own(result.witness)
    return replace(result, points=points, witness=witness, ray=None, source=None, farkas=None)


def without_evidence(result: Result) -> Result:
    """For an answer that is taken over from another query, of which alone its proof and its multipliers speak."""
    return replace(result, certificate=None, identity=None, lines=(), source=None, farkas=None)


def unknown(kind: str, reason: object) -> Result:
    """The answer of which nothing is proved."""
    return Result(query=kind, status=Status.UNKNOWN, guarantee=Guarantee.NONE, reason=str(reason))


def stopped_short(result: Result, cause: str) -> Result:
    """What a query had found when it was stopped. It says so, also where more work could only have added to it."""
    reason = "; ".join(dict.fromkeys(filter(None, f"{cause}; {result.reason or ''}".split("; "))))
    if result.undecided and not result.points:
        result = unknown(result.query, "")
    if (told := unfinished(result := replace(result, reason=None), reason)) is not result:
        return told
    return replace(result, notes=(*result.notes, f"{cause}; all of this holds, but a full run may say more"))


def unfinished(result: Result, reason: object) -> Result:
    """What was known when the work ended, and if that leaves the query open, why."""
    if is_open(result):
        return replace(result, reason=str(reason))
    if result.status == Status.BOUNDED and result.value is None:
        return replace(result, notes=(*result.notes, f"the bounds did not meet: {reason}"))
    return result
