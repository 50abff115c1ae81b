"""The pauses between retries."""

import itertools

from fiveshades.runtime.concurrency import backoff_pauses_s


def test_retries_are_bounded_in_rate():
    pauses_s = list(itertools.islice(backoff_pauses_s(), 100))
    assert min(pauses_s) >= 0.05
    assert min(pauses_s[5:]) >= 1
