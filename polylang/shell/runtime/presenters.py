"""What the command line and the prompt print for a value. What is still to be computed is computed here."""

from __future__ import annotations

from polylang.compiler.values import Value
from polylang.execution import progress, work
from polylang.model.multipliers import Multipliers
from polylang.render.results import Style, result_text
from polylang.render.values import value_text
from polylang.result import Result
from polylang.shell.runtime.interpreter import Explanation
from polylang.shell.runtime.runner import Presenter

SCREEN_DIGITS, JSON_DIGITS = Style.digits, 30
# A modelling tool has no other way to get its duals, so they get more than those that JSON adds unasked.
_WORK_FOR_DUALS, _WORK_FOR_JSON = 40 * work.MEGA, 8 * work.MEGA


def offered_multipliers(
    result: Result, stop: str | None, units: float = _WORK_FOR_DUALS, digits: int | None = None
) -> Multipliers:
    """For a caller who may not want them, so that their work is limited. With `digits` they are only printed."""
    if result.source is None:
        return Multipliers(None)
    if isinstance(result.source, Multipliers):  # they have come with the answer
        return result.source
    if stop is None:
        from polylang.numeric.multipliers.findings import multipliers_of

        progress.stage("finding the multipliers")
        work.begin()
        with work.up_to(units):
            return multipliers_of(result, digits)
    cause = stop or "they take much work"
    return Multipliers(None, f"the multipliers were not found: {cause}; a script gets them as r.multipliers")


def for_screen(digits: int | None) -> Presenter:
    def present(value: Value, stop: str | None = None) -> str:
        shown = digits or SCREEN_DIGITS
        return result_text(value, Style(shown)) if isinstance(value, Result) else value_text(value, shown)

    return present


def for_json(digits: int | None) -> Presenter:
    from polylang.render.json_lines import explanation_json, result_json

    def present(value: Value, stop: str | None = None) -> str | None:
        if isinstance(value, Result):
            shown = digits or JSON_DIGITS
            return result_json(value, shown, offered_multipliers(value, stop, _WORK_FOR_JSON, shown), stop)
        return explanation_json(value) if isinstance(value, Explanation) else None

    return present
