"""One switch: its cross-connects, and the rules of its hardware."""

from collections.abc import Collection

from .book import unavailable_masks
from .device import (
    ADD,
    DROP,
    LINE,
    LONGEST_SECONDS,
    CrossConnect,
    TwoFeeds,
    idle_receiver,
    is_selector,
    selector_from,
)
from .errors import Refused
from .grid import slot_mask, slots_text
from .network import Network

_SECOND, _SELECTOR = 1, 2


class Switch:
    """`outputs` holds each cross-connect by (port, n), with n = 0 for a drop port, which has one receiver.

    A 1+1 receiver has its second feed at n = 1, and its selector's entry at n = 2.

    `inputs` holds, for each line port and n, the cross-connects that this channel feeds.
    """

    def __init__(self, network: Network, name: str, two_feeds: TwoFeeds = TwoFeeds.SELECTED) -> None:
        self.name, self._two_feeds = name, two_feeds
        self.outputs: dict[tuple[str, int], CrossConnect] = {}
        self.inputs: dict[str, dict[int, list[CrossConnect]]] = {
            LINE + fibre.link: {} for fibre in network.entering[name]
        }
        self._node = network.node(name)
        self._grid = network.grid
        self._modulations = {"", *(modulation.name for modulation in network.formats)}
        self._slots_in = dict.fromkeys(self.inputs, 0)
        self._slots_out = {LINE + fibre.link: 0 for fibre in network.leaving[name]}
        self._guard, masks = network.grid.guard_slots, unavailable_masks(network)
        fibres = *network.entering[name], *network.leaving[name]
        self._unavailable = {LINE + fibre.link: mask for fibre in fibres if (mask := masks[fibre.number])}
        self._mask_cache: dict[tuple[int, int], int] = {}

    def apply(self, remove: Collection[CrossConnect], add: Collection[CrossConnect]) -> None:
        """Make all changes, or raise Refused and make none."""
        removed: list[CrossConnect] = []
        added: list[CrossConnect] = []
        try:
            for connect in remove:
                self._remove(connect)
                removed.append(connect)
            for connect in add:
                self._add(connect)
                added.append(connect)
            for connect in (*added, *removed):
                if (connect.out_port, _SECOND) in self.outputs and connect.out_port not in self._slots_out:
                    self._check_two_feeds(connect.out_port)
        except Refused:
            for connect in added:
                self._remove(connect)
            for connect in removed:
                self._add(connect)
            raise

    def _check_two_feeds(self, port: str) -> None:
        """After a whole batch, since it may replace a selector or add it last."""
        selects = self._two_feeds is TwoFeeds.MERGED or (port, _SELECTOR) in self.outputs
        if not (selects and len(self.feeds(port)) == 2):
            raise Refused(f"receiver {port} of {self.name} is already connected")

    def feeds(self, drop_port: str) -> list[CrossConnect]:
        found = self.outputs.get((drop_port, 0)), self.outputs.get((drop_port, _SECOND))
        return [connect for connect in found if connect and connect.in_port]

    def selector(self, drop_port: str) -> CrossConnect | None:
        return self.outputs.get((drop_port, _SELECTOR))

    def has_receiver(self, drop_port: str) -> bool:
        return (drop_port, 0) in self.outputs or (drop_port, _SELECTOR) in self.outputs

    def mask(self, n: int, m: int) -> int:
        """The slot mask of a channel. Raises Refused if it is off the grid."""
        if (mask := self._mask_cache.get((n, m))) is None:
            if (slot := self._grid.slot(n, m)) is None:
                raise Refused(f"channel (n={n}, m={m}) is off the grid")
            mask = self._mask_cache[n, m] = slot_mask(slot, m)
        return mask

    def covered(self, n: int, m: int) -> int:
        """The same for light, which may still be on its way when the grid has shrunk."""
        return self.mask(n, m) if (n, m) in self._mask_cache or self._grid.slot(n, m) is not None else 0

    def tuned_to(self, port: str, n: int, m: int) -> list[CrossConnect]:
        """The cross-connects whose input overlaps this channel of a line port."""
        inputs = self.inputs[port]
        branches = inputs.get(n)
        if branches is not None and branches[0].m == m:
            return branches
        if not self._slots_in[port] & self.covered(n, m):
            return []
        return [
            connect
            for branches in inputs.values()
            for connect in branches
            if abs(connect.in_n - n) < connect.m + m
        ]

    def _add(self, connect: CrossConnect) -> None:
        in_port, in_n, out_port, out_n, m, modulation = connect
        to_line = out_port in self._slots_out
        key = (out_port, out_n if to_line else 0)
        if not to_line:
            if not out_port.startswith(DROP) or out_port == DROP:
                raise Refused(f"{self.name} has no output port {out_port!r}")
            if selects := is_selector(connect):
                if self._two_feeds is not TwoFeeds.SELECTED:
                    raise Refused(f"receiver {out_port} of {self.name} has no selector")
                settings = selector_from(modulation)
                if not all(
                    0 <= time <= LONGEST_SECONDS for time in (settings.hold_off, settings.wait_to_restore)
                ):
                    raise Refused(f"a selector's times must be from 0 to {LONGEST_SECONDS} s")
                key = out_port, _SELECTOR
            elif key in self.outputs and self.outputs[key][:2] != connect[:2]:
                key = out_port, _SECOND
            if key in self.outputs or self.outputs.get((out_port, _SECOND)) == connect:
                raise Refused(f"receiver {out_port} of {self.name} is already connected")
            if selects or connect == idle_receiver(out_port):
                self.outputs[key] = connect
                return
        mask_in, mask_out = self.mask(in_n, m), self.mask(out_n, m)
        if in_n != out_n and not self._node.converter:
            raise Refused(f"{self.name} has no converter to move n={in_n} to n={out_n}")
        if to_line and self._slots_out[out_port] & mask_out:
            raise Refused(f"channel (n={out_n}, m={m}) overlaps another on output {out_port} of {self.name}")
        if self._guard or self._unavailable:
            self._check_spectrum(connect)
        if in_port in self.inputs:
            if modulation:
                self._check_regenerator(connect)
            self._connect_input(connect, mask_in)
        elif not in_port.startswith(ADD) or in_port == ADD or not to_line:
            raise Refused(f"{self.name} has no input port {in_port!r} for {out_port}")
        elif modulation not in self._modulations:
            raise Refused(f"{self.name} has no transmitter for {modulation!r}")
        if to_line:
            self._slots_out[out_port] |= mask_out
        self.outputs[key] = connect

    def _check_spectrum(self, connect: CrossConnect) -> None:
        """Guard bands are kept where channels are launched, so the inputs have them too."""
        for port, n in (connect[:2], connect[2:4]):
            slot = self._grid.slot(n, connect.m) or 0
            with_guard, channel = (
                slot_mask(slot, connect.m + self._guard),
                slots_text(self._grid, slot, connect.m),
            )
            if with_guard & self._unavailable.get(port, 0):
                raise Refused(f"{channel} are unavailable on {port} of {self.name}")
        both_guards = slot_mask(slot, connect.m + 2 * self._guard) >> self._guard
        if self._slots_out.get(connect.out_port, 0) & both_guards:
            raise Refused(
                f"{channel} leave no guard band of {self._guard} on output {connect.out_port} of {self.name}"
            )

    def _check_regenerator(self, connect: CrossConnect) -> None:
        if connect.out_port not in self._slots_out:
            raise Refused(f"{self.name} regenerates only from line to line, not to {connect.out_port}")
        if not (self._node.regenerator and connect.modulation in self._modulations):
            raise Refused(f"{self.name} has no regenerator for {connect.modulation!r}")

    def _connect_input(self, connect: CrossConnect, mask: int) -> None:
        """Add a branch to a line input, if the node's kind allows one more."""
        port, n, m = connect.in_port, connect.in_n, connect.m
        branches = self.inputs[port].get(n)
        if branches is None or branches[0].m != m:
            if self._slots_in[port] & mask:
                raise Refused(f"channel (n={n}, m={m}) overlaps another on input {port} of {self.name}")
            self._slots_in[port] |= mask
            self.inputs[port][n] = [connect]
            return
        outputs = sum(other.out_port in self._slots_out for other in (*branches, connect))
        if not self._node.kind.allows(outputs, len(branches) + 1 - outputs):
            action = "drop and continue" if outputs == len(branches) == 1 else "split"
            raise Refused(f"{self._node.kind} node {self.name} cannot {action} n={n} of {port}")
        branches.append(connect)

    def _remove(self, connect: CrossConnect) -> None:
        in_port, in_n, out_port, out_n, m, _ = connect
        to_line = out_port in self._slots_out
        key = (out_port, out_n if to_line else 0)
        if not to_line and self.outputs.get(key) != connect:
            key = out_port, _SELECTOR if is_selector(connect) else _SECOND
        if self.outputs.get(key) != connect:
            raise Refused(f"{self.name} has no cross-connect from {in_port} to {out_port} at n={out_n}")
        del self.outputs[key]
        if not to_line and key[1] == 0 and (second := self.outputs.pop((out_port, _SECOND), None)):
            self.outputs[key] = second
        if to_line:
            self._slots_out[out_port] ^= self.mask(out_n, m)
        if in_port in self.inputs:
            branches = self.inputs[in_port][in_n]
            branches.remove(connect)
            if not branches:
                del self.inputs[in_port][in_n]
                self._slots_in[in_port] ^= self.mask(in_n, m)
