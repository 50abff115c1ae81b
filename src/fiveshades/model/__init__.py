"""The mathematics of spectrum sharing, with no I/O. docs/model.md gives the equations."""
