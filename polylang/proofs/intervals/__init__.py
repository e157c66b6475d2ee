"""Interval arithmetic, which only some families of rules use. Read `roots` and then `enclosures`."""
