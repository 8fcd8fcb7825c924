import math

import numpy as np

from lightgrove.testbed.report import CutReport, DrillReport, summarise_outages


def test_the_summary_of_outages():
    assert summarise_outages(range(200, 0, -1)) == (100.5, 198, 200)
    assert summarise_outages([3, math.inf, 1]) == (3, math.inf, math.inf)
    assert summarise_outages([]) == (0, 0, 0)


def test_the_percentile_is_numpy_s_by_nearest_rank():
    for count in range(1, 1001):
        assert summarise_outages(range(count)).p99_ms == np.percentile(
            range(count), 99, method="inverted_cdf"
        )


def test_cuts_that_reach_no_receiver_do_not_lower_the_median():
    cuts = [CutReport("hit", 2, 0, 0, 8), CutReport("disturbed", 0, 1, 0, 2), CutReport("idle", 0, 0, 0, 0)]
    report = DrillReport(cuts=cuts)
    assert report.summary().endswith("outage median 5.0 ms, worst 8.0 ms.")
    assert report.to_json().items() >= {"median_outage_ms": 5, "worst_outage_ms": 8}.items()
