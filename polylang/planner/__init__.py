"""From a query to a result: the table of methods, the plan, the race, the record and the gate."""
