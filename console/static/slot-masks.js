// The slot masks of GetSpectrum as ranges of slots.

export const USES = {
  working: "working", dedicated: "dedicated spare", shared: "shared spare", unavailable: "unavailable",
};

const SLOT_MHZ = 12_500;

const decoded = new WeakMap();

/** [first, end) of each run of set bits. */
function slotRanges(base64) {
  const bytes = atob(base64);
  const found = [];
  for (let index = 0; index < bytes.length; index++) {
    for (let bits = bytes.charCodeAt(index), slot = 8 * index; bits; bits >>= 1, slot++) {
      if (!(bits & 1)) continue;
      if (found.at(-1)?.[1] === slot) found.at(-1)[1]++;
      else found.push([slot, slot + 1]);
    }
  }
  return found;
}

export const slotCount = (ranges) => ranges.reduce((sum, [first, end]) => sum + end - first, 0);

export const slotsText = ([first, end]) => (end - first > 1 ? `${first}–${end - 1}` : `${first}`);

/** The frequencies of a range of slots, without the unit. */
export const thzText = (network, range) =>
  range.map((slot) => (Number(network.start_mhz) + slot * SLOT_MHZ) / 1e6).join("–");

/** Each fibre as {link, tail, used}, with its ranges for each of the `USES`. */
export function fibresOf(spectrum) {
  if (!spectrum) return [];
  if (!decoded.has(spectrum)) {
    const decode = ({ link, tail, ...masks }) => {
      const uses = Object.fromEntries(Object.keys(USES).map((use) => [use, slotRanges(masks[use])]));
      return { link, tail, ...uses, used: slotCount([...uses.working, ...uses.dedicated, ...uses.shared]) };
    };
    decoded.set(spectrum, spectrum.fibres.map(decode));
  }
  return decoded.get(spectrum);
}

export function usedSlotsByLink(spectrum) {
  const used = new Map();
  for (const fibre of fibresOf(spectrum)) used.set(fibre.link, (used.get(fibre.link) ?? 0) + fibre.used);
  return used;
}
