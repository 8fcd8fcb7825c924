"""Estimates with 95% confidence intervals."""

import math
from collections.abc import Iterable, Sequence
from statistics import fmean, stdev
from typing import NamedTuple

from scipy.special import betaincinv, stdtrit

_TAIL = 0.025  # the probability beyond each bound


class Interval(NamedTuple):
    """An estimate and its bounds. What the samples cannot tell is None, which JSON can hold."""

    value: float | None
    low: float | None = None
    high: float | None = None

    def scaled(self, factor: float, offset: float = 0) -> "Interval":
        """Each number times a positive `factor`, plus `offset`: (100, -100) makes a ratio "percent above"."""
        return Interval(*(None if number is None else number * factor + offset for number in self))

    def text(self, unit: str = "", decimals: int | None = None) -> str:
        """
        >>> Interval(7.8123, 7.5, 8.1).text("%")
        '7.81% (7.5 to 8.1)'
        >>> Interval(1.0081, 1.0052, 1.011).text(decimals=3)
        '1.008 (1.005 to 1.011)'
        """
        if self.value is None:
            return "-"
        if self.low is None or self.high is None:
            return _format(self.value, decimals) + unit
        value, low, high = (_format(number, decimals) for number in (self.value, self.low, self.high))
        return f"{value}{unit} ({low} to {high})"


def _format(number: float, decimals: int | None) -> str:
    if decimals is not None:
        return f"{number:.{decimals}f}"
    magnitude = abs(number)
    return f"{number:.0f}" if magnitude >= 1000 else f"{number:.4g}" if magnitude >= 10 else f"{number:.3g}"


def _student_interval(value: float, deviations: Sequence[float]) -> Interval:
    count = len(deviations)
    if count < 2:
        return Interval(value)
    half_width = float(stdtrit(count - 1, 1 - _TAIL)) * stdev(deviations) / math.sqrt(count)
    return Interval(value, value - half_width, value + half_width)


def mean_interval(samples: Iterable[float]) -> Interval:
    """The mean of independent samples, with Student's interval.

    >>> mean_interval([1, 2, 3]).text()
    '2 (-0.484 to 4.48)'
    """
    values = [float(sample) for sample in samples]
    return _student_interval(fmean(values), values) if values else Interval(None)


def ratio_interval(numerators: Iterable[float], denominators: Iterable[float]) -> Interval:
    """The ratio of two sums over independent pairs, such as two methods' costs, by the delta method."""
    pairs = list(zip(numerators, denominators, strict=True))
    total = math.fsum(denominator for _, denominator in pairs)
    if not total:
        return Interval(None)
    ratio = math.fsum(numerator for numerator, _ in pairs) / total
    return _student_interval(ratio, [(x - ratio * y) * len(pairs) / total for x, y in pairs])


def proportion_interval(events: int, trials: int) -> Interval:
    """The share of independent trials, with Clopper and Pearson's interval, which holds for rare events.

    >>> proportion_interval(0, 1000).text()
    '0 (0 to 0.00368)'
    """
    if not 0 <= events <= trials:
        raise ValueError(f"{events} events cannot occur in {trials} trials")
    if not trials:
        return Interval(None)
    low = float(betaincinv(events, trials - events + 1, _TAIL)) if events else 0.0
    high = float(betaincinv(events + 1, trials - events, 1 - _TAIL)) if events < trials else 1.0
    return Interval(events / trials, low, high)


def rate_interval(events: Sequence[int], trials: Sequence[int]) -> Interval:
    """A share counted in independent batches within which events may cluster, as blocking does.

    It spans both the batches' interval and the exact one, so no events still give an upper bound.
    """
    exact, batches = proportion_interval(sum(events), sum(trials)), ratio_interval(events, trials)
    if exact.low is None or exact.high is None or batches.low is None or batches.high is None:
        return exact
    return Interval(
        exact.value, max(0.0, min(exact.low, batches.low)), min(1.0, max(exact.high, batches.high))
    )
