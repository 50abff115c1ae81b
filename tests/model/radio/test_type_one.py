"""Type I precoders of several layers, and a UE's choice among them."""

from itertools import product

import numpy as np
import pytest

from fiveshades.model.radio import codewords, layer_codewords, type_one_reports
from fiveshades.scenario import network_of
from helpers import gaussian
from nr_radios import nr_scenario, plain_lmmse_sinr

COLUMNS = 4
ROWS = 2
SHAPE = (2, COLUMNS, ROWS)
BEAMS = (4 * COLUMNS, 4 * ROWS)


def beam(across, along):
    """v_l,m of TS 38.214, clause 5.2.2.2.1."""
    u = np.exp(2j * np.pi * along * np.arange(ROWS) / BEAMS[1])
    return np.kron(np.exp(2j * np.pi * across * np.arange(COLUMNS) / BEAMS[0]), u)


def precoders(rank):
    """Yield each index, its two beams and W [antenna, layer], as the standard's tables have it."""
    offsets = [(0, 0), (4, 0), (0, 4), (8, 0)] if rank == 2 else [(4, 0), (0, 4), (4, 4), (8, 0)]
    indices = (1, 4) if rank == 1 else (4, 2)
    for i13, n, across, along in product(*map(range, (*indices, *BEAMS))):
        k1, k2 = (0, 0) if rank == 1 else offsets[i13]
        second = ((across + k1) % BEAMS[0], (along + k2) % BEAMS[1])
        v = beam(across, along)
        w = beam(*second)
        phi = 1j**n
        columns = {
            1: [(v, phi * v)],
            2: [(v, phi * v), (w, -phi * w)],
            3: [(v, phi * v), (w, phi * w), (v, -phi * v)],
            4: [(v, phi * v), (w, phi * w), (v, -phi * v), (w, -phi * w)],
        }[rank]
        matrix = np.column_stack([np.concatenate(column) for column in columns])
        index = np.ravel_multi_index((i13, n, across, along), (4, 4, *BEAMS))
        yield index, {(across, along), second}, matrix / np.linalg.norm(matrix)


@pytest.mark.parametrize("rank", [1, 2, 3, 4])
def test_the_layers_are_those_of_the_standards_tables_and_are_orthogonal(rank):
    for index, _, matrix in list(precoders(rank))[::7]:
        layers = codewords(SHAPE, layer_codewords(SHAPE, rank, index))
        np.testing.assert_allclose(layers.T / np.sqrt(rank), matrix, atol=1e-12)
        np.testing.assert_allclose(layers @ layers.conj().T, np.eye(rank), atol=1e-12)


def layer_capacity(link, matrix):
    """The mean capacity of a layer, over a link [UE antenna, prb, antenna] with a floor of 1."""
    by_prb = (link[:, prb].conj() @ matrix for prb in range(link.shape[1]))
    return np.mean([np.log2(1 + plain_lmmse_sinr(own, np.eye(len(link)))) for own in by_prb])


def test_a_ue_reports_the_best_of_all_precoders_that_have_its_strongest_beam():
    network = network_of(nr_scenario({"radio.array_rows": 4, "radio.simulated_prbs": 4}))
    channel = gaussian(np.random.default_rng(0), 6, 4 * 4, 16)
    power_over_floor = 10 ** np.array([-2, 0, 0.5, 1, 2, 3.5])
    reports = type_one_reports(network, 0, channel, power_over_floor)
    codebook = {rank: list(precoders(rank)) for rank in (1, 2, 3, 4)}
    for ue, link in enumerate(channel):
        strongest = max(codebook[1], key=lambda entry: np.linalg.norm(link.conj() @ entry[2]))
        scaled = link.reshape(4, 4, 16) * np.sqrt(power_over_floor[ue])
        capacities = {(1, strongest[0]): layer_capacity(scaled, strongest[2])}
        for rank in (2, 3, 4):
            for index, beams, matrix in codebook[rank]:
                if strongest[1] <= beams:
                    capacities[rank, index] = layer_capacity(scaled, matrix)
        totals = {key: key[0] * min(capacity, 7.4) for key, capacity in capacities.items()}
        reported = (reports.rank[ue], reports.precoder[ue])
        assert totals[reported] == pytest.approx(max(totals.values()))
        sinr_db = 10 * np.log10(2 ** capacities[reported] - 1)
        assert reports.sinr_db[ue] == pytest.approx(sinr_db, abs=0.25)
    assert set(reports.rank) >= {1, 2, 4}


@pytest.mark.parametrize(
    ("polarizations", "columns", "rows", "most"), [(1, 4, 4, 2), (1, 1, 4, 2), (2, 2, 1, 4)]
)
def test_a_panel_with_few_distinct_layers_limits_the_rank(polarizations, columns, rows, most):
    panel = {"polarizations": polarizations, "array_columns": columns, "array_rows": 2 * rows}
    network = network_of(nr_scenario({f"radio.{name}": size for name, size in panel.items()}))
    channel = gaussian(np.random.default_rng(0), 3, 4 * 8, network.antennas_at(0))
    assert type_one_reports(network, 0, channel, np.full(3, 1e4)).rank.tolist() == [most] * 3
