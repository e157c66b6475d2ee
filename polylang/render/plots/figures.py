"""The drawing itself. It uses no window and none of pyplot's global state."""

from __future__ import annotations

import io
import itertools
import textwrap
import warnings
from typing import Any

import numpy as np

from polylang.algebra.arrays import Array
from polylang.errors import InputError
from polylang.expressions.evaluation import is_constant
from polylang.expressions.expression import constant
from polylang.expressions.formulas import All, Sign
from polylang.model.answer import Answer
from polylang.model.query import Query
from polylang.render.plots.layers import Captions, Layers
from polylang.render.plots.meshes import zero_surface
from polylang.render.plots.sets import Piece, pieces_of, sampled
from polylang.render.plots.window import grid_on, window_for
from polylang.render.results import headline

_INK, _SET, _ANSWER = "#12355b", "#8fbbe8", "#d7263d"
_PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")  # by Okabe and Ito
_NO_DATES: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
_MARKS = {"minimize": "minimizer", "maximize": "maximizer", "solve": "solution", "prove": "counterexample"}
_MARKS |= {"minima": "local minimizer", "maxima": "local maximizer", "find": "point"}


def check_drawable(query: Query) -> None:
    if query.curves and len(query.variables) != 1:
        raise InputError(f"several curves share one variable, and these have {len(query.variables)}")
    if not 1 <= len(query.variables) <= 3:
        hint = "give the others values, as in subs(f, w=1)" if query.variables else None
        raise InputError(f"a plot has 1, 2 or 3 variables, and this has {len(query.variables)}", hint=hint)


def _is_behind(offsets: Array, eye: Array) -> bool:
    """Whether one of the offsets from a point lies on the way to the eye."""
    along = offsets @ eye
    return bool(((along > 0.05) & (np.linalg.norm(offsets - np.outer(along, eye), axis=1) < 0.015)).any())


def _without_poles(y: Array, marked: Array, percent: float = 3) -> Array:
    """If it has a pole, what is far past all but this share of its values on each side is left out."""
    jumps = np.abs(np.diff(y, prepend=y[0]))
    if not np.isfinite(y).any() or not np.nanmax(jumps) > 200 * np.nanpercentile(jumps, 90) > 0:
        return y
    low, high = np.nanpercentile([*y, *np.repeat(marked, 400)], [percent, 100 - percent])
    return np.where((y > 2 * high - low) | (y < 2 * low - high), np.nan, y)


def _marks(result: Answer) -> Array:
    """A row for each point. Of a family, a few members next to the one that is listed."""
    points = np.array([[float(x) for x in point.values()] for point in result.points])
    if (family := result.family) is None:
        return points
    ranges = [(-1, 0, 1)] * len(family.integers) + [(0, 1, 2)] * len(family.naturals)
    letters, counts = (*family.integers, *family.naturals), np.array(list(itertools.product(*ranges)), np.float64).T
    members = []
    for point, shifts in zip(points, family.shifts, strict=True):
        moves = [shifts[name].expression if name in shifts else constant(0) for name in result.points[0]]
        members.append(point + np.array([sampled(move, letters, counts) + 0 * counts[0] for move in moves]).T)
    return np.unique(np.concatenate(members), axis=0)


