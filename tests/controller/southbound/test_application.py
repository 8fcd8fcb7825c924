"""`serve --southbound openflow` as users run it: beside their applications, over TCP and TLS, and killed."""

import json
import signal
import ssl
import subprocess
from contextlib import contextmanager

import pytest

from lightgrove.controller import Client, Credentials
from lightgrove.controller.southbound.openflow.driver import OpenFlowDriver
from lightgrove.model import InputError, Request
from lightgrove.model.formats import load_network
from lightgrove.testbed.emulated import settle
from lightgrove.testbed.lab.probe import Probe
from lightgrove.testbed.processes import ANY_PORT, Server
from tests.certificates import make_certificates
from tests.controller.live import until
from tests.controller.southbound.bridges import relay
from tests.controller.southbound.devices import INTERVAL, Driving, needs_lab, ofctl, temporary_lab
from tests.support import LIGHTGROVE, ROOT

OPENFLOW = ("n6s9", *ANY_PORT, "--southbound", "openflow", "--wait-to-restore", 0)
N6S9 = load_network("n6s9")
FIRST, *OTHERS = N6S9.node_number
REQUESTS = [Request(FIRST, OTHERS[2:], id="news"), Request(OTHERS[-1], OTHERS[:2], 100, "спорт 1")]

# It writes a flow of its own, then never returns from a handler, and has a thread that never ends.
UNRULY_APP = """
from os_ken import cfg
from os_ken.base.app_manager import OSKenApp
from os_ken.controller import dpset, ofp_event
from os_ken.controller.handler import MAIN_DISPATCHER, set_ev_cls
from os_ken.lib import hub

cfg.CONF.register_opt(cfg.IntOpt("cookie"))

class Unruly(OSKenApp):
    _CONTEXTS = {"dpset": dpset.DPSet}

    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        hub.spawn(hub.sleep, 1000)

    @set_ev_cls(dpset.EventDP)
    def joined(self, ev):
        parser = ev.dp.ofproto_parser
        ev.dp.send_msg(parser.OFPFlowMod(ev.dp, cookie=self.CONF.cookie, priority=0))

    @set_ev_cls(ofp_event.EventOFPPortStatus, MAIN_DISPATCHER)
    def hang(self, ev):
        for _ in range(200):
            ev.msg.datapath.send_msg(ev.msg.datapath.ofproto_parser.OFPEchoRequest(ev.msg.datapath, b""))
        hub.sleep(1000)

    @set_ev_cls(ofp_event.EventOFPEchoReply, MAIN_DISPATCHER)
    def echo(self, ev):
        pass
"""


@pytest.fixture
def lab():
    with temporary_lab(N6S9) as started:
        yield started


@contextmanager
def controlling(state, address, *flags):
    with (
        Server("serve", *OPENFLOW, "--state", state, "--openflow-listen", address, *flags) as server,
        Client(server.address) as client,
    ):
        yield server, client


def admit(client):
    settle(client, (), seconds=60)
    return [client.create(request, "opp-sdp", full=True) for request in REQUESTS]


def all_flows(lab):
    return {
        node: sorted(ofctl(lab, "dump-flows", node, "--no-stats").splitlines()) for node in N6S9.node_number
    }


def flawless(tally):
    return not tally.misdelivered and all(
        one.received and not (one.lost or one.duplicates or one.dark) for one in tally.receivers.values()
    )


@needs_lab
def test_killing_and_restarting_the_controller_loses_no_packet(lab, tmp_path):
    with Probe(lab, REQUESTS, INTERVAL) as probe:
        with controlling(tmp_path, lab.address) as (server, client):
            link = admit(client)[0].active[0].link
            # On spare fibre, where only the switches know that the light is.
            lab.set_links([link], up=False)
            settle(client, [link], thoroughly=True)
            assert client.session("news").switched
            flows = all_flows(lab)
            probe.collect()
            server.process.kill()
        assert flawless(probe.collect())
        lab.ovs("ovs-appctl", "vlog/set", "vconn:file:dbg")
        lab.ovs("ovs-appctl", "vlog/disable-rate-limit", "vconn")
        switch_log = lab.folder / "ovs-vswitchd.log"
        with controlling(tmp_path, lab.address) as (_, client):
            settle(client, [link], thoroughly=True)
            assert flawless(probe.collect())
            assert all_flows(lab) == flows
            assert "OFPT_ROLE_REQUEST" in switch_log.read_text()
            assert "OFPT_BUNDLE" not in switch_log.read_text()
            lab.set_links([link], up=True)
            settle(client, (), thoroughly=True)
            assert not client.session("news").switched
            assert not any(one.dark for one in probe.collect().receivers.values())
            for request in REQUESTS:
                client.delete(request.id)
            assert not any(all_flows(lab).values())


