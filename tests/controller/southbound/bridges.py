"""Ways to join the lab's bridges to a driver, and to look inside them."""

import asyncio
import json
import secrets
import threading
from contextlib import ExitStack, contextmanager, suppress

from lightgrove.controller.southbound.openflow.driver import OpenFlowDriver
from tests.controller.southbound.devices import NETWORK, Bridged, Driving, ofctl


def held(lab, node):
    flows = ofctl(lab, "dump-flows", node, "--no-stats").splitlines()
    return {line.strip() for line in flows + ofctl(lab, "dump-groups", node).splitlines()[1:]}


def new_address(lab):
    return f"unix:{lab.folder}/{secrets.token_hex(4)}.sock"


def call(lab, address):
    """Bridges call a new address at once, where they would wait a second or more to call the old one again."""
    commands = [
        ("--", "set", "Controller", lab.bridge(node), f'target="{address}"')
        for node in lab.network.node_number
    ]
    lab.ovs("ovs-vsctl", *(word for command in commands for word in command))


class PromptlyBridged(Bridged):
    def driver(self):
        lab = self.lab

        class Driver(OpenFlowDriver):
            async def start(self, *arguments):
                await super().start(*arguments)
                await asyncio.to_thread(call, lab, self.address)

        return Driver(NETWORK, new_address(lab))


@contextmanager
def driven(lab, network=NETWORK, settings=None, election_id=None, edit=None, **options):
    """A driver for the lab. With `settings` it discovers first, and with `edit` it is behind a relay."""
    address = new_address(lab)
    driver = OpenFlowDriver(network, "127.0.0.1:0" if edit else address, **options)
    driving = Driving(driver, election_id)
    if settings is not None:
        driving.inventory = asyncio.run(driver.discover(json.loads(json.dumps(settings))))
    with driving, ExitStack() as stack:
        if edit:
            driving.ended = stack.enter_context(relay(address, driver.address, edit=edit))
        call(lab, address)
        yield driving


def leave_only(lab, tables):
    with driven(lab, remove_strays=True) as driving:
        driving.clear()
        for node, table in tables.items():
            driving.apply(node, table)


@contextmanager
def relay(path, address, tls=None, edit=bytes):
    """The lab's bridges can reach only a Unix socket, so this carries them to a loopback port.

    Each message of a switch is replaced by what `edit` makes of it.
    """

    async def copy(reader, writer, edit=bytes):
        with suppress(OSError, asyncio.IncompleteReadError):
            while header := await reader.readexactly(8):
                writer.write(edit(header + await reader.readexactly(int.from_bytes(header[2:4]) - 8)))
        writer.close()

    async def carry(reader, writer):
        with suppress(OSError, asyncio.CancelledError):
            try:
                far = await asyncio.open_connection("127.0.0.1", int(address.rpartition(":")[2]), ssl=tls)
                await asyncio.gather(copy(reader, far[1], edit), copy(far[0], writer))
            finally:
                writer.close()
                ended.append(1)

    async def serve():
        server = await asyncio.start_unix_server(carry, path.removeprefix("unix:"))
        listening.set()
        await asyncio.to_thread(stop.wait)
        server.close()

    listening, stop, ended = threading.Event(), threading.Event(), []
    thread = threading.Thread(target=asyncio.run, args=[serve()])
    thread.start()
    try:
        assert listening.wait(60)
        yield ended
    finally:
        stop.set()
        thread.join()
