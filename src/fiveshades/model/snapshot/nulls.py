"""The UEs at which a BS steers nulls."""

from collections.abc import Mapping

import numpy as np

from fiveshades.basics import Bools
from fiveshades.model.method import Method
from fiveshades.model.radio import Drop
from fiveshades.model.sharing import nulls_other_cells


def nulled_ues(
    method: Method,
    drop: Drop,
    bs: int,
    has_rows: Mapping[int, Bools],
    chose_xi: Bools | bool,
    is_private: Bools | bool = False,
) -> Bools:
    """Return the UEs of other cells at which a BS steers a null while they are active: [ue].

    A BS nulls a UE if it forms its beams with a weight above 0 on a covariance that holds the UE:

    - The UE must be within the BS's reach.
    - A UE of its own operator needs mu above 0, and in S0 also `own_nulls`.
    - A foreign UE needs xi above 0 in the shade that the BS's operator really follows, which for a
      cheater is S1. The UE's operator must disclose to it, which reciprocity can forbid.
    - Adaptive weights are always above 0. Without them, a BS under an INR cap has a xi of 0 in the
      allocations that keep the cap as they are.
    - A compressed disclosure leaves out links that are too weak to be seen, or to fit a budget. A
      sum counts for all its UEs unless nothing is left of it, since it does not tell them apart.

    This says nothing of a null's depth, which the UE's INR shows: a link that drowns in its
    sounding's noise gets no real null. A precoder plug-in is given these weights and covariances,
    and is taken to use them.

    Args:
        has_rows: `Compressed.has_rows` of each compressed disclosure to the BS, by its sender.
        chose_xi: Whether the BS chose a xi above 0, for all UEs or in each one's state [ue].
        is_private: Whether that state is in the private zone, which is as S0.
    """
    network = method.network
    operator = int(network.operator[bs])
    parts = method.parts[operator]
    nulled = np.zeros(len(drop.ids), dtype=bool)
    for sender in method.terms.senders(operator):
        known = drop.known(bs, drop.ues_of(network, sender))
        nulled[known] = True
        # A RIC of the operator's own making may list other UEs, which cannot be matched to these.
        if sender in has_rows and len(has_rows[sender]) in (1, len(nulled[known])):
            nulled[known] = has_rows[sender]
    nulled &= chose_xi if parts.nulls_foreign is None else parts.nulls_foreign
    own_ues = drop.known(bs, drop.ues_of(network, operator))
    nulled[own_ues] = parts.nulls_own

    in_private_zone = np.zeros(len(drop.ids), dtype=bool)
    in_private_zone[own_ues] = nulls_other_cells("S0", method.policy.options)
    nulled = np.where(is_private, in_private_zone, nulled)
    return np.asarray(nulled & (drop.serving_bs != bs))