@needs_lab
def test_applications_run_beside_it_and_cannot_hold_it_up(lab, tmp_path):
    (tmp_path / "unruly.py").write_text(UNRULY_APP)
    (tmp_path / "apps.conf").write_text("[DEFAULT]\ncookie = 119\n")
    apps = f"{ROOT}/examples/watch_switchovers.py,{tmp_path}/unruly.py"
    flags = ("--openflow-listen", lab.address, "--app", apps, "--app-config", tmp_path / "apps.conf")
    command = [*LIGHTGROVE, "serve", *map(str, (*OPENFLOW, *flags, "--state", tmp_path / "state", "--json"))]
    log = tmp_path / "log"
    with log.open("w") as errors, subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors) as server:
        try:
            with Client(json.loads(server.stdout.readline())["address"]) as client:
                link = admit(client)[0].active[0].link
                until(lambda: all("cookie=0x77" in "".join(flows) for flows in all_flows(lab).values()))
                for up in (False, True, False):
                    lab.set_links([link], up)
                    settle(client, [] if up else [link], thoroughly=True, seconds=60)
            server.send_signal(signal.SIGTERM)
            assert server.wait(60) == 0
        finally:
            server.kill()
    text = log.read_text()
    assert "watch: datapath 0x6 has connected" in text
    assert "watch: news is protected" in text
    assert sum("watch: news" in line and f"left {link} in" in line for line in text.splitlines()) == 2
    assert "Unruly did not stop" in text
    assert "Traceback" not in text
    with Probe(lab, REQUESTS, INTERVAL) as probe:
        assert flawless(probe.collect())


@needs_lab
def test_a_newer_controller_takes_over_through_mutual_tls(lab, tmp_path):
    files = make_certificates(tmp_path / "tls")
    secure = ("--devices-tls-cert", files.server_cert, "--devices-tls-key", files.server_key)
    second = f"unix:{lab.folder}/second.sock"
    for node in N6S9.node_number:
        targets = ("set-controller", lab.bridge(node), lab.address, second)
        lab.ovs("ovs-vsctl", *targets)
    for row in lab.ovs("ovs-vsctl", "--bare", "--columns=_uuid", "list", "Controller").split():
        lab.ovs("ovs-vsctl", "set", "Controller", row, "max_backoff=1000")
    with controlling(tmp_path / "old", lab.address) as (_, old):
        settle(old, (), seconds=60)
        with controlling(tmp_path / "new", "127.0.0.1:0", *secure, "--devices-tls-ca", files.ca) as (
            server,
            new,
        ):
            tls = ssl.create_default_context(cafile=files.ca)
            with relay(second, server.info["openflow"], tls) as ended:
                until(lambda: len(ended) >= len(N6S9.nodes))
                assert len(new.status().lost_devices) == len(N6S9.nodes)
                assert not old.status().lost_devices
            tls.load_cert_chain(files.client_cert, files.client_key)
            with relay(second, server.info["openflow"], tls):
                admit(new)
                until(lambda: len(old.status().lost_devices) == len(N6S9.nodes))
    with Probe(lab, REQUESTS, INTERVAL) as probe:
        assert flawless(probe.collect())


@pytest.mark.parametrize(
    ("source", "why"),
    [
        ("", "defines no subclass of OSKenApp"),
        ("import nothing_of_the_kind", "No module named 'nothing_of_the_kind'"),
        ("class App(OSKenApp):\n  OFP_VERSIONS = [4]", "App must share an OpenFlow 1.4 connection"),
        ("class App(OSKenApp):\n  def __init__(self):\n    1 / 0", "ZeroDivisionError"),
    ],
)
def test_an_application_that_cannot_run_is_explained(tmp_path, source, why):
    (app := tmp_path / f"{tmp_path.name}.py").write_text(
        f"from os_ken.base.app_manager import OSKenApp\n{source}\n"
    )
    driver = OpenFlowDriver(N6S9, "127.0.0.1:0", apps=[str(app)])
    with pytest.raises(InputError, match=why), Driving(driver):
        pass


def test_addresses_and_certificates_are_checked_before_listening():
    # The driver is only made, and never started.
    with pytest.raises(InputError, match="beyond loopback"):
        OpenFlowDriver(N6S9, "0.0.0.0:0")
    with pytest.raises(InputError, match="not HOST:PORT"):
        OpenFlowDriver(N6S9, "6653")
    with pytest.raises(InputError, match="cannot read absent: No such file"):
        OpenFlowDriver(N6S9, credentials=Credentials(cert="absent", key="missing"))
