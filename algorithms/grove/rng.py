"""Random numbers that depend on the seed alone."""

from ..common.compiled.compilation import kernel
from ..common.compiled.slot_masks import wrapped
from .tables import Rng


def initial_state(*seed: int) -> int:
    return hash(seed) >> 2  # leaves room to count up


@kernel
def hash_bits(value: int) -> int:
    """53 well-mixed bits, by the finaliser of SplitMix64 in signed integers."""
    bits = wrapped(wrapped(value) * -0x61C8864680B583EB)
    bits = wrapped((bits ^ bits >> 30 & 2**34 - 1) * -0x40A7B892E31B1A47)
    bits = wrapped((bits ^ bits >> 27 & 2**37 - 1) * -0x6B2FB644ECCEEE15)
    return (bits ^ bits >> 31 & 2**33 - 1) >> 11 & 2**53 - 1


@kernel
def uniform(rng: Rng) -> float:
    """The next number from 0 up to 1."""
    rng.state += 1
    return hash_bits(rng.state) / 2.0**53


@kernel
def below(rng: Rng, count: int) -> int:
    """The next whole number from 0 up to `count`."""
    return int(uniform(rng) * count)
