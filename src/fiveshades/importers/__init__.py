"""Readers of users' files. Import from each package here, and not from its modules."""
