"""Local search: floating point suggests a point of any kind of problem, and exact or ball arithmetic proves it."""
