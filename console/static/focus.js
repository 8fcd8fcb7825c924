// The part of the network that the selection concerns. Where all of it does not fit, the map and the chart show that.

import { allHops, displayedSession } from "./light-tree.js";
import { linkById, state, watch } from "./store.js";

const MAX_SPARSE_LINKS = 120;

/** A dense map has fainter links with narrower click targets, animates nothing, and focuses on the selection. */
export const isDense = () => state.network?.links.length > MAX_SPARSE_LINKS;

/** The selected link and those that share a node with it. */
function linksAround({ a, b }) {
  return state.network.links.filter((link) => [link.a, link.b].some((end) => end === a || end === b));
}

/** {ends, nodes, links, hasFibre}, or null if nothing with a route is selected. A link alone brings its neighbours. */
export function focusOfSelection() {
  const hops = allHops(displayedSession());
  const selected = linkById(state.link);
  const whole = !selected ? [] : hops.length ? [selected] : linksAround(selected);
  if (!hops.length && !whole.length) return null;
  const hopsByLink = Map.groupBy(hops, (hop) => hop.link);
  const wholeIds = new Set(whole.map((link) => link.id));
  const ends = [...hops.flatMap((hop) => [hop.tail, hop.head]), ...(selected ? [selected.a, selected.b] : [])];
  return {
    ends: new Set(ends), // the nodes that must be in view
    nodes: new Set([...ends, ...whole.flatMap((link) => [link.a, link.b])]),
    links: new Set([...hopsByLink.keys(), ...wholeIds]),
    hasFibre: ({ link, tail }) => wholeIds.has(link) || Boolean(hopsByLink.get(link)?.some((hop) => hop.tail === tail)),
  };
}

export const focusOfMap = () => (isDense() ? focusOfSelection() : null);

/** Fit a dense map to a selection once, so that later events leave the user's own pan and zoom alone. */
export function frameEachSelection(viewport) {
  let framed = null;
  watch(["network"], () => (framed = null));
  watch(["network", "selected", "session", "newSession", "link"], () => {
    const { network, selected, session, link, newSession } = state;
    if (!isDense() || (selected !== null && !session)) return;
    const focused = focusOfSelection();
    const inViewAlready = allHops(displayedSession()).some((hop) => hop.link === link);
    const selection = focused && JSON.stringify([selected, newSession?.plan?.algorithm, inViewAlready ? null : link]);
    if (selection === framed) return;
    framed = selection;
    if (focused) viewport.frame(network.positions.filter((_, index) => focused.ends.has(network.nodes[index].name)));
    else if (!newSession) viewport.fit();
  });
}
