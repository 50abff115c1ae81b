"""Runs in one process: single drops, and studies of many."""
