"""Where work runs, and how it stops: processes, races, parallel tasks, the memory cap and the progress line."""
