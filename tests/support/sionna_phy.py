"""Sionna's own answers, from a process of their own, so that PyTorch stays out of the tests'."""

import pickle
import subprocess
import sys
from importlib.util import find_spec

import numpy as np


def need_sionna():
    """Declare that the test needs the `sionna` extra."""
    from processes import need

    need(find_spec("torch"), "the sionna extra is not installed")


def ask(function, *arguments):
    """Return the result of a function of this file, which a child process calls."""
    need_sionna()
    job = pickle.dumps((function.__name__, arguments))
    child = subprocess.run([sys.executable, "-P", __file__], input=job, capture_output=True)
    assert child.returncode == 0, child.stderr.decode()
    return pickle.loads(child.stdout)


def link_adaptation(sinr, elements, bler_target):
    """Return Sionna's link adaptation with PDSCH table 2, for `sinr` [sample, prb].

    `elements` [sample] is the number of resource elements.
    """
    import torch
    from sionna.phy.nr.utils import decode_mcs_index
    from sionna.sys import EESM, InnerLoopLinkAdaptation, PHYAbstraction

    table = {"mcs_table_index": 2, "mcs_category": 1}
    eesm = EESM(sinr_eff_min_db=-100, sinr_eff_max_db=100, precision="double")
    phy = PHYAbstraction(sinr_effective_fun=eesm, precision="double")
    grid = torch.tensor(sinr.T[None, :, :, None])  # [symbol, subcarrier, ue, stream]
    allocated = {"num_allocated_re": torch.tensor(elements)}
    effective, bler, bits = np.zeros((3, 28, len(sinr)))
    for mcs in range(28):
        index = torch.full([len(sinr)], mcs)
        sinr_eff = eesm(grid, index, 2)
        effective[mcs] = sinr_eff
        bler[mcs] = phy(index, sinr_eff=sinr_eff, **allocated, **table)[3]
        bits[mcs] = phy(index, sinr_eff=torch.full_like(sinr_eff, 1e3), **allocated, **table)[0]

    # Given SINRs, Sionna takes each for one resource element. So the first samples' PRBs are
    # repeated to the size of their allocation.
    adapt = InnerLoopLinkAdaptation(phy, bler_target, precision="double")
    chosen = []
    for sample in range(20):
        whole = grid[:, :, [sample]].expand(elements[sample] // sinr.shape[1], -1, -1, -1)
        chosen.append(int(adapt(sinr=whole, **table)))
    modulation, rate = decode_mcs_index(torch.arange(28), table_index=2, is_pusch=False)
    return {
        "effective": effective,
        "bler": bler,
        "bits": bits,
        "chosen": np.array(chosen),
        "modulation": modulation.numpy(),
        "rate": rate.numpy(),
        "betas": eesm.beta_table["index"][2],
        "curves": phy.bler_table["category"][1]["index"][2]["MCS"],
    }


def uma_channels(mast, points_m, seed, panel, offsets_hz, carrier_hz, velocity_mps):
    """Return Sionna's `UMa` for a sector, now and a second later: [time, point, prb, antenna].

    `panel` is rows, columns, azimuth and tilt.
    """
    import torch
    from sionna.phy import config
    from sionna.phy.channel import cir_to_ofdm_channel, tr38901

    config.precision = "double"
    config.seed = seed
    rows, columns, *angles_deg = panel
    bs_array = tr38901.AntennaArray(rows, columns, "single", "V", "38.901", carrier_hz)
    ue_array = tr38901.Antenna("single", "V", "omni", carrier_hz)
    model = tr38901.UMa(carrier_hz, "low", ue_array, bs_array, "downlink")
    model.set_topology(
        ut_loc=torch.tensor(points_m[None].astype(float)),
        bs_loc=torch.tensor([[mast]]),
        ut_orientations=torch.zeros(1, len(points_m), 3),
        bs_orientations=torch.tensor(np.radians([[[*angles_deg, 0]]])),
        ut_velocities=torch.tensor(np.tile(velocity_mps, (1, len(points_m), 1))),
        in_state=torch.zeros(1, len(points_m), dtype=torch.bool),
    )
    channel = cir_to_ofdm_channel(torch.tensor(offsets_hz), *model(2, 1.0))
    return channel[0, :, 0, 0].permute(2, 0, 3, 1).numpy()


def cross_polarized_uma(links, offsets_hz):
    """Return Sionna's `UMa` from slanted BS elements to a vertical and a horizontal UE antenna.

    Each of `links` describes one sector's. Its answer is the channel [point, UE antenna, prb,
    antenna], and the building loss in dB [point] that Sionna drew for it.
    """
    import torch
    from sionna.phy import config
    from sionna.phy.channel import cir_to_ofdm_channel, tr38901

    config.precision = "double"
    answers = []
    for link in links:
        config.seed = link["seed"]
        carrier_hz = link["carrier_hz"]
        rows, columns, *angles_deg = link["panel"]
        bs_array = tr38901.AntennaArray(rows, columns, "dual", "cross", "38.901", carrier_hz)
        ue_array = tr38901.Antenna("dual", "VH", "omni", carrier_hz)
        model = tr38901.UMa(carrier_hz, "low", ue_array, bs_array, "downlink", spec_version="19.2")
        points_m = torch.tensor(link["points_m"][None].astype(float))
        model.set_topology(
            ut_loc=points_m,
            bs_loc=torch.tensor([[link["mast"]]]),
            bs_virtual_loc=torch.tensor(link["copies_m"][None, None]),
            ut_orientations=torch.zeros_like(points_m),
            bs_orientations=torch.tensor(np.radians([[[*angles_deg, 0]]])),
            ut_velocities=torch.zeros_like(points_m),
            in_state=torch.tensor(link["is_indoors"][None]),
            distance_2d_in=torch.tensor(link["depth_m"][None]) if "depth_m" in link else None,
        )
        channel = cir_to_ofdm_channel(torch.tensor(offsets_hz), *model(1, 1.0))
        loss_db = model._lsp.pathloss - model._scenario.basic_pathloss
        answers.append((channel[0, :, :, 0, :, 0].transpose(2, 3).numpy(), loss_db[0, 0].numpy()))
    return answers


if __name__ == "__main__":
    name, arguments = pickle.load(sys.stdin.buffer)
    pickle.dump(globals()[name](*arguments), sys.stdout.buffer)
