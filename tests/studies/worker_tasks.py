"""Tasks for workers to import."""

import os
import random
import signal
import time
from multiprocessing.connection import Connection
from pathlib import Path

from lightgrove.model import Blocked, Reason


def draw(seed):
    return random.Random(seed).random()


def pid(_):
    return os.getpid()


def refuse_three(number):
    if number == 3:
        raise Blocked(Reason.NO_PATH, "three")
    return number


def die_while_sending(size):
    def send_part(pipe, payload):
        os.write(pipe.fileno(), size.to_bytes(4) + bytes(100))  # the length, and a part of the message
        os.kill(os.getpid(), signal.SIGKILL)

    Connection._send_bytes = send_part  # the worker has already looked up the public method


def touch_and_sleep(path):
    Path(path).touch()
    time.sleep(600)
