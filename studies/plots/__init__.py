"""Charts, maps and report pages."""
