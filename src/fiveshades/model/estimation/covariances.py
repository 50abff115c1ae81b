"""The one interface of covariances, whichever form they are kept or sent in.

The forms are `Factors`, `Sketch` and `sharing.Compressed`. An operator estimates the first two and
can compute with them. The third is only sent, and its receiver decodes it into factors.
"""

from abc import ABC, abstractmethod
from enum import StrEnum
from typing import NamedTuple

from fiveshades.basics import Complexes, Ints
from fiveshades.model.estimation.eigenpairs import Eigenpairs
from fiveshades.model.radio import Network


class CovarianceForm(StrEnum):
    """A form in which covariances are sent. Its value names it in messages to users."""

    WHOLE = "whole"
    SKETCHED = "sketched"
    COMPRESSED = "compressed"


class CovarianceHeader(NamedTuple):
    """The form and the sizes of some covariances, which can be checked before they are decoded."""

    form: CovarianceForm
    victims: int  # 1 for a sum over UEs
    subbands: int = 1
    antennas: int | None = None  # None if only the receiving BS's array tells
    has_residuals: bool = False


class Covariances(ABC):
    """The spatial covariances of some victims at one BS, in any form."""

    @property
    @abstractmethod
    def header(self) -> CovarianceHeader:
        """Return the form and the sizes."""

    @property
    @abstractmethod
    def nbytes(self) -> int:
        """Return the payload's size when the covariances are disclosed."""

    @abstractmethod
    def decoded(self, network: Network, bs: int) -> "PlainCovariances":
        """Return the covariances in a form that the receiving BS can compute with."""


class PlainCovariances(Covariances):
    """Covariances that need no decoding.

    A victim's covariance is the sum of x x^H over its rows x, plus any noise that the form keeps
    apart: the floor of `Factors`, or the residuals of a `Sketch`.
    """

    def decoded(self, network: Network, bs: int) -> "PlainCovariances":
        """Return the covariances themselves."""
        return self

    @abstractmethod
    def eigenpairs(self) -> Eigenpairs:
        """Return each victim's rows. The covariances must have one subband."""

    @abstractmethod
    def with_single_rows(self, victims: Ints, rows: Complexes) -> "PlainCovariances":
        """Return a copy in which each of some victims has only one of the `rows` [row, antenna]."""

    @abstractmethod
    def summed(self) -> Complexes:
        """Return the upper-triangular factor of all victims' sum: [1, subband, rank, antenna]."""

    @abstractmethod
    def canonical(self) -> "PlainCovariances":
        """Return the same covariances in rows that reveal no single PRB's channel."""

    @abstractmethod
    def pooled_rows(self) -> Complexes:
        """Return a factor [row, antenna] of the sum over all victims, as a mean over subbands."""

    @abstractmethod
    def pooled_residual(self) -> float:
        """Return the power on each antenna that `pooled_rows` leaves out."""
