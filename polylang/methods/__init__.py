"""The ways to answer a query. Each folder has one line in the planner's table, and none imports another."""
