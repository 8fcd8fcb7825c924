"""How many samples a study or a benchmark draws, and with which seeds."""

import hashlib
import math
from dataclasses import dataclass

from lightgrove.model import InputError

MAX_SCALE = 1000


@dataclass(frozen=True)
class Size:
    """How much to run: the published size if `full`, else a quick one; either times `scale`."""

    full: bool = False
    seed: int = 0
    scale: float = 1

    def __post_init__(self) -> None:
        if not 0 < self.scale <= MAX_SCALE:
            raise InputError(f"the scale must be above 0 and at most {MAX_SCALE}, not {self.scale:g}")
        if not 0 <= self.seed < 2**63:
            raise InputError(f"seed must be at least 0 and fit in 63 bits, not {self.seed}")

    def count(self, default: int, full: int) -> int:
        """A number of samples, at least one."""
        return max(1, math.ceil(round((full if self.full else default) * self.scale, 9)))

    def seed_for(self, *labels: object) -> int:
        """A 31-bit seed of its own for each list of labels, the same on every machine."""
        return int.from_bytes(hashlib.sha256(repr((self.seed, *labels)).encode()).digest()[:4]) >> 1
