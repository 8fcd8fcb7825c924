"""A process that compiles one entry point, and outlives the command that needed it, but not the folder for its code."""

import fcntl
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path


@contextmanager
def turn_to_compile(lock: Path) -> Iterator[None]:
    """Whoever has to wait then finds the code on disk."""
    with ExitStack() as stack:
        with suppress(OSError):
            fcntl.flock(stack.enter_context(lock.open("w")), fcntl.LOCK_EX)
        yield


def start_compiler(lock: Path, module: str, name: str, signature: object) -> subprocess.Popen[bytes]:
    with tempfile.TemporaryFile() as task:
        pickle.dump(signature, task)
        task.seek(0)
        command = [sys.executable, "-P", __file__, str(lock), module, name]
        quiet = subprocess.DEVNULL
        return subprocess.Popen(command, stdin=task, stdout=quiet, stderr=quiet, process_group=0)


def _end_with(folder: Path) -> None:
    while folder.exists():
        time.sleep(0.2)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with, args=[Path(sys.argv[1]).parent], daemon=True).start()
    os.nice(10)
    with turn_to_compile(Path(sys.argv[1])):  # before the imports, so that waiting takes little memory
        getattr(import_module(sys.argv[2]), sys.argv[3]).compiled.compile(pickle.load(sys.stdin.buffer))
