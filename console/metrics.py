"""The controller's status and spectrum as Prometheus metrics. Each scrape queries the controller."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from lightgrove.model import Reason
from lightgrove.proto.v1 import controller_pb2 as pb
from lightgrove.proto.v1.model_pb2 import Topology

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_USES = ("working", "dedicated", "shared", "unavailable")


@dataclass
class _Scrape(Collector):
    families: Iterable[Metric]

    def collect(self) -> Iterable[Metric]:
        return self.families


def exposition(topology: Topology, status: pb.Status, spectrum: pb.Spectrum) -> bytes:
    return generate_latest(
        _Scrape([_up(True), *_status_metrics(topology, status), *_spectrum_metrics(spectrum)])
    )


def exposition_without_controller() -> bytes:
    return generate_latest(_Scrape([_up(False)]))


def _up(up: bool) -> Metric:
    return GaugeMetricFamily("lightgrove_up", "Whether the controller answered.", value=up)


def _gauge(name: str, description: str, label: str, values: dict[str, int]) -> Metric:
    family = GaugeMetricFamily(f"lightgrove_{name}", description, labels=[label])
    for key, value in sorted(values.items()):
        family.add_metric([key], value)
    return family


def _histogram(status: pb.Status, name: str, description: str) -> Metric:
    histogram = getattr(status, name)
    bounds = [*map(str, histogram.bounds), "+Inf"]
    buckets = list(zip(bounds, accumulate(histogram.counts), strict=True))
    return HistogramMetricFamily(f"lightgrove_{name}", description, buckets=buckets, sum_value=histogram.sum)


def _status_metrics(topology: Topology, status: pb.Status) -> Iterator[Metric]:
    yield _gauge("sessions", "Sessions by state.", "state", dict(status.sessions))
    blocked = CounterMetricFamily("lightgrove_blocked_requests", "Blocked requests.", labels=["reason"])
    # A series that starts at 0 lets rate() see the first blocked request.
    for reason in sorted({*map(str, Reason), *status.blocked}):
        blocked.add_metric([reason], status.blocked.get(reason, 0))
    yield blocked
    yield _histogram(status, "switchover_seconds", "From an alarm to the last acknowledgement.")
    yield _histogram(status, "routing_seconds", "Solving time of each plan.")
    lost = len(status.lost_devices)
    devices = {"connected": len(topology.nodes) - lost, "lost": lost}
    yield _gauge("devices", "Switches by the state of their control connection.", "state", devices)
    text = "Cross-connects that the controller did not make."
    yield GaugeMetricFamily("lightgrove_stray_cross_connects", text, value=sum(status.strays.values()))
    down = sum(link.down for link in status.links)
    drained = sum(link.drained and not link.down for link in status.links)
    links = {"up": len(topology.links) - down - drained, "down": down, "drained": drained}
    yield _gauge("links", "Links by state.", "state", links)


def _spectrum_metrics(spectrum: pb.Spectrum) -> Iterator[Metric]:
    slots, fullest = dict.fromkeys(_USES, 0), 0
    for fibre in spectrum.fibres:
        counts = [int.from_bytes(getattr(fibre, use)).bit_count() for use in _USES]
        fullest = max(fullest, sum(counts))
        for use, count in zip(_USES, counts, strict=True):
            slots[use] += count
    slots["free"] = spectrum.slots * len(spectrum.fibres) - sum(slots.values())
    yield _gauge("spectrum_slots", "Slots of all fibres by use.", "use", slots)
    yield GaugeMetricFamily(
        "lightgrove_spectrum_fullest_fibre_ratio",
        "The share of slots taken on the fullest fibre.",
        value=fullest / spectrum.slots,
    )
