"""The writer's side of certificates: the search for reasons, and the files of every version. None of it is trusted."""
