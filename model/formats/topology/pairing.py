"""Joining the two directions of a link. Read as parallel links, they would promise false protection."""

from collections import Counter, defaultdict, deque
from dataclasses import replace

from ...grid import KM_TOLERANCE
from .records import Direction, LinkRecord, least

# A list gives each direction its own record if at least this share of its records have an opposite.
_OPPOSED_SHARE = 0.75
UNEQUAL = "with two different lengths, of which the longer counts"


def pair_directions(records: list[LinkRecord]) -> tuple[list[LinkRecord], dict[str, list[LinkRecord]]]:
    """The records with opposite ones merged, and by remark those that the user should be told about."""
    unstated = Counter((link.a, link.b) for link in records if link.direction is Direction.UNSTATED)
    opposed = sum(min(count, unstated[b, a]) for (a, b), count in unstated.items())
    per_direction = opposed >= _OPPOSED_SHARE * unstated.total()
    pairs = _match_opposites(records, per_direction)
    backs = set(pairs.values())
    links = [_merged(link, pairs[link]) if link in pairs else link for link in records if link not in backs]
    listed_twice = [link for link in pairs if link.direction is Direction.UNSTATED]
    unequal = [
        link for link, back in pairs.items() if link.km and back.km and abs(link.km - back.km) > KM_TOLERANCE
    ]
    one_way = [link for link in links if link.direction is Direction.FIBRE]
    unpaired = [link for link in links if link.direction is Direction.UNSTATED]
    ends = {(link.a, link.b) for link in unpaired}
    parallel = [link for link in unpaired if link.a < link.b and (link.b, link.a) in ends]
    return links, {
        "listed once in each direction, and read as one link each": listed_twice,
        UNEQUAL: unequal,
        "with no opposite direction, so one-way": one_way,
        "listed in one direction only, yet read as two-way": unpaired if per_direction else [],
        "with an opposite record that differs, so read as parallel links": parallel,
    }


def _match_opposites(records: list[LinkRecord], per_direction: bool) -> dict[LinkRecord, LinkRecord]:
    """The later record of each pair, by the earlier one."""
    pairs: dict[LinkRecord, LinkRecord] = {}
    # Equal lengths go first, so that each of several parallel links finds its own other half.
    for exact in (True, False):
        paired = {*pairs, *pairs.values()}
        waiting: dict[object, deque[LinkRecord]] = defaultdict(deque)
        for link in records:
            is_half = link.direction is Direction.FIBRE or per_direction
            if link.may_pair and link not in paired and (is_half or exact):
                must_equal = (link.direction, exact and (link.km, link.cost), is_half or link.id)
                if queue := waiting.get((link.b, link.a, must_equal)):
                    pairs[queue.popleft()] = link
                else:
                    waiting[link.a, link.b, must_equal].append(link)
    return pairs


def _merged(link: LinkRecord, back: LinkRecord) -> LinkRecord:
    def larger(*values: float | None) -> float | None:
        return max((value for value in values if value is not None), default=None)

    return replace(
        link,
        direction=Direction.TWO_WAY,
        km=larger(link.km, back.km),
        back_km=larger(link.back_km, back.back_km),
        cost=larger(link.cost, back.cost),
        id=link.id if link.id == back.id else "",
        risks=tuple(dict.fromkeys(link.risks + back.risks)),
        gsnr_db=least(link.gsnr_db, back.gsnr_db),
        split_osnr_db=least(link.split_osnr_db, back.split_osnr_db),
        spectrum=link.spectrum.within(back.spectrum),
    )
