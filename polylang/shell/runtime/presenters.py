"""What the command line and the prompt print for a value. What is still to be computed is computed here."""

from __future__ import annotations

from polylang.compiler.values import Value
from polylang.render.results import Style, result_text
from polylang.render.values import value_text
from polylang.result import Result
from polylang.shell.runtime.interpreter import Explanation
from polylang.shell.runtime.runner import Options, Presenter, multipliers_in_time

SCREEN_DIGITS, JSON_DIGITS = Style.digits, 30
_SECONDS_FOR_MULTIPLIERS = 2.0


def for_screen(digits: int | None) -> Presenter:
    def present(value: Value) -> str:
        shown = digits or SCREEN_DIGITS
        return result_text(value, Style(shown)) if isinstance(value, Result) else value_text(value, shown)

    return present


def for_json(digits: int | None) -> Presenter:
    from polylang.render.json_lines import explanation_json, result_json

    def present(value: Value) -> str | None:
        if isinstance(value, Result):
            shown = digits or JSON_DIGITS
            return result_json(value, shown, multipliers_in_time(value, Options(_SECONDS_FOR_MULTIPLIERS), shown))
        return explanation_json(value) if isinstance(value, Explanation) else None

    return present
