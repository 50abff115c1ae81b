"""Readers of users' files. Each package here has its own door."""
