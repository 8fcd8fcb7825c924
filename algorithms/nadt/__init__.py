"""The methods of the NADT paper: tree heuristics, and protection by two disjoint trees."""
