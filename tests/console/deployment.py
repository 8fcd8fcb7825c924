"""An emulator without tokens, a controller with them, and a console, each in its own process."""

import json
import urllib.error
import urllib.request
from contextlib import ExitStack
from types import SimpleNamespace

from lightgrove.controller import Client, Credentials
from lightgrove.emulator import EmulatorClient
from lightgrove.model import Grid, Link, Network, Node, Request
from lightgrove.model.formats import save_network
from lightgrove.testbed.emulated import settle
from lightgrove.testbed.processes import Server
from tests.certificates import OPERATOR_TOKEN, READER_TOKEN

HTML_NAME = '<img src=x onerror="document.title=1">'
# A square s-a-b-c, with a third route through d, and a spur that nothing can protect.
NETWORK = Network(
    [
        Node("s", "mc", True, (0, 1)),
        Node("a", "dac", position=(1, 2)),
        Node("b", "mc", position=(2, 1)),
        Node("c", "dac", position=(1, 0)),
        Node("d", "doc", position=(1, 1)),
        Node(HTML_NAME, "dac", position=(3, 1)),
    ],
    [
        Link("s", "a", 100),
        Link("a", "b", 100),
        Link("s", "c", 150),
        Link("c", "b", 150),
        Link("s", "d", 400),
        Link("d", "b", 400),
        Link("b", HTML_NAME, 50, id="spur"),
    ],
    Grid(32),
    name="<b>test</b>",
)
NEWS = Request("s", ("a", "b"), id="news")


def fetch(url, body=None, token=None, headers=(), tls=None):
    """A GET, or with `body` a POST of JSON or bytes."""
    sent = {"Content-Type": "application/json"} | ({"Authorization": f"Bearer {token}"} if token else {})
    data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
    opener = urllib.request.build_opener(
        urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=tls)
    )
    try:
        response = opener.open(urllib.request.Request(url, data, sent | dict(headers)), timeout=120)
    except urllib.error.HTTPError as error:
        response = error
    with response:
        return SimpleNamespace(
            status=response.status, headers=response.headers, text=response.read().decode()
        )


class Deployment(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self._folder = folder
        save_network(NETWORK, folder / "network.json")
        (folder / "tokens").write_text(f"operator {OPERATOR_TOKEN}\nread-only {READER_TOKEN}\n")
        devices = self.enter_context(Server("emulator", folder / "network.json", "--listen", "127.0.0.1:0"))
        self.emulator = self.enter_context(EmulatorClient(devices.address))
        self.start_controller("127.0.0.1:0")
        self.controller = self.enter_context(Client(self.server.address, Credentials(token=OPERATOR_TOKEN)))
        flags = ("--listen", "127.0.0.1:0", "--controller", self.server.address, "--web-host", "Console.Test")
        self.url = self.enter_context(Server("console", *flags)).info["web"]

    def start_controller(self, address):
        folder = self._folder
        flags = (
            "--devices",
            self.emulator.address,
            "--state",
            folder / "state",
            "--tokens",
            folder / "tokens",
        )
        server = Server("serve", folder / "network.json", "--listen", address, "--wait-to-restore", 0, *flags)
        self.server = self.enter_context(server)

    def fetch(self, path, body=None, token=OPERATOR_TOKEN, headers=()):
        return fetch(self.url + path, body, token, headers)

    def cut_links(self):
        return {fibre.link for fibre in self.emulator.fibres() if fibre.cut}

    def lit(self, session):
        return {receiver.node for receiver in self.emulator.receivers(session) if receiver.lit}

    def clear(self):
        for link in self.cut_links():
            self.emulator.repair(link)
        for session in self.controller.sessions():
            self.controller.delete(session.id)
        settle(self.controller, ())
