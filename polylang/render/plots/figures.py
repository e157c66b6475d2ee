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
from polylang.expressions.formulas import Sign
from polylang.model.answer import Answer
from polylang.model.query import Query
from polylang.render.plots.meshes import zero_surface
from polylang.render.plots.sets import Piece, pieces_of, sampled
from polylang.render.plots.window import grid_on, window_for
from polylang.render.results import headline

_INK, _SET, _ANSWER = "#12355b", "#8fbbe8", "#d7263d"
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
    def __init__(self, query: Query, result: Answer) -> None:
        self.query, self.result, self.names = query, result, query.variables
        self.pieces = pieces_of(query.constraints)
        self.f = None if is_constant(query.objective) else query.objective
        if isinstance(query.claim, Sign):
            self.f = query.claim.expression
        self.marks = _marks(result) if result.points else np.zeros((0, len(self.names)))
        self.window = window_for(self.names, self.pieces, self.marks)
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

    def _curves(self, axes: Any, grid: Array, colour: str) -> None:
        """Those of the pieces with one equation, and the points where the equations of the others meet."""
        from contourpy import contour_generator

        lines: dict[str, Any] = {}
        for piece in (piece for piece in self.pieces if piece.equations):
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
            for e in piece.equations if others and len(self.pieces) == 1 else ():
                axes.contour(*grid, sampled(e, self.names, grid), [0], colors=[colour], linewidths=1, zorder=4)

    def plane(self, figure: Any) -> Any:
        axes, grid = figure.add_subplot(), grid_on(self.window, 501)
        if self.f is not None:
            self._contours(figure, axes, grid, sampled(self.f, self.names, grid))
        solid = [piece.slack(self.names, grid) for piece in self.pieces if not piece.equations]
        slack = np.max([np.full(grid.shape[1:], -1e30), *solid], axis=0)
        if self.f is None:
            axes.contourf(*grid, slack, [0, 2e30], colors=[_SET])
        elif solid:
            axes.contourf(*grid, slack, [-2e30, 0], colors=["white"], alpha=0.72, zorder=3)
        if slack.min() < 0 < slack.max():
            axes.contour(*grid, slack, [0], colors=[_INK], linewidths=1.8, zorder=4)
        self._curves(axes, grid, _INK)
        if self.is_constrained:
            are_points = all(len(piece.equations) > 1 for piece in self.pieces)
            axes.plot([], [], "." if are_points else "-", color=_INK, lw=2, label="feasible set")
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


def drawn(query: Query, result: Answer, title: str, file_format: str) -> bytes:
    import matplotlib
    from matplotlib.figure import Figure

    style: Any = {"text.parse_math": False, "text.usetex": False, "font.size": 10, "svg.hashsalt": "polylang"}
    with matplotlib.rc_context(style), np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        figure = Figure((6.8, 5.4 if len(query.variables) > 1 else 4.2), layout="constrained")
        try:
            drawing = _Drawing(query, result)
            axes = (drawing.line, drawing.plane, drawing.space)[len(query.variables) - 1](figure)
        except OverflowError:
            raise InputError("a number is too large to draw") from None
        lines = [title, *([] if query.kind == "plot" else [headline(result, 8)])]
        figure.suptitle("\n".join(textwrap.shorten(line, 90, placeholder=" ...") for line in lines), size=10)
        if axes.get_legend_handles_labels()[0]:
            figure.legend(loc="outside lower center", ncols=3, frameon=False)
        file = io.BytesIO()
        figure.savefig(file, format=file_format, dpi=120, metadata={"Date": None} if file_format == "svg" else None)
    return file.getvalue()
