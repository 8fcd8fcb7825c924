import grpc
import pytest

from lightgrove.algorithms.method import QUICK
from lightgrove.controller import EventKind
from lightgrove.model import Blocked, LimitExceeded, Request
from lightgrove.proto.convert import request_message
from lightgrove.proto.v1 import controller_pb2 as pb
from lightgrove.proto.v1.controller_pb2_grpc import ControllerStub
from lightgrove.testbed import OpticalNetwork
from tests.controller.live import until


@pytest.fixture(scope="module")
def testbed():
    with OpticalNetwork("n6s9", max_queued=2, max_watcher_lag=50) as net:
        yield net


def test_a_full_queue_refuses_at_once(testbed):
    request = Request("1", ("4", "5", "6"))
    testbed.controller.compute(request)
    with grpc.insecure_channel(testbed.controller.address) as channel:
        message = pb.ComputePlanRequest(request=request_message(request), routing={"iterations": 10**12})
        solving = [ControllerStub(channel).ComputePlan.future(message) for _ in range(3)]
        [refused] = until(lambda: [call for call in solving if call.done()])
        assert refused.code() is grpc.StatusCode.RESOURCE_EXHAUSTED
        assert "2 requests are already waiting" in refused.details()
    until(lambda: _computes(testbed, request))


def _computes(testbed, request):
    try:
        return testbed.controller.compute(request)
    except LimitExceeded:
        return None


def test_a_slow_watcher_is_dropped_and_can_resume(testbed):
    # A small window, so that the transport does not hide a reader that has stopped.
    options = [("grpc.http2.bdp_probe", 0), ("grpc.http2.lookahead_bytes", 1024)]
    with grpc.insecure_channel(testbed.controller.address, options) as channel:
        stream = ControllerStub(channel).WatchEvents(pb.WatchEventsRequest())
        assert [next(stream).kind for _ in range(2)] == [pb.Event.RESET, pb.Event.SYNCED]
        for number in range(90):
            with pytest.raises(Blocked):
                testbed.controller.create(
                    Request("1", ("2",), 1e6, id=f"{number}-".ljust(128, "x")), options=QUICK
                )
        seen = []
        with pytest.raises(grpc.RpcError) as failure:
            seen.extend(stream)
    assert failure.value.code() is grpc.StatusCode.RESOURCE_EXHAUSTED
    resumed = testbed.controller.events(seen[-1].cursor)
    assert next(resumed).kind is EventKind.SYNCED
    texts = [event.text for event in seen] + [next(resumed).text for _ in range(90 - len(seen))]
    assert [int(text.split()[1].split("-")[0]) for text in texts] == list(range(90))
    resumed.close()
    assert next(testbed.controller.events("of-another-run.5")).kind is EventKind.RESET
