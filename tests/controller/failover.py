"""Long runs of controllers on three etcd members.

python -m tests.controller.failover times --count 20 --sessions 100
python -m tests.controller.failover faults --count 200
"""

import argparse
import random
import statistics
import tempfile
import threading
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from lightgrove.algorithms.method import QUICK
from lightgrove.controller import Client, Health
from lightgrove.emulator import EmulatorClient
from lightgrove.model import Blocked, NotFound, Unavailable
from lightgrove.model.formats import load_network
from lightgrove.testbed.emulated import settle
from lightgrove.testbed.processes import ANY_PORT, Server
from tests.controller.etcd_cluster import EtcdCluster, free_addresses, paused
from tests.controller.live import everyone, is_empty, lit, until
from tests.support import random_request

_prefixes = count()


class Controllers:
    """Controllers of one network. Each keeps its address when it is started again."""

    def __init__(self, etcd, folder, *flags, size=2, topology="cost239"):
        self.addresses, self.servers = free_addresses(size), [None] * size
        self.address = ",".join(self.addresses)
        store = "--etcd", etcd.endpoints, "--etcd-prefix", f"/lightgrove/{next(_prefixes)}", "--state", folder
        self._arguments = "serve", topology, *store, "--wait-to-restore", 0, *flags

    def start(self, number, *flags):
        if self.servers[number] is not None:
            self.servers[number].stop()
        self.servers[number] = Server(*self._arguments, "--listen", self.addresses[number], *flags)

    def leads(self, number):
        with Client(self.addresses[number], timeout=1) as client, suppress(Unavailable):
            return not client.status().standby
        return False

    def leader(self):
        return until(lambda: [number for number in range(len(self.servers)) if self.leads(number)])[0]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for server in filter(None, self.servers):
            server.stop()


@contextmanager
def standing_by(etcd, folder, *flags, size=2, topology="cost239"):
    """The controllers, a client of them all, and one of the emulator."""
    with ExitStack() as stack:
        devices = stack.enter_context(Server("emulator", topology, *ANY_PORT))
        flags = "--devices", devices.address, *flags
        controllers = stack.enter_context(Controllers(etcd, folder, *flags, size=size, topology=topology))
        for number in range(size):
            controllers.start(number)
        clients = Client(controllers.address, timeout=60), EmulatorClient(devices.address)
        yield controllers, *map(stack.enter_context, clients)


def cut_a_working_link(rng, client, emulator):
    link = rng.choice(rng.choice(client.sessions(full=True)).active).link
    return link, lambda: emulator.cut(link)


def measure(rounds, sessions, seed=0):
    """The seconds until the light is back, after the leader ends at the moment of a cut."""
    rng, network, seconds = random.Random(seed), load_network("usnet-short"), defaultdict(list)
    with (
        tempfile.TemporaryDirectory() as folder,
        EtcdCluster(Path(folder)) as etcd,
        standing_by(etcd, folder, topology="usnet-short") as (controllers, client, emulator),
    ):
        while len(client.sessions()) < sessions:
            with suppress(Blocked):
                client.create(random_request(rng, network, 4, protection="shared"), options=QUICK)
        for how in ("kill", "terminate") * rounds:
            time.sleep(2 + rng.random())  # for the standby's workers, and another moment of the lease
            leader, (link, cut) = controllers.leader(), cut_a_working_link(rng, client, emulator)
            began = time.monotonic()
            getattr(controllers.servers[leader].process, how)()
            until(lambda: not controllers.leads(leader))  # noqa: B023
            cut()
            until(lambda: emulator.losses().hit)
            until(lambda: all(one.lit for one in emulator.receivers()))
            seconds[f"{how}: light is back"].append(time.monotonic() - began)
            request = random_request(rng, network, 1, protection="none")
            client.delete(client.create(request, options=QUICK).id)
            seconds[f"{how}: a new session has been made and removed"].append(time.monotonic() - began)
            emulator.repair(link)
            controllers.start(leader)
            settle(client, ())
    for name, values in seconds.items():
        print(f"{name}: median {statistics.median(values):.2f} s, longest {max(values):.2f} s")