class _Drawing:
    def __init__(self, query: Query, result: Answer, layers: Layers) -> None:
        self.query, self.result, self.names, self.layers = query, result, query.variables, layers
        self.pieces = pieces_of(query.constraints)
        self.f = None if is_constant(query.objective) else query.objective
        if isinstance(query.claim, Sign):
            self.f = query.claim.expression
        self.marks = _marks(result) if result.points else np.zeros((0, len(self.names)))
        self.is_a_frame = bool(layers) and query.kind == "plot"
        """Whether the constraints only say where to draw."""
        in_sight = [piece for _, each in layers.sets for piece in pieces_of(All((query.constraints, each)))]
        is_free = self.is_a_frame and self.pieces == [Piece()]
        self.window = window_for(
            self.names,
            in_sight if is_free and in_sight else self.pieces,
            self.marks,
            is_tight=self.is_a_frame and not is_free,
        )
        self.is_constrained = any(piece != Piece() for piece in self.pieces) or not self.pieces

    def _mark(self, axes: Any, *coordinates: Array) -> None:
        if len(coordinates[0]):
            label = _MARKS[self.query.kind] + "s" * (len(self.marks) > 1)
            size = 8 if len(self.marks) < 30 else 3.5
            axes.plot(*coordinates, "o", ms=size, color=_ANSWER, mec="white", mew=size / 7, zorder=9, label=label)

    def line(self, figure: Any) -> Any:
        axes, x = figure.add_subplot(), grid_on(self.window, 4001)
        feasible = np.zeros(x.shape[1], dtype=np.bool_)
        for piece in self.pieces:
            feasible |= piece.touches(self.names, x) > 0
        axes.set_xlabel(self.names[0])
        axes.grid(alpha=0.2)
        if self.query.curves:
            for e in (self.query.objective, *self.query.curves):
                y = _without_poles(np.where(feasible, sampled(e, self.names, x), np.nan), np.zeros(0), percent=15)
                axes.plot(x[0], y, lw=2, label=textwrap.shorten(e.text(), 40))
            return axes
        if self.f is None:
            for e in list({e.text(): e for p in self.pieces for e in (*p.equations, *p.inequalities)}.values())[:6]:
                axes.plot(x[0], sampled(e, self.names, x), lw=1.2, label=textwrap.shorten(e.text(), 40))
            axes.axhline(0, color="grey", lw=0.6)
            y, at_marks = np.zeros_like(x[0]), np.zeros(len(self.marks))
        else:
            y, at_marks = sampled(self.f, self.names, x), sampled(self.f, self.names, self.marks.T)
            y = _without_poles(y, at_marks)
            axes.plot(x[0], y, color=_INK, lw=1, alpha=0.3)
            if len(self.marks) and np.isfinite(y).any():  # a steep wall must not flatten what is near the answer
                sense = -1 if self.query.kind.startswith("max") else 1
                wall = max(np.nanpercentile(sense * y, 75), (sense * at_marks).max())
                y = np.where(sense * y > 2 * wall - np.nanmin(sense * y), np.nan, y)
                axes.lines[-1].set_ydata(y)
                axes.relim()
        dots = "o" if any(piece.equations for piece in self.pieces) else ""
        label = "feasible" if self.is_constrained else None
        axes.plot(x[0], np.where(feasible, y, np.nan), color=_INK, lw=2.4, marker=dots, ms=4, label=label)
        if self.result.status == "unattained" and self.result.value is not None:
            axes.axhline(float(self.result.value), color=_ANSWER, ls="--", lw=1, label="never reached")
        self._mark(axes, self.marks[:, 0], at_marks)
        return axes

    def _contours(self, figure: Any, axes: Any, grid: Array, values: Array) -> None:
        """Levels at quantiles, which shows a shallow valley beside a steep wall."""
        from matplotlib.colors import BoundaryNorm

        finite = values[np.isfinite(values)]
        if len(levels := np.unique(np.quantile(finite, np.linspace(0, 1, 19) ** 1.4) if finite.size else [])) > 2:
            norm = BoundaryNorm(levels, 256)
            filled = axes.contourf(*grid, values, levels, cmap="YlGnBu_r", norm=norm, alpha=0.85)
            axes.contour(*grid, values, levels, colors="white", linewidths=0.4, alpha=0.7)
            figure.colorbar(filled, ax=axes, label="objective", format="%.3g", shrink=0.9)

    def _curves(self, axes: Any, grid: Array, pieces: list[Piece], colour: str) -> None:
        """Those of the pieces with one equation, and the points where the equations of the others meet."""
        from contourpy import contour_generator

        lines: dict[str, Any] = {}
        for piece in (piece for piece in pieces if piece.equations):
            first, *others = piece.equations
            if (key := first.text()) not in lines:
                lines[key] = contour_generator(grid[0], grid[1], sampled(first, self.names, grid)).lines(0)
            for points in (line.T for line in lines[key]):
                if others:
                    values = np.array([sampled(e, self.names, points) for e in others])
                    [k] = np.nonzero((np.abs(np.diff(np.sign(values))) > 0).all(axis=0))
                    share = values[0, k] / (values[0, k] - values[0, k + 1])
                    points = points[:, k] * (1 - share) + points[:, k + 1] * share
                kept = np.where(piece.slack(self.names, points) >= -1e-9, points, np.nan)
                axes.plot(*kept, "." if others else "-", color=colour, lw=2, zorder=5)
            for e in piece.equations if others and len(pieces) == 1 else ():
                axes.contour(*grid, sampled(e, self.names, grid), [0], colors=[colour], linewidths=1, zorder=4)

    def _slack(self, pieces: list[Piece], grid: Array) -> Array:
        """Not negative exactly in the pieces that have no equation."""
        solid = [piece.slack(self.names, grid) for piece in pieces if not piece.equations]
        return np.asarray(np.max([np.full(grid.shape[1:], -1e30), *solid], axis=0))

    def _feasible_set(self, axes: Any, grid: Array) -> None:
        slack = self._slack(self.pieces, grid)
        if self.f is None:
            axes.contourf(*grid, slack, [0, 2e30], colors=[_SET])
        elif any(not piece.equations for piece in self.pieces):
            axes.contourf(*grid, slack, [-2e30, 0], colors=["white"], alpha=0.72, zorder=3)
        if slack.min() < 0 < slack.max():
            axes.contour(*grid, slack, [0], colors=[_INK], linewidths=1.8, zorder=4)
        self._curves(axes, grid, self.pieces, _INK)
        if self.is_constrained:
            are_points = all(len(piece.equations) > 1 for piece in self.pieces)
            axes.plot([], [], "." if are_points else "-", color=_INK, lw=2, label="feasible set")

    def _further_sets(self, axes: Any, grid: Array) -> None:
        """Inside a frame, only the parts that satisfy its constraints are drawn."""
        for (label, formula), colour in zip(self.layers.sets, itertools.cycle(_PALETTE)):
            slack = self._slack(
                pieces := pieces_of(All((self.query.constraints, formula)) if self.is_a_frame else formula), grid
            )
            if slack.max() > 0:
                axes.contourf(*grid, slack, [0, 2e30], colors=[colour], alpha=0.3, zorder=3.5)
            if slack.min() < 0 < slack.max():
                axes.contour(*grid, slack, [0], colors=[colour], linewidths=1.8, zorder=4)
            self._curves(axes, grid, pieces, colour)
            axes.plot([], [], color=colour, lw=2, label=textwrap.shorten(label, 40))

    def _field(self, axes: Any) -> None:
        """Its streamlines, each with an arrow."""
        grid = grid_on(self.window, 121)
        is_shown = self._slack(self.pieces, grid) >= -1e-9 if self.is_a_frame else True
        rates = (np.where(is_shown, sampled(e, self.names, grid), np.nan).T for e in self.layers.field)
        axes.streamplot(grid[0, :, 0], grid[1, 0], *rates, color="#666666", linewidth=0.6, arrowsize=0.8, zorder=3.7)
        equations = (f"{name}' = {rate.text()}" for name, rate in zip(self.names, self.layers.field, strict=True))
        axes.plot([], [], color="#666666", lw=1, label=textwrap.shorten(", ".join(equations), 50))

    def plane(self, figure: Any) -> Any:
        axes, grid = figure.add_subplot(), grid_on(self.window, 501)
        if self.f is not None:
            self._contours(figure, axes, grid, sampled(self.f, self.names, grid))
        if self.f is not None or not self.is_a_frame:
            self._feasible_set(axes, grid)
        self._further_sets(axes, grid)
        if self.layers.field:
            self._field(axes)
        self._mark(axes, *self.marks.T)
        axes.set(xlabel=self.names[0], ylabel=self.names[1], xlim=self.window[0], ylim=self.window[1])
        sides = np.ptp(self.window, axis=1)
        axes.set_aspect("equal" if sides.max() < 2.5 * sides.min() else "auto")
        return axes

    def _faces(self, piece: Piece, grid: Array) -> Array:
        if not piece.equations:
            slack = piece.slack(self.names, grid)
            if not piece.inequalities and self.f is not None:  # the level set around the best twentieth
                slack = sampled(self.f, self.names, grid) * (1 if self.query.kind.startswith("max") else -1)
                slack -= np.nanquantile(slack, 0.95)
            return zero_surface(grid, slack)
        faces = zero_surface(grid, sampled(piece.equations[0], self.names, grid))
        corners = faces.transpose(2, 0, 1)
        kept = piece.slack(self.names, corners.mean(axis=2)) >= 0
        for e in piece.equations[1:]:
            kept &= np.ptp(np.sign(sampled(e, self.names, corners)), axis=1) > 0
        return np.asarray(faces[kept])

    def space(self, figure: Any) -> Any:
        from matplotlib import cm, colors
        from mpl_toolkits.mplot3d.art3d import Poly3DCollection

        axes = figure.add_subplot(projection="3d", computed_zorder=False)
        grid, sides = grid_on(self.window, 90 if len(self.pieces) < 4 else 40), np.ptp(self.window, axis=1)
        faces = np.concatenate([np.zeros((0, 4, 3)), *(self._faces(piece, grid) for piece in self.pieces)])
        towards = (self.marks.mean(axis=0) - self.window.mean(axis=1)) / sides if len(self.marks) else np.zeros(3)
        azimuth = np.arctan2(towards[1], towards[0]) + 0.5 if towards[:2].any() else -1.0
        axes.view_init(22, np.degrees(azimuth))
        if len(faces):
            paint = np.tile(colors.to_rgba(_SET), (len(faces), 1))
            if self.f is not None and self.is_constrained:
                values = sampled(self.f, self.names, faces.mean(axis=1).T)
                scale = cm.ScalarMappable(colors.Normalize(np.nanmin(values), np.nanmax(values)), "YlGnBu_r")
                paint = scale.to_rgba(values)
                figure.colorbar(scale, ax=axes, label="objective", shrink=0.7, pad=0.08)
            normals = np.cross((faces[:, 2] - faces[:, 0]) / sides, (faces[:, 3] - faces[:, 1]) / sides)
            light = np.array([np.cos(azimuth + 0.5), np.sin(azimuth + 0.5), 0.9]) / 1.35
            paint[:, :3] *= (
                0.6 + 0.4 * np.abs(normals @ light)[:, None] / (1e-30 + np.linalg.norm(normals, axis=1))[:, None]
            )
            mesh = Poly3DCollection(faces, facecolors=paint, edgecolors=paint, linewidths=0.2, rasterized=True)
            axes.add_collection3d(mesh)
        eye = np.array([np.cos(azimuth), np.sin(azimuth), 0.4]) / 1.077
        hidden = np.array([_is_behind((faces.mean(axis=1) - x) / sides, eye) for x in self.marks], dtype=np.bool_)
        self._mark(axes, *self.marks[~hidden].T)
        if hidden.any():
            axes.plot(*self.marks[hidden].T, "o", mfc="none", color=_ANSWER, zorder=9, label="on the far side")
        for letter, name, ends in zip("xyz", self.names, self.window, strict=True):
            axes.set(**{f"{letter}label": name, f"{letter}lim": ends})
            axes.locator_params(letter, nbins=5)
        axes.set_box_aspect(np.maximum(sides / sides.max(), 0.4))
        return axes


