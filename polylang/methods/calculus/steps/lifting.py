"""From the solution of a task in other variables back to the task's own."""

from __future__ import annotations

from collections.abc import Sequence

from polylang.expressions.forms.calculus import substituted
from polylang.expressions.forms.form import variable
from polylang.expressions.forms.functions import tidied
from polylang.methods.calculus.task import Extent, Place, Point, Shift, Solution, Solver, Task


def _lifted_shift(shift: Shift, images: Point) -> Shift | None:
    """None if it does not move the images by constants."""
    moved = {name: variable(name) + step for name, step in shift.steps.items()}
    steps = {name: step for name, image in images.items() if (step := substituted(image, moved) - image)}
    return None if any(step.variables for step in steps.values()) else shift._replace(steps=steps)


def lifted(solution: Solution, images: Point, names: Sequence[str]) -> Solution:
    """The images are one to one. A variable that has none stands for itself."""
    images = {name: images.get(name, variable(name)) for name in names}
    places, extent = [], solution.extent
    for point, shifts in solution.places:
        kept = tuple(new for shift in shifts if (new := _lifted_shift(shift, images)))
        extent = extent if len(kept) == len(shifts) else Extent.MANY
        places.append(Place({name: tidied(substituted(image, point)) for name, image in images.items()}, kept))
    return solution._replace(places=tuple(places), extent=extent)


def by_substitution(task: Task, solve: Solver, images: Point, new_names: Sequence[str] = ()) -> Solution:
    """The images are defined wherever the conditions hold of them."""
    return lifted(solve(task.substituted(images, new_names)), images, task.names)
