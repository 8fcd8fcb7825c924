import shutil

import grpc
import pytest

from lightgrove.model.formats import load_network
from lightgrove.proto.v1.controller_pb2_grpc import ControllerStub
from lightgrove.testbed.emulated import settle, start_testbed
from tests.controller.etcd_cluster import EtcdCluster
from tests.controller.live import is_empty, until


@pytest.fixture(scope="module")
def running():
    with start_testbed(load_network("usnet-short"), serve_flags=("--max-solver-time", 100)) as testbed:
        yield testbed


@pytest.fixture
def testbed(running):
    yield running
    for fibre in running.emulator.fibres():
        if fibre.cut:
            running.emulator.repair(fibre.link)
    settle(running.controller, ())
    for info in running.controller.sessions():
        running.controller.delete(info.id)
    until(lambda: is_empty(running.controller, running.emulator))
    assert running.emulator.losses().misconnections == 0


@pytest.fixture
def stub(testbed):
    with grpc.insecure_channel(testbed.controller.address) as channel:
        yield ControllerStub(channel)


@pytest.fixture(scope="session")
def etcd(tmp_path_factory):
    if not shutil.which("etcd"):
        pytest.skip("etcd is not installed")
    with EtcdCluster(tmp_path_factory.mktemp("etcd")) as cluster:
        yield cluster
