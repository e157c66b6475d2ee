"""From a point that floating point accepts to one that is proved feasible."""
