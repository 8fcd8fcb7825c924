"""Amplifier and splice sites. They switch nothing, so the spans on their two sides are one link."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

from ...signal_quality import in_series
from .records import Direction, LinkRecord, least


def join_spans(links: list[LinkRecord], sites: Collection[str]) -> tuple[list[LinkRecord], list[str]]:
    """The links with the spans through these sites joined, and the sites that no line just passes through."""
    order = {link: index for index, link in enumerate(links)}
    at: dict[str, list[LinkRecord]] = defaultdict(list)
    for link in links:
        for end in (link.a, link.b):
            at[end].append(link)
    kept = []
    for site in sites:
        spans = sorted(at[site], key=order.__getitem__)
        joined = _joined(spans[0], spans[1], site) if len(spans) == 2 else None
        if joined is None:
            kept.append(site)
            continue
        order[joined] = order[spans[0]]
        for span in spans:
            del order[span]
            far_end = at[span.a if span.b == site else span.b]
            far_end[far_end.index(span)] = joined
    return sorted(order, key=order.__getitem__), kept


def _joined(first: LinkRecord, second: LinkRecord, site: str) -> LinkRecord | None:
    """One link in the direction of the first span, or None if light cannot pass from one to the other."""
    one_way = [span.direction in (Direction.ONE_WAY, Direction.FIBRE) for span in (first, second)]
    opposed = (first.b == site) == (second.b == site)
    if first is second or one_way[0] != one_way[1] or (opposed and one_way[0]):
        return None
    second = second.reversed() if opposed else second
    before, after = (first, second) if first.b == site else (second, first)

    def total(*values: float | None) -> float | None:
        return None if None in values else round(sum(filter(None, values)), 9)

    spans = before, after
    has_cost = any(span.cost is not None for span in spans)
    has_back = any(span.back_km is not None for span in spans)
    return replace(
        first,
        a=before.a,
        b=after.b,
        km=total(before.km, after.km),
        back_km=total(*(span.km if span.back_km is None else span.back_km for span in spans))
        if has_back
        else None,
        cost=total(*(span.km if span.cost is None else span.cost for span in spans)) if has_cost else None,
        id="",
        risks=tuple(dict.fromkeys(before.risks + after.risks)),
        ports=before.ports and after.ports and (before.ports[0], after.ports[1]),
        gsnr_db=None
        if before.gsnr_db is None or after.gsnr_db is None
        else in_series(before.gsnr_db, after.gsnr_db),
        split_osnr_db=least(before.split_osnr_db, after.split_osnr_db),
        spectrum=before.spectrum.within(after.spectrum),
    )
