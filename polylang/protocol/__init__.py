"""What the planner and the methods agree on: the interface, estimates of cost, and the thresholds."""
