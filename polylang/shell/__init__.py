"""The ways in: the command line, the prompt, Python and notebooks, and the runtime that they share."""
