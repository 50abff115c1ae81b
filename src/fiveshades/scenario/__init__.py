"""Scenario files: the city, the sites and every parameter. docs/scenario.md gives the format."""
