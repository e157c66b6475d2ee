"""From the log of a search to the steps of a certificate. Start at `derivations.py`."""
