"""Lightgrove's servers as child processes that cannot outlive their parent."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, Self

from lightgrove.controller.core.configuration import Configuration
from lightgrove.model import Network, Unavailable
from lightgrove.model.formats import save_network

ANY_PORT = "--listen", "127.0.0.1:0"
_STOP_SECONDS = 5  # to end by itself, before it is killed


class Server:
    """A `lightgrove` command that serves. `info` is the JSON line that it prints when it is ready.

    It runs in a process group of its own, so that Ctrl-C reaches the parent alone, and it ends when
    its standard input closes, which happens even if the parent is killed. Its standard error is added to the
    file `log`, if there is one.
    """

    def __init__(
        self, *arguments: object, log: Path | None = None, environment: Mapping[str, str] | None = None
    ) -> None:
        command = [sys.executable, "-P", "-m", "lightgrove.cli", *map(str, arguments), "--json", "--child"]
        pipe = subprocess.PIPE
        with log.open("ab") if log else nullcontext() as errors:
            self.process = subprocess.Popen(
                command, stdin=pipe, stdout=pipe, stderr=errors, env=environment, process_group=0
            )
        assert self.process.stdout
        try:
            line = self.process.stdout.readline()
            if not line:
                said = log.read_text(errors="replace").splitlines()[-1:] if log else []
                raise Unavailable(": ".join([f"`lightgrove {arguments[0]}` did not start", *said]))
        except BaseException:
            self.stop()
            raise
        self.info: dict[str, Any] = json.loads(line)

    @property
    def address(self) -> str:
        return str(self.info["address"])

    def kill(self) -> None:
        """End it as a crash would."""
        self.process.kill()
        self.process.wait()

    def stop(self) -> None:
        assert self.process.stdin and self.process.stdout
        self.process.stdin.close()
        try:
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(_STOP_SECONDS)
        finally:
            self.kill()
            self.process.stdout.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()


@contextmanager
def temporary_topology(network: Network) -> Iterator[Path]:
    """The network as a file for child processes, in a temporary folder that only this user can open."""
    with tempfile.TemporaryDirectory(prefix="lightgrove-") as folder:
        save_network(network, topology := Path(folder, "topology.json"))
        yield topology


def start_controller(topology: Path, *flags: object, **options: Any) -> Server:
    """On a free loopback port, with its state in the folder of the topology file. `options` are for `Server`."""
    return Server("serve", topology, *ANY_PORT, "--state", topology.with_name("state"), *flags, **options)


def configuration_flags(configuration: Configuration) -> list[str]:
    """The flags that give `serve` this configuration."""
    numbers = vars(configuration).copy()
    flags = ["--non-revertive"] * (not numbers.pop("revertive"))
    flags += ["--remove-strays"] * bool(numbers.pop("remove_strays"))
    return flags + [f"--{name.replace('_', '-')}={value}" for name, value in numbers.items()]
