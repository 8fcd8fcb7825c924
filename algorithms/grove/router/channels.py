"""From the spectrum book to the channels that a session may use, and their prices."""

from ...common.compiled.arrays import place_of
from ...common.compiled.compilation import inline, kernel
from ...common.compiled.records import NONE
from ...common.compiled.slot_masks import (
    ALL,
    bit,
    count_bits,
    flood,
    lowest_bit,
    overlapping_starts,
    window_mask,
    words_of,
    wrapped,
)
from ..partial_tree import set_failed
from ..tables import WORKING
from .tables import RouterTables

SHARED_PRICE = 0.02  # of a slot that is spare already, where a free one has 1


@kernel
def read_spectrum(tables: RouterTables) -> None:
    """Fill in `starts`, and price each fibre: its cost, and more as it fills up."""
    working, dedicated, shared = tables.spectrum.working, tables.spectrum.dedicated, tables.spectrum.shared
    width, slots = tables.demand.width, tables.scope.slots
    for number, fibre in enumerate(tables.fibres):
        taken = 0
        for word in range(len(tables.starts)):
            masks = tables.starts[word, number]
            usable = 0 if fibre.down else window_mask(word, 0, slots - width + 1)
            usable &= ~overlapping_starts(working[number], word, width)
            usable &= ~overlapping_starts(dedicated[number], word, width)
            masks.free = usable & ~overlapping_starts(shared[number], word, width)
            spare = usable & ~masks.free if tables.demand.shares else 0
            masks.part_spare = spare & overlapping_starts(shared[number], word, width, ALL)
            masks.all_spare = spare & ~masks.part_spare
            taken += count_bits(working[number, word] | dedicated[number, word] | shared[number, word])
        fibre.price = fibre.cost + tables.prices.congestion * (taken / slots) ** 2
    for hop in tables.hops[: tables.buffer.pinned]:
        masks = tables.starts[hop.slot >> 6, hop.fibre]
        if not tables.fibres[hop.fibre].down:
            masks.free |= bit(hop.slot)
            masks.all_spare &= ~bit(hop.slot)
            masks.part_spare &= ~bit(hop.slot)


@kernel
def shareable_starts(tables: RouterTables, fibre: int, word: int, cut: int) -> int:
    """The starts on others' shared spare that a cut does not activate, so that its state may use them."""
    masks, spectrum = tables.starts[word, fibre], tables.spectrum
    starts = 0 if cut == WORKING else masks.all_spare | masks.part_spare
    for member in range(tables.cuts[cut].first, tables.cuts[cut].end):
        place = place_of(spectrum.keys, fibre, tables.cut_links[member].link)
        if spectrum.keys[place] != NONE:
            starts &= ~overlapping_starts(spectrum.activated[place], word, tables.demand.width)
    return starts


@kernel
def channel_price(tables: RouterTables, fibre: int, slot: int, cut: int) -> float:
    """The price of reserving a channel. Slots that are spare already are nearly free, low ones best."""
    width, factor = tables.demand.width, 1.0
    if not tables.starts[slot >> 6, fibre].free & bit(slot):
        spare = 0
        for word in words_of(slot, width):
            spare += count_bits(tables.spectrum.shared[fibre, word] & window_mask(word, slot, width))
        factor -= (1 - SHARED_PRICE) * spare / width
    if cut != WORKING:
        factor *= tables.prices.new_spare
    return tables.fibres[fibre].price * factor * (1 + tables.prices.high_slot_penalty * slot)


@kernel
def must_serve(tables: RouterTables, receiver: int, cut: int) -> bool:
    """Whether the state for a cut must serve a receiver."""
    return tables.min_km[tables.km_row[cut], tables.receivers[receiver].node] <= tables.demand.horizon


@kernel
def _rule_out(tables: RouterTables, word: int, cut: int) -> None:
    """Take from `usable` the starts on which no path leads to a receiver after a cut, without conversion."""
    reached, wanted = tables.settled[word], 0
    for number in range(len(tables.receivers)):
        wanted |= tables.usable[word, number] if must_serve(tables, number, cut) else 0
    for on_spare in range(1 + (cut != WORKING and tables.demand.shares)):  # most starts do without
        for number in range(len(tables.fibres) if wanted else 0):
            fibre, masks = tables.fibres[number], tables.starts[word, number]
            helps = on_spare and (masks.all_spare | masks.part_spare) & wanted & ~reached[fibre.head]
            spare = shareable_starts(tables, number, word, cut) if helps else 0
            tables.passable[number] = 0 if fibre.failed else masks.free | spare
        if wanted:
            reached[tables.demand.source] |= wanted
            flood(tables.tails, tables.heads, tables.passable, reached)
            wanted = 0
            for number, receiver in enumerate(tables.receivers):
                missed = tables.usable[word, number] & ~reached[receiver.node]
                wanted |= missed if must_serve(tables, number, cut) else 0
    for number, receiver in enumerate(tables.receivers):
        if must_serve(tables, number, cut):
            tables.usable[word, number] &= reached[receiver.node]
    for node in range(len(reached)):
        reached[node] = 0


@inline
def rule_out_starts(tables: RouterTables, cuts: int) -> None:
    """Leave each receiver the starts that it could keep through each of the first `cuts` states."""
    for cut in range(cuts):
        if tables.km_row[cut] != NONE:
            set_failed(tables, cut, True)
            for word in range(len(tables.starts)):
                _rule_out(tables, word, cut)
            set_failed(tables, cut, False)


@inline
def list_windows(tables: RouterTables) -> None:
    """List the lowest windows that are usable for every receiver.

    Left out are those that gain no fibre on a usable window one slot lower.
    """
    scope, below = tables.scope, 0
    scope.windows = 0
    for word in range(scope.words):
        usable, starts = ALL, 0
        for receiver in range(len(tables.receivers)):
            usable &= tables.usable[word, receiver]
        for number, masks in enumerate(tables.starts[word]):
            carry = tables.starts[word - 1, number].free >> 63 & 1 if word else 0
            starts |= masks.free & ~(wrapped(masks.free << 1) | carry)
        starts, below = usable & (starts | ~(wrapped(usable << 1) | below)), usable >> 63 & 1
        while starts and scope.windows < len(tables.windows):
            tables.windows[scope.windows].start = 64 * word + lowest_bit(starts)
            tables.windows[scope.windows].rating = 1.0
            scope.windows += 1
            starts &= wrapped(starts - 1)
