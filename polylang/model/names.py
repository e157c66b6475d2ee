"""The labels that a script gave to its arrays of variables and to its constraints, by which its answer is read."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import chain, product
from typing import Any

from polylang.errors import InputError, UnknownName
from polylang.expressions.formulas import Formula
from polylang.expressions.labels import Key, Label, Labels, indexed_name, label_of, parts_of
from polylang.storable import Storable

ABSENT = "not in the query"
"""In a script, the value of an entry of an array that its query did not have."""


def keys_along(axes: Sequence[Labels]) -> Iterator[Key]:
    """The indices of all entries, row by row."""
    return (tuple(chain(*parts)) for parts in product(*(map(parts_of, axis.labels) for axis in axes)))


@dataclass(frozen=True)
class Array(Storable):
    """Variables that were declared with labels."""

    name: str
    axes: tuple[Labels, ...]

    @property
    def coordinates(self) -> list[str]:
        return [indexed_name(self.name, key) for key in keys_along(self.axes)]


@dataclass(frozen=True)
class Written(Storable):
    """A constraint as it was written, which may stand for many."""

    label: str
    """Empty if it has none."""
    formula: Formula
    members: Labels | None = None
    """The indices of its loops and entries, if it is labelled and has any."""
    paths: tuple[tuple[int, ...], ...] = ()
    """For each member, the way down to it through the nested parts of the formula."""


class Labelled(Storable, list[Any]):
    """A list whose items are found by their labels. A number is a position only where all labels are texts."""

    def __init__(self, items: Iterable[Any], axis: Labels, name: str | None = None) -> None:
        super().__init__(items)
        self.axis, self.name = axis, name

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice) or (self.axis.are_texts and hasattr(index, "__index__")):
            return super().__getitem__(index)
        key = tuple(chain(*map(parts_of, parts_of(index))))
        own, rest = label_of(key[: self.axis.width]), key[self.axis.width :]
        if (k := self.axis.find(own)) is None:
            error = self.axis.absence(own)
            raise UnknownName(error.message, hint=error.hint)
        item = super().__getitem__(k)
        return item[label_of(rest)] if rest else item

    def keys(self) -> tuple[Label, ...]:
        return self.axis.labels

    def items(self) -> Iterator[tuple[Label, Any]]:
        return zip(self.axis.labels, self, strict=True)

    def __repr__(self) -> str:
        return f"{{{', '.join(f'{label!r}: {item!r}' for label, item in self.items())}}}"

    def to_pandas(self) -> Any:
        """A `DataFrame` if it has two indices, and else a `Series`. Numbers become floats."""
        try:
            import pandas
        except ImportError:
            raise InputError("pandas is not installed", hint="pip install pandas") from None

        def index(axes: Sequence[Labels]) -> Any:
            titles, keys = [title or None for axis in axes for title in axis.titles], list(keys_along(axes))
            if titles[1:]:
                return pandas.MultiIndex.from_tuples(keys, names=titles)
            return pandas.Index([key[0] for key in keys], name=titles[0])

        def plain(x: Any) -> Any:
            return x if isinstance(x, str | complex) else float("nan" if x is None else x)

        axes, entries = [self.axis], list(self)
        while entries and isinstance(entries[0], Labelled):
            axes.append(entries[0].axis)
            entries = list(chain(*entries))
        if len(axes) == 2:
            return pandas.DataFrame([list(map(plain, row)) for row in self], index(axes[:1]), index(axes[1:]))
        return pandas.Series(list(map(plain, entries)), index(axes), name=self.name)


class ByLabel(Storable, tuple[Any, ...]):
    """An entry for each constraint as it was written. That of a labelled one is an attribute too."""

    parts: dict[str, Any]

    def __getattr__(self, label: str) -> Any:
        if label not in vars(self).get("parts", ()):
            known = ", ".join(vars(self).get("parts", ())) or "none"
            raise AttributeError(f"no constraint has the label `{label}`; the labels are {known}")
        return self.parts[label]


def by_label(entries: Iterable[Any], written: Sequence[Written]) -> ByLabel:
    """The entries are nested as the constraints' formulas are."""
    whole = ByLabel(entries)
    whole.parts = {}
    for entry, each in zip(whole, written, strict=False):
        members = (reduce(lambda x, k: None if x is None else x[k], path, entry) for path in each.paths)
        if each.label:
            whole.parts[each.label] = entry if each.members is None else Labelled(members, each.members, each.label)
    return whole
