"""What fibres, splits and regenerators do to light. The verifier, which predicts it, shares none of this."""

import math

from lightgrove.model import Fibre, Mode, Network
from lightgrove.model.signal_quality import SIGNAL_OVER_REFERENCE_BANDWIDTH

from .receivers import Section, Signal

_ROUNDING_DB = 1e-6


def _noise_share(db: float) -> float:
    return math.pow(10, -db / 10)


class Impairments:
    """Each amplifier and span turns a share of what is left of the signal into noise."""

    def __init__(self, network: Network) -> None:
        self._formats, self._quality = {format.name: format for format in network.formats}, network.quality
        default = network.quality.split_osnr_db
        self._splits = {
            link.id: self._surviving(default if link.split_osnr_db is None else link.split_osnr_db)
            for link in network.links
        }
        # A link of unknown GSNR passes nothing that a mode could decode.
        self._links = {
            link.id: 0 if link.gsnr_db is None else self._surviving(link.gsnr_db) for link in network.links
        }

    @staticmethod
    def _surviving(gsnr_db: float) -> float:
        return 1 / (1 + SIGNAL_OVER_REFERENCE_BANDWIDTH * _noise_share(gsnr_db))

    def after(self, signal: Signal, fibre: Fibre, outputs: int) -> Section:
        """At the end of a fibre, which is one of so many `outputs` of a split."""
        before, format = signal.section, self._formats.get(signal.modulation)
        km = before.km + fibre.km
        if not isinstance(format, Mode):
            return before if format is None else Section(km, 1, format.reaches(km), before.regenerations)
        purity = before.purity * self._splits[fibre.link] ** (outputs - 1) * self._links[fibre.link]
        line = (1 / max(purity, 1e-30) - 1) / SIGNAL_OVER_REFERENCE_BANDWIDTH
        ends = _noise_share(format.tx_osnr_db) + _noise_share(self._quality.add_drop_osnr_db)
        gsnr_db = -10 * math.log10(line + ends)
        decodable = gsnr_db + _ROUNDING_DB >= format.osnr_db + self._quality.margin_db
        least = gsnr_db if before.least_gsnr_db is None else min(gsnr_db, before.least_gsnr_db)
        return Section(km, purity, decodable, before.regenerations, least)

    def margin_db(self, signal: Signal) -> float | None:
        format, gsnr_db = self._formats.get(signal.modulation), signal.section.least_gsnr_db
        return gsnr_db - format.osnr_db if isinstance(format, Mode) and gsnr_db is not None else None


def regenerated(signal: Signal, modulation: str) -> Signal | None:
    """What a regenerator for this format sends. It is silent unless it can decode what it gets."""
    section = signal.section
    if not (signal.modulation == modulation and signal.unclipped and section.decodable):
        return None
    return signal._replace(section=Section(0, 1, True, section.regenerations + 1, section.least_gsnr_db))
