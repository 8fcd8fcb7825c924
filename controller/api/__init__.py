"""The northbound gRPC API, the operations behind it, and its Python client."""
