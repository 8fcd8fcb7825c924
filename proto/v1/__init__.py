"""Version 1 of the gRPC APIs. `make stubs` regenerates the Python files here."""
