"""Elementary functions, by the methods of a calculus course, each step of them proved."""
