"""Worker processes that route, so that a switchover never waits for a solver."""
