"""Tasks for workers to import."""

import os
import random
import time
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


def linger(path):
    Path(path).touch()
    time.sleep(600)
