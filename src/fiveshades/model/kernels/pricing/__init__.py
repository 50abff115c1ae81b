"""The compiled loops of the method `tuned`."""

from .streams import LEAST_POWER_PRICE, Choices, Menu, Utility, choose_streams
