import shutil

import grpc
import pytest

from lightgrove.proto.v1.controller_pb2_grpc import ControllerStub
from lightgrove.testbed import OpticalNetwork
from lightgrove.testbed.emulated import settle
from tests.controller.etcd_cluster import EtcdCluster
from tests.controller.live import is_empty, until


@pytest.fixture(scope="module")
def running():
    with OpticalNetwork("usnet-short", max_solver_time=100) as net:
        yield net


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
