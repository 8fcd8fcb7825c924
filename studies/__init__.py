"""Drills, simulations, reproductions of the papers, benchmarks and figures."""
