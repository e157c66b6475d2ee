"""The data that passes between the layers: programs, outcomes and results. No solver code."""