def _add_captions(figure: Any, axes: Any, usual_title: list[str], captions: Captions) -> None:
    """Only the user's own texts may have formulas in them."""
    if captions.title is None:
        figure.suptitle("\n".join(textwrap.shorten(line, 90, placeholder=" ...") for line in usual_title), size=10)
    elif captions.title:
        figure.suptitle(captions.title, size=11, parse_math=True)
    for key in ("xlabel", "ylabel", "zlabel"):
        if (text := getattr(captions, key)) is not None:
            if not hasattr(axes, f"set_{key}"):
                raise InputError("only a plot of three variables has a zlabel")
            getattr(axes, f"set_{key}")(text, parse_math=True)
    handles, labels = axes.get_legend_handles_labels()
    if captions.labels and len(captions.labels) > len(labels):
        handles = [*handles, *(line for line in axes.lines[::-1][:1] if not handles)]  # a lone curve has no entry
        if len(captions.labels) > len(handles):
            raise InputError(f"there are {len(captions.labels)} labels, and the legend has room for {len(handles)}")
    if captions.labels is not None:
        labels = [*captions.labels, *labels[len(captions.labels) :]] if captions.labels else []
    if entries := [(handle, label) for handle, label in zip(handles, labels, strict=False) if label]:
        legend = figure.legend(*zip(*entries, strict=True), loc="outside lower center", ncols=3, frameon=False)
        for text in legend.get_texts():
            text.set_parse_math(text.get_text() in (captions.labels or ()))


