"""A moved UE's paths, against paths that are found afresh by plain geometry."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from fiveshades.basics import InputError
from fiveshades.model.radio import (
    Panel,
    Paths,
    Wavefront,
    array_response,
    frequency_response,
    moved,
    unit_vectors,
)
from fiveshades.oracle.mast_paths import join_paths
from fiveshades.oracle.wavefronts import Corners, with_wavefronts

LIGHT = 299_792_458
CARRIER_HZ = 7e9
OFFSETS_HZ = np.linspace(-5e7, 5e7, 4)
PANEL = Panel(2, 3, 20, 10)
MAST = np.array([0, 0, 25.0])
UE = np.array([80, 10, 1.5])


def unit(vector):
    return np.asarray(vector) / np.linalg.norm(vector)


# Planes, each as a point and a normal, and an edge as a point and a direction.
GROUND = (np.zeros(3), unit([0, 0, 1]))
NORTH = (np.array([0, 40, 0]), unit([0.1, -1, 0.05]))
EAST = (np.array([120, 0, 0]), unit([-1, 0.2, 0]))
EAVE = (np.array([50, 0, 18]), unit([0.5, 1, 0.1]))


def image(point, planes):
    for origin, normal in planes:
        point = point - 2 * ((point - origin) @ normal) * normal
    return point


def bounces(start, planes, end):
    if not planes:
        return []
    origin, normal = planes[-1]
    source = image(start, planes)
    hit = end + (source - end) * ((origin - end) @ normal) / ((source - end) @ normal)
    return [*bounces(start, planes[:-1], hit), hit]


def angles(vector):
    return np.arccos(unit(vector)[2:]), np.arctan2(vector[1:2], vector[:1])


def through(points):
    length = np.linalg.norm(np.diff(points, axis=0), axis=1).sum()
    gain = np.array([[1, 0.5j]]) * np.exp(-2j * np.pi * CARRIER_HZ * length / LIGHT) / length
    ends = (*angles(points[1] - points[0]), *angles(points[-2] - points[-1]))
    return Paths(gain, np.array([length / LIGHT]), *ends)


def traced(ue, before, after):
    """Return the shortest path by the planes `before`, then the eave and `after`, unless None."""
    if after is None:
        corners = bounces(MAST, before, ue)
    else:
        ends = np.array([image(MAST, before), image(ue, after[::-1])])
        shortest = minimize_scalar(
            lambda t: np.linalg.norm(ends - EAVE[0] - t * EAVE[1], axis=1).sum(), tol=1e-12
        )
        bend = EAVE[0] + shortest.x * EAVE[1]
        corners = [*bounces(MAST, before, bend), bend, *bounces(bend, after, ue)]
    points = np.array([MAST, *corners, ue])
    diffracts = np.arange(len(corners))[None] == len(before)
    route = Corners(points[None], ~diffracts, diffracts, EAVE[1][None])
    return with_wavefronts(through(points), route)


def assert_alike(ours, theirs, angle_rad, length_m):
    for end in ("", "arrival_"):
        a, b = (
            unit_vectors(getattr(p, f"{end}zenith_rad"), getattr(p, f"{end}azimuth_rad"))[0]
            for p in (ours, theirs)
        )
        assert np.linalg.norm(a - b) < angle_rad
    assert ours.delay_s * LIGHT == pytest.approx(theirs.delay_s * LIGHT, abs=length_m)
    assert ours.gain == pytest.approx(theirs.gain, rel=length_m * 2 * np.pi * CARRIER_HZ / LIGHT)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ([], None),
        ([NORTH], None),
        ([NORTH, GROUND], None),
        ([NORTH, EAST, GROUND], None),
        ([], []),
        ([NORTH], [EAST]),
        ([], [EAST, GROUND]),
    ],
)
def test_a_path_follows_the_ue(before, after):
    start = traced(UE, before, after)
    for step in ([0.1, 0, 0], [-0.6, 0.8, 0], [1.8, -2.4, 0]):
        size = np.linalg.norm(step)
        fresh = traced(UE + step, before, after)
        ours = moved(start, np.array(step), CARRIER_HZ)
        assert_alike(ours, fresh, 5e-5 + 4e-4 * size, 1e-4 * size + 1e-4 * size**2)
    far = np.array([-9.0, 12, 0])
    half_way = np.array([3.0, 5, 0])
    in_two = moved(moved(start, half_way, CARRIER_HZ), far - half_way, CARRIER_HZ)
    assert_alike(in_two, moved(start, far, CARRIER_HZ), 1e-9, 1e-8)
    assert_alike(in_two, traced(UE + far, before, after), 5e-3, 0.03)


def test_a_diffuse_path_keeps_its_point():
    point = np.array([85, 14, 6.0])
    step = np.array([2, -3, 0.0])
    start = replace(
        through(np.array([MAST, point, UE])),
        wavefront=np.array([Wavefront.DIFFUSE]),
        radius_m=np.array([np.linalg.norm(point - UE)]),
        cone_rad=np.array([1.5]),
        roll_rad=np.zeros((1, 2)),
    )
    fresh = through(np.array([MAST, point, UE + step]))
    assert_alike(moved(start, step, CARRIER_HZ), fresh, 1e-9, 1e-8)


def test_plane_waves_turn_only_phases_and_delays():
    start = through(np.array([MAST, UE]))
    step = np.array([0.03, 0.04, 0])
    ours = moved(start, step, CARRIER_HZ)
    assert_alike(ours, through(np.array([MAST, UE + step])), 1e-3, 2e-5)
    assert ours.azimuth_rad is start.azimuth_rad
    assert ours.arrival_azimuth_rad is start.arrival_azimuth_rad


def test_many_paths_move_in_one_call_as_each_does_alone():
    paths = join_paths([traced(UE, [NORTH], after) for after in (None, [], [EAST])])
    steps = np.random.default_rng(0).normal(size=(3, 3)) * [1, 1, 0]
    together = moved(paths, steps, CARRIER_HZ)
    for n, step in enumerate(steps):
        alone = moved(paths.take(slice(n, n + 1)), step, CARRIER_HZ)
        assert_alike(together.take(slice(n, n + 1)), alone, 1e-9, 1e-8)
    assert moved(paths, np.zeros(3), CARRIER_HZ) is paths
    assert len(moved(paths.take(slice(0)), steps[0], CARRIER_HZ).gain) == 0


def test_each_element_of_a_ue_has_the_response_at_its_own_position():
    elements = np.array([[0, 0, 0], [0.02, 0, 0], [0, -0.02, 0.01]])
    paths = traced(UE, [NORTH], None)
    ours = array_response(paths, PANEL, OFFSETS_HZ, elements, CARRIER_HZ)
    assert np.array_equal(ours[0], frequency_response(paths, PANEL, OFFSETS_HZ))
    for element, response in zip(elements, ours, strict=True):
        theirs = frequency_response(traced(UE + element, [NORTH], None), PANEL, OFFSETS_HZ)
        assert response == pytest.approx(
            theirs, rel=0.03
        )  # the band's edge is 0.7% off the carrier


def test_paths_without_arrivals_refuse_to_move():
    bare = replace(through(np.array([MAST, UE])), arrival_zenith_rad=None, arrival_azimuth_rad=None)
    with pytest.raises(InputError, match="arrival angles"):
        moved(bare, np.ones(3), CARRIER_HZ)