class Load:
    """Clients that add and remove sessions through every fault. Those named `standing` are never removed."""

    def __init__(self, address, network):
        self._address, self._network, self._numbers = address, network, count()
        self.acknowledged, self.removed, self.in_doubt = {}, set(), set()
        self.counts, self.over, self.turns = Counter(), threading.Event(), threading.Semaphore(2)

    def run(self, rng):
        mine = []
        with Client(self._address, timeout=20) as client:
            while not self.over.wait(0.02):
                with self.turns:
                    self._step(rng, client, mine)

    def _step(self, rng, client, mine):
        adding = len(mine) < 8
        name = f"k{next(self._numbers)}" if adding else mine.pop(rng.randrange(len(mine)))
        try:
            if adding:
                request = random_request(rng, self._network, id=name, protection="shared")
                self.acknowledged[name] = client.create(request, options=QUICK).request
                mine.append(name)
            else:
                del self.acknowledged[name]
                client.delete(name)
            self.counts["acknowledged requests"] += 1
        except Blocked:
            self.counts["blocked"] += 1
        except Unavailable:
            self.in_doubt.add(name)
            self.counts["failed requests"] += 1

    def check(self, client, emulator, hit):
        """With the clients at rest. `hit` has the sessions that were on a link while it was cut."""
        with self.turns, self.turns:
            for name in self.in_doubt:
                with suppress(NotFound):
                    until(lambda: _succeeds(client.delete, name))  # noqa: B023
            self.in_doubt.clear()
            until(lambda: _succeeds(settle, client, (), True))
            found = {info.id: info for info in client.sessions()}
            assert found.keys() == self.acknowledged.keys(), found.keys() ^ self.acknowledged.keys()
            assert all(info.health is Health.PROTECTED for info in found.values()), found
            receivers = emulator.receivers()
            expected = everyone(*self.acknowledged.values())
            assert lit(emulator) == expected == {(one.expects, one.node) for one in receivers}
            assert not [one for one in receivers if one.losses > hit[one.expects, one.node]]
            assert emulator.losses().misconnections == 0


def _succeeds(action, *arguments):
    with suppress(Unavailable):
        action(*arguments)
        return True
    return False


def _fault(rng, controllers, etcd):
    """One kill or pause, mostly of what leads. What was killed is started again."""
    number = controllers.leader() if rng.random() < 0.75 else rng.randrange(len(controllers.servers))
    member, seconds = rng.randrange(len(etcd.members)), rng.uniform(0.2, 4)
    kind = rng.choice(
        ["kills of a controller", "pauses of a controller", "kills of a member", "pauses of members"]
    )
    if kind == "kills of a controller":
        controllers.servers[number].kill()
        time.sleep(seconds / 2)
        controllers.start(number)
    elif kind == "kills of a member":
        etcd.kill(member)
        time.sleep(seconds / 2)
        etcd.start(member)
    else:
        members = rng.sample(etcd.members, rng.choice([1, 1, 2]))
        with paused(*members if kind == "pauses of members" else [controllers.servers[number].process]):
            time.sleep(seconds)
    return kind


def withstand(etcd, folder, faults, seed=0):
    """Random kills and pauses under load. Every fourth comes with a cut, and each second one is checked."""
    rng, network, hit = random.Random(seed), load_network("cost239"), Counter()
    with standing_by(etcd, folder) as (controllers, client, emulator), ThreadPoolExecutor(2) as pool:
        load, link = Load(controllers.address, network), None
        for number in range(10):
            request = random_request(rng, network, id=f"standing{number}", protection="shared")
            load.acknowledged[request.id] = client.create(request, options=QUICK).request
        clients = [pool.submit(load.run, random.Random(rng.random())) for _ in range(2)]
        try:
            for number in range(faults):
                if number % 4 == 3:
                    link, cut = cut_a_working_link(rng, client, emulator)
                    (cutting := threading.Timer(rng.uniform(0, 1), cut)).start()
                load.counts[_fault(rng, controllers, etcd)] += 1
                until(etcd.is_whole)
                if link:
                    cutting.join()
                    _recover(client, emulator, load, link, hit)
                    link = None
                if number % 2 or number == faults - 1:
                    load.check(client, emulator, hit)
                print(f"{number + 1} faults", end="\r", flush=True)
                assert not any(one.done() for one in clients), [
                    one.exception(0) for one in clients if one.done()
                ]
        finally:
            load.over.set()
        for one in clients:
            one.result()
        load.check(client, emulator, hit)
        for name in load.acknowledged:
            client.delete(name)
        until(lambda: is_empty(client, emulator))
    return load.counts


def _recover(client, emulator, load, link, hit):
    """All light must come back while the link is cut. Only sessions that were routed over it may have lost any."""
    with load.turns, load.turns:
        until(lambda: _succeeds(settle, client, [link]))
        assert everyone(*load.acknowledged.values()) <= lit(emulator)
        emulator.repair(link)
        settle(client, (), thoroughly=True)
        crossing = {
            info.id for info in client.sessions(full=True) if link in {hop.link for hop in info.plan.working}
        }
        for one in emulator.receivers():
            if one.expects in crossing:
                hit[one.expects, one.node] = one.losses
        load.counts["cuts"] += 1


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", choices=("times", "faults"))
    parser.add_argument("--count", type=int, required=True)
    parser.add_argument("--sessions", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    if args.run == "times":
        measure(args.count, args.sessions, args.seed)
    else:
        with tempfile.TemporaryDirectory() as folder, EtcdCluster(Path(folder)) as cluster:
            print(dict(withstand(cluster, folder, args.count, args.seed)))
