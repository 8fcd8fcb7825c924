"""What the live benchmarks count as an outage."""

import json
import math

from lightgrove.model import Link, Network, Request
from lightgrove.studies.bench.interface import Row
from lightgrove.studies.bench.measure import measure_outages
from lightgrove.testbed.emulated import start_testbed


def test_only_the_measured_sessions_can_make_an_outage_infinite():
    ring = [Link("a", "b", 100), Link("b", "c", 100), Link("c", "a", 100)]
    network = Network.from_links([*ring, Link("c", "leaf", 100, id="bridge")])
    lasting, passing = Request("a", ("b",), id="lasting"), Request("a", ("leaf",), None, "passing", "none")
    with start_testbed(network) as testbed:
        for request in (lasting, passing):
            testbed.controller.create(request)
        (outage,) = measure_outages(testbed, ["bridge"], [lasting])
        assert 0 < outage < math.inf
        assert measure_outages(testbed, ["bridge"], [lasting, passing]) == [math.inf]


def test_an_infinite_outage_is_null_in_json():
    row = Row("outage", "worst inf ms", met=False, figures={"median_ms": 9.5, "worst_ms": math.inf})
    written = json.loads(json.dumps(row.to_json(), allow_nan=False))
    assert (written["met"], written["figures"]) == (False, {"median_ms": 9.5, "worst_ms": None})
