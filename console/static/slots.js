// The bit masks of GetSpectrum as runs of slots.

export const USES = { working: "working", dedicated: "dedicated spare", shared: "shared spare" };

const decoded = new WeakMap();

/** [first, end) of each run of set bits. */
function runs(base64) {
  const bytes = atob(base64);
  const found = [];
  for (let place = 0; place < bytes.length; place++) {
    for (let bits = bytes.charCodeAt(place), slot = 8 * place; bits; bits >>= 1, slot++) {
      if (!(bits & 1)) continue;
      if (found.at(-1)?.[1] === slot) found.at(-1)[1]++;
      else found.push([slot, slot + 1]);
    }
  }
  return found;
}

export const size = (spans) => spans.reduce((sum, [first, end]) => sum + end - first, 0);

/** Each fibre as {link, tail, working, dedicated, shared, taken}. */
export function fibresOf(spectrum) {
  if (!spectrum) return [];
  if (!decoded.has(spectrum)) {
    const decode = ({ link, tail, ...masks }) => {
      const uses = Object.keys(USES).map((use) => [use, runs(masks[use])]);
      return { link, tail, ...Object.fromEntries(uses), taken: size(uses.flatMap(([, spans]) => spans)) };
    };
    decoded.set(spectrum, spectrum.fibres.map(decode));
  }
  return decoded.get(spectrum);
}

export function takenByLink(spectrum) {
  const taken = new Map();
  for (const fibre of fibresOf(spectrum)) taken.set(fibre.link, (taken.get(fibre.link) ?? 0) + fibre.taken);
  return taken;
}
