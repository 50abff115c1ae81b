"""The gRPC interface. The messages and services in `v1` are public."""
