"""The gRPC contracts, and conversion between their messages and the model."""
