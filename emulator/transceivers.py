"""The lasers and receivers of one switch, and how long they take to reach other slots."""

from collections.abc import Collection, Container

from lightgrove.model.device import ADD, DROP, CrossConnect


class Transceivers:
    """An add port has a laser for each n that it sends on, and a drop port one receiver.

    A port that is new is tuned at once, as setting up is not timed. An idle receiver stays on its slots.
    """

    def __init__(self, retuning: int) -> None:
        self._retuning = retuning
        self._tuned: dict[str, dict[int, int]] = {}  # by port and n: from when
        self._users: dict[str, set[CrossConnect]] = {}  # by port

    def change(
        self,
        remove: Collection[CrossConnect],
        add: Collection[CrossConnect],
        now: int,
        selectors: Container[str] = (),
    ) -> tuple[dict[CrossConnect, int], list[str]]:
        """When the transceiver of each new cross-connect is tuned, and the ports that must retune.

        A receiver among the `selectors` retunes when its feed is selected, and not when it is connected.
        """
        changed: dict[str, None] = {}
        for connects, update in ((remove, set.remove), (add, set.add)):
            for connect in connects:
                if port := _port(connect):
                    update(self._users.setdefault(port, set()), connect)
                    changed[port] = None
        retuned = [port for port in changed if self._tune(port, now) and port not in selectors]
        timed = ((one, _port(one)) for one in add if one.in_port and one.out_port not in selectors)
        ready = {one: self._tuned[port][one.out_n] for one, port in timed if port}
        return ready, retuned

    def fed_by(self, add_port: str, n: int) -> list[CrossConnect]:
        """The cross-connects that one laser feeds."""
        return [connect for connect in self._users.get(add_port, ()) if connect.out_n == n]

    def _tune(self, port: str, now: int) -> bool:
        """Whether anything at the port has to move."""
        if not self._users[port]:
            del self._users[port]
            self._tuned.pop(port, None)
            return False
        before, needed = self._tuned.get(port), {one.out_n for one in self._users[port] if one.in_port}
        if needed:
            self._tuned[port] = {
                n: now if before is None else before.get(n, now + self._retuning) for n in needed
            }
        return before is not None and not needed <= before.keys()


def _port(connect: CrossConnect) -> str:
    if connect.in_port.startswith(ADD):
        return connect.in_port
    return connect.out_port if connect.out_port.startswith(DROP) else ""
