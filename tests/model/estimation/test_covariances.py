"""Every form of covariances gives the same matrices through their one interface."""

import numpy as np
import pytest

from fiveshades import wire
from fiveshades.model.estimation import Eigenpairs, Factors, Sketch
from fiveshades.model.sharing import Disclosure
from fiveshades.model.sharing.compression import compress
from fiveshades.scenario import network_of
from fiveshades.wire.disclosures import disclosure_to_proto
from helpers import gaussian, small_scenario

ROWS = gaussian(np.random.default_rng(0), 3, 2, 16).astype("c8")  # [victim, rank, antenna]
PAIRS = Eigenpairs(ROWS.reshape(6, 16), np.arange(3).repeat(2), 3)
FORMS = {
    "whole": Factors(ROWS[:, None]).canonical(),
    "sketched": Sketch.of_rows(PAIRS),
    "compressed": compress(PAIRS, 1e-6, 0, (4, 4)),
}


def matrix_of(rows):
    return rows.T @ rows.conj()


@pytest.mark.parametrize("form", FORMS)
def test_each_victim_and_the_sum_keep_their_covariances_across_the_wire(form):
    message = disclosure_to_proto(Disclosure(FORMS[form]))
    received = wire.disclosure_from_proto(message).covariances
    assert (received.header.form, received.header.victims) == (form, 3)
    decoded = received.decoded(network_of(small_scenario()), 0)
    pairs = decoded.eigenpairs()
    for victim, rows in enumerate(ROWS):
        assert np.allclose(matrix_of(pairs.rows[pairs.owner == victim]), matrix_of(rows), atol=1e-4)
    assert np.allclose(matrix_of(decoded.summed()[0, 0]), matrix_of(PAIRS.rows), atol=1e-4)
    assert np.allclose(matrix_of(decoded.pooled_rows()), matrix_of(PAIRS.rows), atol=1e-4)


@pytest.mark.parametrize("form", FORMS)
def test_a_message_states_the_header_and_the_size_of_its_covariances(form):
    covariances = FORMS[form]
    message = disclosure_to_proto(Disclosure(covariances))
    assert wire.covariance_header(message) == covariances.header
    assert wire.covariance_payload_bytes(message) == covariances.nbytes
    assert 0 < message.ByteSize() - covariances.nbytes < 40  # protobuf's tags and the shapes
