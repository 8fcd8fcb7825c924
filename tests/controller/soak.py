"""Long runs on real processes.

python -m tests.controller.soak kills --count 100
python -m tests.controller.soak cycles --count 100000
"""

import argparse
import random
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import psutil

from lightgrove.algorithms.method import QUICK
from lightgrove.controller import Client, Health
from lightgrove.emulator import EmulatorClient
from lightgrove.model import Blocked, Unavailable
from lightgrove.model.formats import load_network
from lightgrove.testbed.emulated import settle, start_testbed
from lightgrove.testbed.processes import ANY_PORT, Server
from tests.controller.live import descendants, everyone, is_empty, lit, serve
from tests.support import random_request


def kill_repeatedly(kills, seed=0):
    """Four clients add and remove sessions while the controller is killed at a random moment."""
    rng, network, numbers, counts = random.Random(seed), load_network("cost239"), count(), Counter()
    acknowledged, in_doubt = {}, set()

    def churn(client, rng):
        try:
            while True:
                if len(acknowledged) > 30 and acknowledged.pop(name := rng.choice(list(acknowledged)), None):
                    in_doubt.add(name)
                    client.delete(name)
                else:
                    request = random_request(
                        rng, network, id=(name := f"k{next(numbers)}"), protection="shared"
                    )
                    in_doubt.add(name)
                    try:
                        acknowledged[name] = client.create(request, options=QUICK).request
                        counts["acknowledged"] += 1
                    except Blocked:
                        counts["blocked"] += 1
                in_doubt.remove(name)
        except Unavailable:
            return

    with (
        tempfile.TemporaryDirectory() as state,
        Server("emulator", "cost239", *ANY_PORT) as devices,
        EmulatorClient(devices.address) as emulator,
    ):
        for kill in range(kills + 1):
            with serve(devices, state) as server, Client(server.address) as client:
                settle(client, ())
                found = {info.id: info for info in client.sessions()}
                assert acknowledged.keys() <= found.keys(), "an acknowledged session is lost"
                assert found.keys() <= acknowledged.keys() | in_doubt, "a deleted session is back"
                assert all(info.health is Health.PROTECTED for info in found.values())
                receivers = emulator.receivers()
                expected = everyone(*(info.request for info in found.values()))
                assert lit(emulator) == expected == {(one.expects, one.node) for one in receivers}
                assert not any(one.losses for one in receivers if one.expects in acknowledged)
                counts["in doubt"] += len(in_doubt)
                acknowledged.update({name: info.request for name, info in found.items()})
                in_doubt.clear()
                if kill == kills:
                    for name in found:
                        client.delete(name)
                    assert is_empty(client, emulator)
                    break
                client.compute(random_request(rng, network), options=QUICK)
                with ThreadPoolExecutor(4) as pool:
                    clients = [pool.submit(churn, client, random.Random(rng.random())) for _ in range(4)]
                    time.sleep(rng.uniform(0.05, 0.6))
                    server.process.kill()
                    for one in clients:
                        one.result()
                counts["kills"] += 1
        assert emulator.losses().misconnections == 0
    return counts


def cycle(cycles, seed=0):
    """Add and remove, and print the resident memory of each process after every tenth of the run."""
    rng, network = random.Random(seed), load_network("n6s9")

    def once(request):
        testbed.controller.delete(testbed.controller.create(request, options=QUICK).id)

    with start_testbed(network) as testbed, ThreadPoolExecutor(4) as pool:
        for tenth in range(1, 11):
            requests = [random_request(rng, network, 2, protection="shared") for _ in range(cycles // 10)]
            list(pool.map(once, requests))
            pids = [server.process.pid for server in (testbed.emulator_process, testbed.controller_process)]
            processes = [*map(psutil.Process, pids), *descendants(pids[1])]
            sizes = [round(process.memory_info().rss / 2**20, 1) for process in processes]
            print(f"{tenth * cycles // 10} cycles; MiB of emulator, controller, workers: {sizes}", flush=True)
        assert is_empty(testbed.controller, testbed.emulator)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", choices=("kills", "cycles"))
    parser.add_argument("--count", type=int, required=True)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    if args.run == "kills":
        print(dict(kill_repeatedly(args.count, args.seed)))
    else:
        cycle(args.count, args.seed)
