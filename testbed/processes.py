"""Lightgrove's servers as child processes that cannot outlive their parent."""

import json
import subprocess
import sys
from contextlib import suppress
from typing import Any, Self

from lightgrove.model import Unavailable


class Server:
    """A `lightgrove` command that serves. `info` is the JSON line that it prints when it is ready.

    It runs in a process group of its own, so that Ctrl-C reaches the parent alone, and it ends when
    its standard input closes, as that does even if the parent is killed.
    """

    def __init__(self, *arguments: object) -> None:
        self.name = str(arguments[0])
        command = [sys.executable, "-P", "-m", "lightgrove.cli", *map(str, arguments), "--json", "--child"]
        self.process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, process_group=0
        )
        assert self.process.stdout
        try:
            line = self.process.stdout.readline()
            if not line:
                raise Unavailable(f"`lightgrove {self.name}` did not start")
        except BaseException:
            self.stop()
            raise
        self.info: dict[str, Any] = json.loads(line)

    @property
    def address(self) -> str:
        return str(self.info["address"])

    def stop(self) -> None:
        assert self.process.stdin and self.process.stdout
        self.process.stdin.close()
        try:
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(5)
        finally:
            self.process.kill()
            self.process.wait()
            self.process.stdout.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