def drawn(query: Query, result: Answer, title: str, file_format: str, captions: Captions, layers: Layers) -> bytes:
    import matplotlib
    from matplotlib.figure import Figure

    style: Any = {"text.parse_math": False, "text.usetex": False, "font.size": 10, "svg.hashsalt": "polylang"}
    style["pdf.fonttype"] = 42  # publishers refuse the default, Type 3
    with matplotlib.rc_context(style), np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        width, height = captions.size or (6.8, 5.4 if len(query.variables) > 1 else 4.2)
        figure = Figure((width, height), layout="constrained")
        try:
            drawing = _Drawing(query, result, layers)
            axes = (drawing.line, drawing.plane, drawing.space)[len(query.variables) - 1](figure)
        except OverflowError:
            raise InputError("a number is too large to draw") from None
        _add_captions(figure, axes, [title, *([] if query.kind == "plot" else [headline(result, 8)])], captions)
        file, dots_per_inch = io.BytesIO(), 300 if file_format == "pdf" else 120
        try:
            figure.savefig(file, format=file_format, dpi=dots_per_inch, metadata=_NO_DATES.get(file_format))
        except ValueError as error:
            if "$" not in str(captions):
                raise
            raise InputError(f"a formula in a caption can't be typeset: {str(error).splitlines()[-1]}") from None
    return file.getvalue()
