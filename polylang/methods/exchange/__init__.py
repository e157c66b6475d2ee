"""Linear programs with `forall`, such as minimax approximation, by exchange (Blankenship and Falk, 1976)."""
