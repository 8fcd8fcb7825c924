"""Random numbers that depend on the seed alone."""

import numpy as np

from ..common.compiled.compilation import kernel
from .tables import Rng


def initial_state(*seed: int) -> int:
    return hash(seed) >> 2  # leaves room to count up


@kernel
def hash_bits(value: int) -> int:
    """53 well-mixed bits, by the finaliser of SplitMix64."""
    bits = np.uint64(value) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ bits >> np.uint64(31)) >> np.uint64(11))  # type: ignore[return-value]


@kernel
def uniform(rng: Rng) -> float:
    """The next number from 0 up to 1."""
    rng.state += 1
    return hash_bits(rng.state) / 2.0**53


@kernel
def below(rng: Rng, count: int) -> int:
    """The next whole number from 0 up to `count`."""
    return int(uniform(rng) * count)
