"""Running scripts: statements, imports, and the worker process that can be stopped."""
