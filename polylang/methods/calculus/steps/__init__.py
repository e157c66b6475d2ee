"""Ways to reduce a task in several variables. Each gives None if it does not apply, and may refuse."""
