"""The values of --load: numbers and ranges."""

import math
from argparse import ArgumentTypeError
from fractions import Fraction

MAX_RANGE = 1000


def parse_loads(text: str) -> list[float]:
    """A list of numbers and of ranges FIRST:LAST:STEP. A range includes its end, even off its steps.

    >>> parse_loads("0.1:0.3:0.1,1,10:25:10")
    [0.1, 0.2, 0.3, 1.0, 10.0, 20.0, 25.0]
    """
    loads: list[float] = []
    for word in text.split(","):
        try:
            numbers = [float(part) for part in word.split(":")]
        except ValueError:
            raise ArgumentTypeError(
                f"{text!r} is neither a number nor a list such as 1,2,5, nor a range such as 100:300:50"
            ) from None
        loads += numbers if len(numbers) == 1 else _range(word, numbers)
    # Ranges may meet, as in 1:10:1,10:50:10.
    return list(dict.fromkeys(loads)) if ":" in text else loads


def _range(word: str, numbers: list[float]) -> list[float]:
    if len(numbers) != 3 or not all(map(math.isfinite, numbers)):
        raise ArgumentTypeError(f"the range {word!r} needs three numbers, FIRST:LAST:STEP, as in 100:300:50")
    # Exact decimal fractions, since 0.1 + 0.2 is not 0.3 in floating point.
    first, last, step = (Fraction(repr(number)) for number in numbers)
    if step <= 0:
        raise ArgumentTypeError(f"the step of the range {word!r} must be above 0")
    if last < first:
        raise ArgumentTypeError(f"the range {word!r} ends below its start; write FIRST:LAST:STEP")
    steps = math.ceil((last - first) / step)
    if steps >= MAX_RANGE:
        raise ArgumentTypeError(f"the range {word!r} has more than {MAX_RANGE} loads; take a larger step")
    return [*(float(first + number * step) for number in range(steps)), float(last)]
