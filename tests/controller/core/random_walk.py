"""A seeded random walk through requests and faults, with the emulator as the judge after each step.

python -m tests.controller.core.random_walk --steps 100000
"""

import argparse
import math
import random
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from itertools import product

from lightgrove.controller import Health
from lightgrove.controller.core import timers
from lightgrove.controller.core.health import session_info
from lightgrove.controller.core.journal import all_cross_connects
from lightgrove.model import Kind, LightgroveError, Protection, Timing, Unverified
from lightgrove.model.device import DROP, LINE, CrossConnect, idle_receiver
from lightgrove.model.grid import slot_mask
from lightgrove.model.plan import receiver_slots, receivers, transmitter_slots
from lightgrove.model.reach import least_lengths, reaches
from tests.controller.core.harness import Crash, Harness
from tests.controller.core.topology_edits import edited
from tests.support import random_network, random_request, route_limits, with_impairments

STEPS_A_NETWORK = 250
ACTIONS = {
    "add": 8, "remove": 4, "join": 3, "leave": 3, "cut": 6, "repair": 8, "reboot": 1, "disconnect": 1,
    "reconnect": 5, "refuse": 1, "restart": 2, "wait": 2, "drain": 1, "control": 2, "stall": 2, "wake": 4,
    "forget": 2, "crash": 1, "stray": 1, "clear_stray": 1, "reroute": 3, "change_topology": 3,
}  # fmt: skip
# Longer than a switch may miss its heartbeats, and than it may take to answer.
NOTICING_SECONDS = 2.6


