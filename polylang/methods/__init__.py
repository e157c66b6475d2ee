"""The ways to answer a query. Each folder has one line in the engine's table, and none imports another."""
