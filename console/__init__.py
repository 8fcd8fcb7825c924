"""The web console and its metrics: a client of the gRPC APIs, in a process of its own."""
