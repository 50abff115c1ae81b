"""Two features are refused together exactly if the table of capabilities says so."""

from itertools import combinations
from pathlib import Path

import pytest

from fiveshades.assembly import check_has_all_links, method_of, setup_of
from fiveshades.basics import InputError
from fiveshades.model import Feature, conflicts_among
from fiveshades.model.sharing import make_policy
from fiveshades.scenario import with_settings
from incumbent_scenarios import among_incumbents

EXAMPLES = Path(__file__).parents[2] / "examples"
OPTIONS = {
    Feature.RATE_OBJECTIVE: {"objective": "proportional-fair"},
    Feature.ADAPTIVE: {"adaptive": True},
    Feature.ROBUST: {"robust": True},
    Feature.INR_CAP: {"inr_cap_db": 10},
    Feature.BUDGET: {"budget_bytes": 5000},
    Feature.SHARED_ACTIVITY: {"operator_shades": {"A": "S3.5"}},
    Feature.PROTECT: {"protect": True},
    Feature.AUDIT: {"cheaters": ["B"]},
}
SETTINGS = {
    Feature.SCHEDULER_PLUGIN: {"scheduler.plugin": f"{EXAMPLES}/round_robin.py:schedule"},
    Feature.PRECODER_PLUGIN: {"precoder.plugin": f"{EXAMPLES}/regularized_zero_forcing.py:precode"},
    Feature.PER_PRB: {"precoder.kind": "per-prb"},
    Feature.FAST_ENGINE: {"precoder.engine": "fast"},
    Feature.LIMITED_REACH: {"reach.min_snr_db": -10},
}


def ask_for(scenario, features):
    settings = {key: value for one in features for key, value in SETTINGS.get(one, {}).items()}
    options = {key: value for one in features for key, value in OPTIONS.get(one, {}).items()}
    scenario = with_settings(scenario, settings)
    policy = make_policy("S3", options=options)
    if Feature.ARRAYS in features:
        check_has_all_links(scenario)
    if Feature.SIMULATED_TIME in features:
        setup_of(scenario, 0).method(policy)
    else:
        method_of(scenario, policy)


def test_every_pair_of_features_runs_or_is_refused_with_the_mend_of_its_row():
    scenario = among_incumbents()
    for pair in combinations([*OPTIONS, *SETTINGS, Feature.SIMULATED_TIME, Feature.ARRAYS], 2):
        conflict, _ = next(conflicts_among(pair), (None, None))
        if conflict is None:
            ask_for(scenario, pair)
        else:
            with pytest.raises(InputError, match=conflict.mend):
                ask_for(scenario, pair)


@pytest.mark.parametrize("method", ["codebook", "central"])
def test_simulated_time_refuses_the_references(method):
    with pytest.raises(InputError, match=f"Simulated time cannot go with the method {method}"):
        setup_of(among_incumbents(), 0).method(make_policy("S3", options={"method": method}))
