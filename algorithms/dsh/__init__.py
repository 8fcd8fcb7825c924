"""The methods of the DSH paper: its heuristic, its integer program, and the path-pair baseline."""
