"""A precoder refuses CSI of the wrong sizes from its own RIC, in an epoch and in a step alike."""

import asyncio
from types import SimpleNamespace

import numpy as np
import pytest

from fiveshades import wire
from fiveshades.assembly import method_of
from fiveshades.basics import InputError
from fiveshades.model.estimation import Eigenpairs, Factors, Sketch
from fiveshades.model.radio import Schedule
from fiveshades.model.sharing import Disclosure
from fiveshades.model.timeline import ControlRequest, ForeignCsi, OwnCsi, StepContext
from fiveshades.precoder.epoch_handler import PrecoderEpochHandler
from fiveshades.precoder.timeline_handler import PrecoderTimelineHandler
from fiveshades.runtime import ChangeNotifier, Transient
from fiveshades.scenario import network_of
from fiveshades.wire.disclosures import disclosure_to_proto
from fiveshades.wire.v1.broker_pb2 import Epoch
from fiveshades.wire.v1.precoder_pb2 import ConfigureRequest
from fiveshades.wire.v1.timeline_pb2 import TimelineWork
from helpers import gaussian, small_scenario

UES = 6
ANTENNAS = 16
EPOCH = Epoch(number=1, shade="S4", options={"adaptive": True})
LEASE = 1


def make_node():
    """Return what the handlers use of the node of BS 0, in S4 with adaptive weights."""
    scenario = small_scenario()

    async def at_epoch(number):
        return EPOCH

    work = TimelineWork(claim=LEASE, wanted=True, request_json="{}")
    return SimpleNamespace(
        options=SimpleNamespace(scenario=scenario),
        network=network_of(scenario),
        member=SimpleNamespace(bs=0, operator=0),
        directive=SimpleNamespace(timeline=work),
        epoch=EPOCH,
        changed=ChangeNotifier(),
        at_epoch=at_epoch,
        method_in=lambda epoch: method_of(scenario, wire.policy_from_proto(epoch)),
    )


def pairs(ues=UES, antennas=ANTENNAS):
    rows = 1e-5 * gaussian(np.random.default_rng(0), ues, antennas)
    return Eigenpairs(rows.astype("c8"), np.arange(ues), ues)


def mask(ues=UES):
    return np.arange(ues) < 2


def schedule(ues=UES):
    return Schedule(mask(ues)[None], np.ones(1))


OWN = OwnCsi(pairs(), np.full(UES, 2.0), schedule())
FOREIGN = ForeignCsi(Sketch.of_rows(pairs()), UES, None, True, schedule())
REQUEST = ControlRequest(StepContext(0, None, 0), mask(), mask(), [mask()], OWN, [FOREIGN])


def with_own(**changes):
    return {"own": OWN._replace(**changes)}


def with_foreign(**changes):
    return {"foreign": [FOREIGN._replace(**changes)]}


def configure(request):
    """Send a step's CSI as an epoch's, and return whether the precoder is configured."""
    message = ConfigureRequest(
        epoch=EPOCH.number,
        factors=wire.array_to_proto(request.own.pairs.padded()),
        serves=request.serves.tolist(),
        schedule=wire.schedule_to_proto(request.own.schedule),
        interference=request.own.interference.tolist(),
        disclosures=[
            disclosure_to_proto(Disclosure(csi.covariances, csi.schedule, csi.activity))
            for csi in request.foreign
        ],
    )
    return asyncio.run(PrecoderEpochHandler(make_node()).configure(message))


def transmit(handler, request):
    return asyncio.run(handler.transmit(wire.control_to_proto(LEASE, request)))


def test_csi_that_fits_is_taken():
    assert configure(REQUEST)
    streams = transmit(PrecoderTimelineHandler(make_node()), REQUEST)
    assert streams.beams.shape == (2, ANTENNAS)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"serves": mask(5)}, "`serves` needs an entry for each of 6 UEs"),
        (with_own(pairs=pairs(antennas=8)), "8 antennas do not fit"),
        (with_own(schedule=schedule(7)), "`schedule` needs an entry"),
        (with_own(interference=np.zeros(0)), "`interference` needs an entry for each"),
        (with_own(interference=np.full(5, 2.0)), "`interference` needs an entry for each"),
        (with_own(interference=np.full(UES, 0.5)), "at least 1"),
        (with_own(interference=np.full(UES, np.nan)), "at least 1"),
        (with_foreign(covariances=Sketch.of_rows(pairs(antennas=8))), "8 antennas do not fit"),
        (with_foreign(covariances=Factors(np.ones((UES, 2, 1, ANTENNAS)))), "2 subband"),
        (with_foreign(schedule=schedule(5)), "`schedule` needs an entry"),
        (with_foreign(activity=np.ones(7)), "`activity` needs an entry"),
    ],
)
def test_an_epoch_and_a_step_refuse_the_same_faults(changes, reason):
    request = REQUEST._replace(**changes)
    with pytest.raises(InputError, match=reason):
        configure(request)
    handler = PrecoderTimelineHandler(make_node())
    with pytest.raises(InputError, match=reason):
        transmit(handler, request)
    with pytest.raises(Transient, match="lacks its covariances"):
        transmit(handler, REQUEST._replace(own=None))


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"serves": mask(7)}, "`serves`"),
        ({"active": mask(7)}, "`active`"),
        ({"foreign_active": []}, "`foreign_active`"),
        ({"foreign_active": [mask(5)]}, "`foreign_active`"),
        ({"foreign_active": [mask(), mask()]}, "`foreign_active`"),
        (with_foreign(ues=5), "cannot be of 5 UEs"),
        (with_own(pairs=pairs(7), interference=np.ones(7), schedule=schedule(7)), "`serves`"),
    ],
)
def test_a_later_step_must_fit_the_csi_that_the_bs_keeps(changes, reason):
    handler = PrecoderTimelineHandler(make_node())
    first = transmit(handler, REQUEST)
    later = REQUEST._replace(own=None, foreign=None)
    with pytest.raises(InputError, match=reason):
        transmit(handler, later._replace(**changes))
    assert np.array_equal(transmit(handler, later).beams, first.beams)
