"""An optical device layer that holds cross-connects and propagates light."""