class RandomWalk:
    def __init__(self, seed, impaired=False):
        rng = self.rng = random.Random(seed)
        kinds = rng.choice([(Kind.MC,), (Kind.MC, Kind.DAC), (Kind.MC, Kind.DOC), tuple(Kind)])
        network = random_network(
            seed,
            rng.randint(5, 8),
            rng.randint(3, 7),
            kinds,
            rng.choice([0, 0.3]),
            0.15,
            2,
            rng.choice([16, 24, 48]),
        )
        network = replace(network, timing=Timing(detect_ms=rng.choice([0, 3])))
        self.impaired = impaired
        network = with_impairments(rng, network.with_slots(48)) if impaired else network
        timers = {"wait_to_restore": rng.choice([0, 5]), "hold_off": rng.choice([0, 0, 0.05])}
        # Every fifth network has switches that send neither heartbeats nor their receivers' alarms.
        self.harness = Harness(network, seed, seed % 5 != 3, revertive=rng.random() < 0.8, **timers)
        self.harness.tolerant = True
        self.protections = [Protection.SHARED] * 4 + [Protection.DEDICATED, Protection.NONE]
        self.protections += [Protection.ONE_PLUS_ONE] * rng.choice([1, 12])
        self.broken, self.strays, self.made, self.counts = [], [], 0, Counter()
        self.forced = set()  # the sessions that a change was said to leave dark

    def step(self):
        """One action, or a burst in which each finds the one before half done."""
        harness, rng = self.harness, self.rng
        burst, acted = rng.choice([1, 1, 1, 2, 3]), False
        for _ in range(burst):
            action = rng.choices(list(ACTIONS), list(ACTIONS.values()))[0]
            before = harness.losses(), harness.lit()
            fed_twice = self._fed_twice()
            undisturbed = burst == 1 and not (harness.away or harness.refusing or harness.stalled)
            try:
                done = getattr(self, action)() is not False
                acted |= done
            except Unverified:
                raise
            except LightgroveError as error:
                done = False
                acted |= "rolled back" in str(error)
            self.counts[action] += done
            if undisturbed and done and action in ("add", "remove", "join", "leave", "restart"):
                harness.settle(workers=False)
                self.check_nobody_was_hit(*before)
            if undisturbed and action == "drain":
                harness.settle()
                self.check_nobody_was_hit(before[0], fed_twice)
            for _ in range(rng.randrange(30) * (burst > 1)):
                rng.choice([harness.deliver] * 4 + [harness.work])()
        harness.settle()
        if harness.stalled - harness.core.devices.lost:
            harness.wait(NOTICING_SECONDS)
        self.check(trials=acted)

    def _fed_twice(self):
        """The receivers of 1+1 sessions that are protected, and on their nominal feeds."""
        sessions = [
            one for one in self.harness.core.live() if one.request.one_plus_one and one.on_working_state
        ]
        protected = [one for one in sessions if one.published and one.published.health is Health.PROTECTED]
        return {(one.id, node) for one in protected for node in one.request.destinations}

    def _session(self):
        if not (self.harness.disk and self.harness.core.ready):
            raise LightgroveError("no session")
        return self.harness.core.session(self.rng.choice(sorted(self.harness.disk)))

    def _node(self):
        return self.rng.choice(self.harness.network.nodes).name

    def add(self):
        rng = self.rng
        if not self.harness.core.ready or len(self.harness.disk) >= 8:
            return False
        self.made += 1
        protection = rng.choice(self.protections)
        flags = {flag: rng.random() < 0.2 for flag in ("risks", "nodes", "hitless", "partial")}
        fields = {"id": f"s{self.made}", "gbps": rng.choice([None, 20, 60]), "priority": rng.randrange(3)}
        flags |= {"max_outage_ms": rng.choice([None] * 3 + [22, 26])}
        fields |= {
            "retune": rng.choice([None, None, True, False]),
            "max_transmitters": rng.choice([None] * 4 + [1, 2]),
        }
        fields |= {} if protection is Protection.NONE else flags
        fields |= route_limits(rng, self.harness.network) if self.impaired else {}
        return self.harness.add(random_request(rng, self.harness.network, 3, protection=protection, **fields))

    def remove(self):
        self.harness.remove(self._session().id)

    def join(self):
        session, node = self._session(), self._node()
        return node not in session.request.destinations and self.harness.join(session.id, node)

    def leave(self):
        session = self._session()
        self.harness.leave(session.id, self.rng.choice(session.request.destinations))

    def _is_calm(self):
        harness = self.harness
        harness.settle()
        self.one_plus_one = {one.id for one in harness.core.live() if one.request.one_plus_one}
        faults = harness.away, harness.refusing, harness.stalled, harness.core.devices.lost, self.strays
        return not any(faults)

    def reroute(self):
        harness, rng, session, changes = self.harness, self.rng, self._session(), {}
        if rng.random() < 0.4:
            changes["protection"] = rng.choice(self.protections)
            if changes["protection"] is Protection.NONE:
                changes |= dict.fromkeys(("risks", "nodes", "hitless", "partial"), False)
                changes["max_outage_ms"] = None
        if rng.random() < 0.2:
            changes["gbps"] = rng.choice([None, 20, 60])
        calm = rng.random() < 0.7 and self._is_calm()
        losses, lit = harness.losses(), harness.lit()
        interruption = harness.reroute(session.id, **changes)
        if calm:
            harness.settle(workers=False)
            self.check_nobody_was_hit(losses, lit - self._to_be_hit(session.id, interruption, lit))

    def _to_be_hit(self, name, interruption, lit):
        if self.broken or self.harness.drained:  # the prediction is for a sound network
            return {key for key in lit if key[0] == name}
        self.counts["moves without a hit"] += bool(interruption.receivers) and not interruption.ms
        # A selector's change of feed counts as a loss, even if it takes no time.
        hit = interruption.ms or name in self.one_plus_one
        return {(name, node) for node in interruption.receivers if hit}

    def change_topology(self):
        harness, rng = self.harness, self.rng
        if not self._answering() or self.strays:
            return False
        calm, topology = self._is_calm(), harness.network
        for _ in range(rng.choice([1, 1, 2, 3])):
            self.made += 1
            topology = edited(rng, topology, f"x{self.made}")
        refitted, losses, lit = harness.refit(topology), harness.losses(), harness.lit()
        if any(one.needs_force for one in refitted.impacts) and rng.random() < 0.7:
            return False
        for fault in [
            fault for fault in self.broken if topology.cuts.get(fault[0]) != harness.network.cuts[fault[0]]
        ]:
            calm = False
            self.broken.remove(fault)
            harness.repair(*fault)
        crashes = harness.crash_in = rng.randrange(60) if rng.random() < 0.25 else None
        harness.apply_topology(topology, refitted)
        harness.crash_in = None
        self.forced.update(one.id for one in refitted.impacts if one.needs_force)
        self.counts.update(f"{one.effect} by a change" for one in refitted.impacts)
        if calm and not (self.broken or harness.drained):
            harness.settle(workers=False)
            for one in refitted.impacts:
                everyone = {key for key in lit if key[0] == one.id}
                unforeseen = one.needs_force or crashes is not None
                lit -= everyone if unforeseen else self._to_be_hit(one.id, one.interruption, lit)
            assert lit <= harness.lit()
            self.check_nobody_was_hit(losses, lit)
        return None

    def control(self):
        change = self.rng.choice([{"on": self.rng.random() < 0.7}, {"locked_out": self.rng.random() < 0.3}])
        self.harness.control(self._session().id, **change)

    def cut(self):
        network, rng = self.harness.network, self.rng
        if len(self.broken) >= 3:
            return False
        link = rng.choice(network.links)
        fault = rng.choice([(link.id, "")] * 4 + [(link.id, link.a), (rng.choice(list(network.cuts)), "")])
        self.broken.append(fault)
        return self.harness.cut(*fault)

    def repair(self):
        return bool(self.broken) and self.harness.repair(
            *self.broken.pop(self.rng.randrange(len(self.broken)))
        )

    def reboot(self):
        self.harness.reboot(node := self._node())
        self.strays = [stray for stray in self.strays if stray[0] != node]

    def disconnect(self):
        self.harness.disconnect(self._node())

    def reconnect(self):
        return bool(self.harness.away) and self.harness.connect(self.rng.choice(sorted(self.harness.away)))

    def refuse(self):
        self.harness.refusing.add(self._node())

    def restart(self):
        return bool(self._answering()) and self.harness.restart()

    def crash(self):
        """Die while a request is half done."""
        if not self._answering():
            return False
        self.harness.crash_in = self.rng.randrange(8)
        try:
            self.rng.choice([self.add, self.join, self.reroute])()
        except Crash:
            return self.harness.restart()
        finally:
            self.harness.crash_in = None
        return None

    def _answering(self):
        return self.harness.network.node_number.keys() - self.harness.away - self.harness.stalled

    def stall(self):
        return self.harness.monitored and self.harness.stalled.add(self._node())

    def wake(self):
        harness = self.harness
        if not harness.stalled:
            return False
        harness.stalled.remove(self.rng.choice(sorted(harness.stalled)))
        return harness.advance(harness.now)

    def forget(self):
        """A switch loses a cross-connect, and says nothing."""
        harness, node = self.harness, self._node()
        ours = [one for one in harness.plant.table(node) if one.in_port and (node, one) not in self.strays]
        if not (harness.monitored and ours):
            return False
        lost = self.rng.choice(sorted(ours))
        return harness.plant.apply(
            node, [lost], [idle_receiver(lost.out_port)] * lost.out_port.startswith(DROP)
        )

    def stray(self):
        """Someone else makes a cross-connect on slots that are dark, booked or not, and the audit finds it."""
        harness, rng, node = self.harness, self.rng, self._node()
        harness.settle()
        network = harness.network
        if self.strays or harness.core.devices.lost or harness.stalled or not network.entering[node]:
            return False
        fibres = rng.choice(network.entering[node]), rng.choice(network.leaving[node] or network.fibres)
        slot, used = rng.randrange(12), self._cross_connected()
        if fibres[1].tail != node:
            return False
        slots = slot_mask(slot, 3 + network.grid.guard_slots)
        if any((used[one.number] | harness.core.book.unavailable[one.number]) & slots for one in fibres):
            return False
        n = network.grid.channel(slot, 3).n
        stray = CrossConnect(LINE + fibres[0].link, n, LINE + fibres[1].link, n, 3)
        plans = (prepared for session in harness.core.sessions.values() for prepared in session.plans)
        if any(stray in all_cross_connects(network, prepared).get(node, ()) for prepared in plans):
            return False  # after a restart, nothing could tell it from the controller's own
        harness.write_journal()  # as the runtime does a second after an entry has become obsolete
        self.strays.append((node, stray))
        harness.plant.apply(node, [], [stray])
        harness.core.devices.read(node, harness.now)
        return harness.settle()

    def clear_stray(self):
        harness = self.harness
        if not self.strays or self.strays[0][0] not in self._answering() - harness.core.devices.lost:
            return False
        node, stray = self.strays.pop()
        harness.plant.apply(node, [stray], [])
        return harness.core.devices.read(node, harness.now)

    def _cross_connected(self):
        """By fibre number, the slots that a switch listens or sends on, with their guard bands."""
        network, used = self.harness.network, Counter()
        for fibre in network.fibres:
            port = LINE + fibre.link
            channels = [
                (one.out_n, one.m) for one in self.harness.plant.table(fibre.tail) if one.out_port == port
            ]
            channels += [
                (one.in_n, one.m) for one in self.harness.plant.table(fibre.head) if one.in_port == port
            ]
            for n, m in channels:
                used[fibre.number] |= slot_mask(network.grid.slot(n, m), m + network.grid.guard_slots)
        return used

    def wait(self):
        self.harness.wait(self.rng.choice([1, 10]))

    def drain(self):
        harness = self.harness
        link = min(harness.drained, default=None) or self.rng.choice(harness.network.links).id
        harness.drain(link, link not in harness.drained)

    def check_nobody_was_hit(self, losses, lit):
        after = self.harness.losses()
        assert all(after[key] == losses[key] for key in lit if key in after), "a bystander lost its light"

    def check(self, trials=True):
        harness = self.harness
        assert harness.plant.loss_log.misconnections == 0
        if not harness.core.ready:
            return
        infos = [session_info(harness.core, session) for session in harness.core.live()]
        assert {info.id for info in infos} == set(harness.disk)
        assert infos == [session.published for session in harness.core.live()], "watchers are out of date"
        health = {(info.id, node): value for info in infos for node, value in info.receivers.items()}
        assert all(stray in harness.plant.table(node) for node, stray in self.strays), "a stray was removed"
        answering = self._answering()
        lit = {key for key, value in health.items() if value in (Health.PROTECTED, Health.UNPROTECTED)}
        if harness.monitored:
            wanted = {key for key, value in health.items() if key[1] in answering and value is not Health.OFF}
            assert lit & wanted == harness.lit() & wanted
        if harness.monitored or len(answering) == len(harness.network.nodes):
            self.check_nobody_is_dark_beside_a_free_route(infos, answering)
        if len(answering) == len(harness.network.nodes):
            assert lit == harness.lit()
            assert {key for key, value in health.items() if value is not Health.OFF} == set(harness.losses())
        self.counts.update(info.health.value for info in infos)
        self.counts["regenerated"] += sum(info.regenerators > 0 for info in infos)
        self.counts["too slow"] += sum(info.too_slow for info in infos)
        if trials:  # a request that was turned away has changed nothing since the last ones
            self.check_one_more_cut([info for info in infos if info.health is Health.PROTECTED])

    def check_nobody_is_dark_beside_a_free_route(self, infos, answering):
        """A route is free if no switch has its slots cross-connected, and no session has booked them."""
        harness, network = self.harness, self.harness.network
        lit = harness.lit()
        dark = [
            (info, node)
            for info in infos
            if info.request.protected and info.health is not Health.OFF and not info.locked_out
            for node in info.request.destinations
            if (info.id, node) not in lit
        ]
        if not dark:
            return
        taken, guard = self._cross_connected(), network.grid.guard_slots
        for fibre in network.fibres:
            taken[fibre.number] |= harness.core.book.unavailable[fibre.number]
        for session in harness.core.live():
            for prepared in session.plans:
                for link, tail, slot in prepared.plan.channels():
                    taken[network.fibre_from[link, tail].number] |= slot_mask(
                        slot, prepared.plan.width + guard
                    )
        out = {fibre.link for fibre, cut, _ in harness.plant.fibres() if cut} | harness.drained
        usable = [one for one in network.fibres if one.link not in out and {one.tail, one.head} <= answering]
        for info, node in dark:
            reach = network.modulation(info.modulation).reach_km if info.modulation else math.inf
            reach = min(reach, 1000 * (info.request.max_latency_ms or math.inf) / network.timing.us_per_km)
            allowed = [one for one in usable if one.link not in (info.request.exclude or ())]
            # Another branch from a lit transmitter may be one split too many.
            lit_slots = (
                transmitter_slots(harness.core.sessions[info.id].switch_state.hops) if network.modes else ()
            )
            for slot in set(self._slots_allowed(info, node)).difference(lit_slots):
                free = [one for one in allowed if not taken[one.number] & slot_mask(slot, info.width + guard)]
                km = {info.request.source: 0}
                for _, fibre in product(network.nodes, free):
                    if fibre.tail in km:
                        km[fibre.head] = min(km.get(fibre.head, math.inf), km[fibre.tail] + fibre.km)
                is_far = node not in km or km[node] > reach or self._too_noisy(info, node, free)
                assert is_far, f"{node} of {info.id} is dark, and slot {slot} is free"
            self.counts["dark with no route"] += 1

    def _too_noisy(self, info, node, free):
        """With a limit on the latency too, the least noisy route may not be one that is in time."""
        network = self.harness.network
        if not network.modes:
            return False
        down = {fibre.link for fibre in network.fibres if fibre not in free}
        least = least_lengths(network, info.request.source, down, 0, ())[network.node_number[node]]
        return bool(info.request.max_latency_ms) or not reaches(
            network, network.modulation(info.modulation), least
        )

    def _slots_allowed(self, info, node):
        """A request that limits its transceivers is owed only its receiver's own slots, if a laser is on them."""
        if info.request.retune is not False and info.request.max_transmitters is None:
            return range(self.harness.network.grid.slots - info.width + 1)
        session = self.harness.core.sessions[info.id]
        states = session.nominal.plan.working, session.switch_state.hops
        own = {receiver_slots(state).get(node) for state in states} - {None}
        return (
            own
            if own == transmitter_slots(states[0]) >= transmitter_slots(states[1]) and len(own) == 1
            else ()
        )

    def check_one_more_cut(self, protected):
        """In a copy of the harness, and with no worker to help, cut everything that they are protected against."""
        harness = self.harness
        clone = harness.clones() if protected else None
        for cut, links in harness.network.cuts.items():
            kind, _, name = cut.rpartition(":")
            promised = [
                (info.id, node)
                for info in protected
                if {
                    "": True,
                    "risk": info.request.risks,
                    "node": info.request.nodes and name != info.request.source,
                }[kind]
                for node in info.request.survivors(cut)
            ]
            if any(
                not links.isdisjoint(harness.core.sessions[session].switch_state.links)
                for session, _ in promised
            ):
                other = clone()
                other.refusing.clear()
                other.cut(cut)
                if alone := {key for key in promised if harness.core.sessions[key[0]].request.one_plus_one}:
                    unattended = clone()
                    unattended.cut(cut)
                    unattended.now += 0.2
                    assert alone <= unattended.lit(), f"1+1 sessions needed the controller to survive {cut}"
                    self.counts["trial cuts without the controller"] += 1
                other.settle(workers=False)
                if other.configuration.hold_off:
                    other.advance(other.now + other.configuration.hold_off)
                    timers.tick(other.core, other.now)
                    other.settle(workers=False)
                assert set(promised) <= other.lit(), f"protected sessions did not survive {cut}"
                assert other.plant.loss_log.misconnections == 0
                self.counts["trial cuts"] += 1

    def finish(self):
        """With all repaired every session is whole that was not forced short, and with all removed nothing is left."""
        harness = self.harness
        harness.stalled.clear()
        for node in sorted(harness.away):
            harness.connect(node)
        for link in harness.network.links:
            harness.repair(link.id)
            harness.drain(link.id, False)
        harness.wait(10)
        self.clear_stray()
        harness.wait(10)
        self.check()
        for info in map(harness.info, harness.disk):
            if info.id in self.forced and receivers(info.plan.working) != set(info.request.destinations):
                continue
            assert info.health in (Health.PROTECTED, Health.UNPROTECTED, Health.OFF)
            assert not (info.switched and harness.configuration.revertive)
        for name in list(harness.disk):
            harness.remove(name)
        harness.settle()
        book = harness.core.book
        assert not (harness.core.sessions or list(harness.core.journal.all_tables()))
        assert not (book.entries or any(book.activated))
        assert list(map(book.taken, range(len(harness.network.fibres)))) == book.unavailable
        assert not any(harness.plant.table(node) for node in harness.network.node_number)


def walk(seed, steps=STEPS_A_NETWORK, impaired=False):
    machine = RandomWalk(seed, impaired)
    for number in range(steps):
        try:
            machine.step()
        except Exception as error:
            error.add_note(f"seed {seed}, step {number}")
            raise
    machine.finish()
    return machine.counts


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=0, help="of the first network")
    parser.add_argument("--impaired", action="store_true", help="with GSNR, regenerators and guard bands")
    args = parser.parse_args()
    counts = Counter()
    with suppress(KeyboardInterrupt):
        for seed in range(args.seed, args.seed + -(-args.steps // STEPS_A_NETWORK)):
            counts += walk(seed, impaired=args.impaired) + Counter(steps=STEPS_A_NETWORK)
            print(f"{counts['steps']} steps", end="\r", flush=True)
    print(dict(counts))
