// The light-tree of the selected or new session, as plain data derived from the store.

import { enumName, isOnePlusOne } from "./format.js";
import { isDown, state } from "./store.js";

const fibreKey = (hop) => JSON.stringify([hop.link, hop.tail]);

/** For each hop, whether light gets through it while the links for which `isFailed` holds are down. */
function litHops(hops, isFailed) {
  const lit = [];
  for (const hop of hops) lit.push(!isFailed(hop.link) && (hop.parent === undefined || lit[hop.parent]));
  return lit;
}

function receiversOf(hops, isFailed = isDown) {
  const lit = litHops(hops, isFailed);
  return hops.filter((hop, index) => lit[index] && hop.drop).map((hop) => hop.head);
}

/** The session or plan to display, or null. */
export function displayedSession() {
  const { session, newSession } = state;
  if (newSession) {
    const { source, destinations, plan } = newSession;
    return {
      name: "this plan",
      source,
      receivers: new Map(destinations.map((node) => [node, "requested"])),
      active: plan?.working.hops ?? [],
      nominal: [],
      standby: plan && isOnePlusOne(plan.request) ? plan.cuts.flatMap(({ hops }) => hops) : [],
      next: plan?.cuts ?? [],
      width: plan?.width,
    };
  }
  if (!session) return null;
  return {
    name: session.request.id,
    source: session.request.source,
    receivers: new Map(session.receivers.map((receiver) => [receiver.node, healthOf(receiver)])),
    active: session.active?.hops ?? [],
    nominal: session.plan.working.hops,
    standby: session.standby?.hops ?? [],
    next: session.next,
    width: session.width,
  };
}

/** The hops of every state of the displayed session. */
export const allHops = (shown) =>
  shown ? [shown.active, shown.nominal, shown.standby, ...shown.next.map(({ hops }) => hops)].flat() : [];

/** A receiver that the emulator reports as dark is down, whatever the controller says. */
export function healthOf(receiver) {
  const health = enumName(receiver.health);
  return health !== "off" && state.readings.get(receiver.node)?.lit === false ? "down" : health;
}

/** What the cut of a link would do to the displayed session, or null if that does not use the link. */
export function previewCut(shown, link) {
  if (!shown || isDown(link) || !shown.active.some((hop) => hop.link === link)) return null;
  const isFailed = (other) => other === link || isDown(other);
  const after = shown.next.find(({ cut }) => cut === link)?.hops ?? shown.active;
  const unaffected = receiversOf(shown.active, isFailed);
  const served = receiversOf(after, isFailed);
  const affected = receiversOf(shown.active).filter((node) => !unaffected.includes(node));
  const lit = litHops(after, isFailed);
  const dark = affected.filter((node) => !served.includes(node));
  return { affected, dark, hops: after.filter((_, index) => lit[index]) };
}

/** For each active hop, whether it is known to carry light: a fault need not be a cut link. */
function confirmedHops({ active, receivers }) {
  const feeds = active.map((hop) => hop.drop && receivers.get(hop.head) !== "down");
  for (let index = active.length - 1; index >= 0; index--)
    if (feeds[index] && active[index].parent !== undefined) feeds[active[index].parent] = true;
  return litHops(active, isDown).map((lit, index) => lit && feeds[index]);
}

/** {link, tail, role} for each fibre of the displayed session, in drawing order. */
export function fibreRoles(shown, cutPreview) {
  const roles = new Map();
  const assign = (hop, role) => {
    roles.delete(fibreKey(hop));
    roles.set(fibreKey(hop), { link: hop.link, tail: hop.tail, role });
  };
  shown.nominal.forEach((hop) => assign(hop, "idle"));
  shown.next.forEach(({ hops }) => hops.forEach((hop) => assign(hop, "spare")));
  shown.standby.forEach((hop) => assign(hop, "standby"));
  const lit = confirmedHops(shown);
  shown.active.forEach((hop, index) => assign(hop, lit[index] && !cutPreview ? "working" : "idle"));
  const activeFibres = new Set(shown.active.map(fibreKey));
  cutPreview?.hops.forEach((hop) => assign(hop, activeFibres.has(fibreKey(hop)) ? "working" : "preview"));
  return [...roles.values()].filter(({ link }) => !isDown(link));
}
