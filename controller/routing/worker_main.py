"""A routing worker's process: it keeps a copy of the spectrum book, and runs jobs on it."""

import gc
import os
import pickle
import sys
import threading
import time
import traceback
from typing import Any, BinaryIO

from lightgrove.model import Book, LightgroveError, Network

from .jobs import LoadMethod

HEADER_BYTES = 8


def frame(value: object) -> bytes:
    body = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    return len(body).to_bytes(HEADER_BYTES) + body


def _receive(pipe: BinaryIO) -> Any:
    return pickle.loads(pipe.read(int.from_bytes(pipe.read(HEADER_BYTES))))


def _exit_with_parent(parent: int) -> None:
    """A solver that is running reads no input, and would not notice that the controller was killed."""
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


def main() -> None:
    threading.Thread(target=_exit_with_parent, args=(os.getppid(),), daemon=True).start()
    os.nice(int(sys.argv[1]))
    # Whatever a solver prints must not end up among the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    sys.stdout = sys.stderr  # which holds no line back
    while True:
        if isinstance(message := _receive(sys.stdin.buffer), Network):
            book = Book(message)
            continue
        entries, job = message
        for key, uses in entries.items():
            book.enter(key, uses)
        try:
            result = None if job is None else job.run(book)
        except LightgroveError as error:
            result = error
        except MemoryError:
            result = LightgroveError("routing ran out of memory")
        except Exception as error:
            traceback.print_exc()
            result = LightgroveError(f"routing failed with {type(error).__name__}: {error}")
        answers.write(frame(result))
        answers.flush()
        if isinstance(job, LoadMethod):
            gc.freeze()  # a collection would otherwise walk all the libraries, again and again
            gc.set_threshold(50_000, 3, 200)


if __name__ == "__main__":
    try:
        main()
    except (EOFError, BrokenPipeError, pickle.UnpicklingError):
        os._exit(0)  # the controller has gone
