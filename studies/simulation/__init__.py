"""Blocking under dynamic traffic."""
