"""Random damage to files, for checking that a reader answers with a result or a message."""

import random
import re

from lightgrove.model import InputError

JUNK = [
    *'-1 1e999 NaN null true [] {} [[1]] {"a":1} "" " < > & ( ) [ ] , ; : # * 0 é ² \\ud800'.split(),  # noqa: SIM905
    *("", "\n", "\t", "\0", "9" * 400),
]


def damaged(data, rng):
    for _ in range(rng.randint(1, 3)):
        place = rng.randrange(len(data) + 1)
        tokens = list(re.finditer(rb'"[^"\n]*"|[\w.-]+|\{[^{}]*\}|\[[^][]*\]', data))
        lines = data.split(b"\n")
        match rng.randrange(7):
            case 0:
                data = data[:place]
            case 1:
                data = data[:place] + rng.randbytes(1) + data[place + 1 :]
            case 2:
                lines.insert(rng.randrange(len(lines)), rng.choice(lines))
                data = b"\n".join(lines)
            case 3:
                del lines[rng.randrange(len(lines))]
                data = b"\n".join(lines)
            case _ if tokens:
                token = rng.choice(tokens)
                other = rng.choice(JUNK).encode() if rng.random() < 0.7 else rng.choice(tokens)[0]
                data = data[: token.start()] + other + data[token.end() :]
    return data


def count_refusals(path, data, read, rounds):
    """Read damaged copies of `data` from `path`. Each error must be printable, and start with the path."""
    refused = 0
    for seed in range(rounds):
        path.write_bytes(damaged(data, random.Random(seed)))
        try:
            read(path)
        except InputError as error:
            assert str(error).startswith(str(path)) and str(error).isprintable(), seed
            refused += 1
    return refused
