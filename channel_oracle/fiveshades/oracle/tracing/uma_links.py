"""Sionna's large-scale model of the links from one mast: steps 1 to 4 of TR 38.901, 7.5.

This module loads PyTorch, so only child processes import it.
"""

from typing import Any

import numpy as np
import torch
from sionna.phy import config
from sionna.phy.channel import tr38901

from fiveshades.basics import Reals
from fiveshades.oracle.tracing.uma_grid import nearest_copies_m
from fiveshades.oracle.tracing.uma_points import UmaPoints
from fiveshades.scenario import Position


def by_point(tensor: Any) -> Any:
    """Return Sionna's tensor [batch, BS, point, ...] of one BS as [point, ...]."""
    return tensor[:, 0].flatten(0, 1).numpy()


def seeded_strips(
    settings: dict[str, Any], mast: Position, points: UmaPoints, most_points: int
) -> list[tuple[UmaPoints, int]]:
    """Divide the points into even west-to-east strips, each with a seed for a mast's links."""
    count = len(points.position_m)
    strips = np.array_split(np.arange(count), -(-count // most_points))
    seed_key = [settings["seed"], settings["masts_m"].index(list(mast))]
    seeds = np.random.SeedSequence(seed_key).generate_state(len(strips)).tolist()
    return list(zip(map(points.take, strips), seeds, strict=True))


class UmaLinks:
    """One draw of each link's line of sight, path loss, shadowing and spreads.

    `settings` are the pool's. `correlated` says whether near points have alike shadowing and
    spreads, at a cost that grows with the cube of their number.

    Attributes:
        sionna: Sionna's scenario, with each link's geometry and line of sight (steps 1 to 3).
        large_scale: Sionna's large-scale parameters (step 4).
    """

    def __init__(
        self,
        settings: dict[str, Any],
        mast: Position,
        points: UmaPoints,
        seed: int,
        *,
        correlated: bool = True,
    ) -> None:
        config.device = "cpu"
        config.precision = "double"
        config.seed = seed
        self._points = points
        self._has_building_types = "high_loss_share" in settings
        carrier_hz = settings["carrier_hz"]
        unused_antenna = tr38901.Antenna("single", "V", "omni", carrier_hz)
        self.sionna = tr38901.UMaScenario(
            carrier_hz,
            "low",
            unused_antenna,
            unused_antenna,
            "downlink",
            spec_version=settings["tr38901"],
        )
        batches = 1 if correlated else len(points.position_m)  # Sionna correlates within a batch
        self._set_topology(mast, settings.get("wrap_around_isd_m"), batches)
        draw_large_scale = tr38901.LSPGenerator(self.sionna)
        draw_large_scale.topology_updated_callback()
        self.large_scale = draw_large_scale()

    def _set_topology(self, mast: Position, isd_m: float | None, batches: int) -> None:
        def batched(values: Any) -> Any:
            return torch.tensor(values).unflatten(0, (batches, -1))

        points = self._points
        position_m = batched(points.position_m.astype(float))
        self.sionna.set_topology(
            ut_loc=position_m,
            bs_loc=torch.tensor([[mast]] * batches, dtype=torch.float64),
            bs_virtual_loc=batched(nearest_copies_m(mast, points.position_m, isd_m))[:, None],
            ut_orientations=torch.zeros_like(position_m),
            bs_orientations=torch.zeros(batches, 1, 3),
            ut_velocities=torch.zeros_like(position_m),
            in_state=batched(points.is_indoors),
            distance_2d_in=batched(points.depth_m) if self._has_building_types else None,
        )

    def power_gain(self) -> Reals:
        """Return each link's power gain, by its path loss, building loss and shadowing: [point]."""
        if self._has_building_types:
            # Sionna's own loss has one type of building for all points, and would be drawn anew
            # for each mast. A point has one building toward all masts.
            loss_db = by_point(self.sionna.basic_pathloss) + self._points.building_loss_db
        else:
            loss_db = by_point(self.large_scale.pathloss)
        return np.asarray(10 ** (-loss_db / 10) * by_point(self.large_scale.sf))
