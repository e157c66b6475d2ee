"""The interactive prompt."""

from polylang.repl.prompt import interact

__all__ = ["interact"]
