"""Simulations, reproductions of the papers, benchmarks and plots."""
