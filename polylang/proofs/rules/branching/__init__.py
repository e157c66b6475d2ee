"""Spatial branch and bound. Read `columns`, `log` and then `regions`."""
