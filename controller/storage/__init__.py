"""The sessions that outlast the controller."""
