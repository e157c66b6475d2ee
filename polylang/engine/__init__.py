"""What every method is run by: their interface, estimates of cost, and the thresholds."""
