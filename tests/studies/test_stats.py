import random

import pytest
from scipy import stats

from lightgrove.studies.stats import (
    Interval,
    mean_interval,
    proportion_interval,
    rate_interval,
    ratio_interval,
)


def test_the_mean_has_students_interval():
    samples = [3, 9, 4, 4, 7]
    assert mean_interval(samples) == pytest.approx(
        (5.4, *stats.ttest_1samp(samples, 0).confidence_interval())
    )


@pytest.mark.parametrize(("events", "trials"), [(0, 20), (1, 100_000), (7, 20), (20, 20)])
def test_a_proportion_has_the_exact_interval(events, trials):
    expected = (events / trials, *stats.binomtest(events, trials).proportion_ci())
    assert proportion_interval(events, trials) == pytest.approx(expected)


def test_ratio_intervals_cover_the_truth_19_times_in_20():
    rng, covered = random.Random(0), 0
    for _ in range(1000):
        below = [rng.uniform(5, 15) for _ in range(20)]
        _, low, high = ratio_interval([1.1 * value + rng.gauss(0, 1) for value in below], below)
        covered += low <= 1.1 <= high
    assert 930 <= covered <= 970


def test_a_rate_allows_for_bursts_and_for_no_events():
    assert rate_interval([0] * 10, [1000] * 10) == proportion_interval(0, 10_000)
    even, burst = rate_interval([10] * 10, [1000] * 10), rate_interval([100] + [0] * 9, [1000] * 10)
    assert even.value == burst.value and 0 == burst.low < even.low < even.high < burst.high


def test_too_few_samples_give_no_bounds():
    assert mean_interval([]) == ratio_interval([1], [0]) == proportion_interval(0, 0) == Interval(None)
    assert mean_interval([2]).scaled(100, -100).text("%") == "100%"
    assert Interval(None).scaled(2).text() == "-"
