"""Problems with elementary functions and constants, solved as a calculus book does, with every step proved."""
