"""A client for a running testbed."""
