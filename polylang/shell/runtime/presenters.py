"""What the command line and the prompt print for a value."""

from __future__ import annotations

from polylang.compiler.values import Value
from polylang.render.results import Style, result_text
from polylang.render.values import value_text
from polylang.result import Result
from polylang.shell.runtime.interpreter import Explanation
from polylang.shell.runtime.runner import Presenter

SCREEN_DIGITS, JSON_DIGITS = Style.digits, 30


def for_screen(digits: int | None) -> Presenter:
    def present(value: Value) -> str:
        shown = digits or SCREEN_DIGITS
        return result_text(value, Style(shown)) if isinstance(value, Result) else value_text(value, shown)

    return present


def for_json(digits: int | None) -> Presenter:
    from polylang.render.json_lines import explanation_json, result_json

    def present(value: Value) -> str | None:
        if isinstance(value, Result):
            return result_json(value, digits or JSON_DIGITS)
        return explanation_json(value) if isinstance(value, Explanation) else None

    return present
