"""The compiled loops of a UE with several antennas. Only runs with such UEs load Numba here."""

from .irc import add_rows, combined_sinr, sum_outer_products
