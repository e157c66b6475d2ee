"""Elementary functions and constants in a normal form, in which most identities between them are plain to see."""
