"""Arguments by derivatives, periods and monotone functions. Start at `steps`."""
