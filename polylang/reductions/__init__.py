"""From a query to what a method takes: presolve and the lowerings, each with its way back."""
