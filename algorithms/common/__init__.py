"""What several methods share: graphs, paths, slot masks, the solver, the realiser and compilation."""
