"""From a query to a result: lowering, presolve, the choice of backends, and evidence."""
