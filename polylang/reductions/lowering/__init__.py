"""From a query to a polynomial `Program` (Maaz and Strzeboński, A new method for reducing algebraic programs
to polynomial programs)."""
