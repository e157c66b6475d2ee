"""The interactive prompt."""

from polylang.shell.repl.prompt import interact

__all__ = ["interact"]
