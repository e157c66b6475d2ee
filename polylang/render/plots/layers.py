"""What a figure has besides its query: captions, further sets, and a vector field."""

from __future__ import annotations

from dataclasses import dataclass

from polylang.expressions.expression import Expression
from polylang.expressions.formulas import Formula


@dataclass(frozen=True)
class Captions:
    """None leaves the usual text. Between dollar signs, a text is a formula in Matplotlib's subset of LaTeX."""

    title: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    zlabel: str | None = None
    labels: tuple[str, ...] | None = None
    """The entries of the legend, in order. An empty one is left out."""
    size: tuple[float, ...] | None = None
    """The width and the height, in inches."""


@dataclass(frozen=True)
class Layers:
    """Over the plane of two variables."""

    sets: tuple[tuple[str, Formula], ...] = ()
    """Each with its entry in the legend."""
    field: tuple[Expression, ...] = ()
    """The rates of the two variables, in the order of the axes."""

    def __bool__(self) -> bool:
        return bool(self.sets or self.field)
