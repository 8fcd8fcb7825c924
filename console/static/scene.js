// What the map shows of the picked session or the draft: plain data, worked out from the store.

import { isDown, state } from "./store.js";
import { word } from "./words.js";

const fibreOf = (hop) => JSON.stringify([hop.link, hop.tail]);

/** For each hop, whether light gets through it while the links that `broken` names are cut. */
function shining(hops, broken) {
  const lit = [];
  for (const hop of hops) lit.push(!broken(hop.link) && (hop.parent === undefined || lit[hop.parent]));
  return lit;
}

function receiversOf(hops, broken = isDown) {
  const lit = shining(hops, broken);
  return hops.filter((hop, place) => lit[place] && hop.drop).map((hop) => hop.head);
}

/** The session or plan on show, or null. */
export function subject() {
  const { detail, draft } = state;
  if (draft) {
    const { source, destinations, plan } = draft;
    return {
      name: "this plan",
      source,
      receivers: new Map(destinations.map((node) => [node, "wanted"])),
      active: plan?.working.hops ?? [],
      home: [],
      next: plan?.cuts ?? [],
      width: plan?.width,
    };
  }
  if (!detail) return null;
  return {
    name: detail.request.id,
    source: detail.request.source,
    receivers: new Map(detail.receivers.map((one) => [one.node, healthOf(one)])),
    active: detail.active?.hops ?? [],
    home: detail.plan.working.hops,
    next: detail.next,
    width: detail.width,
  };
}

/** Where the emulator sees darkness, it overrules the controller. */
export function healthOf(receiver) {
  const health = word(receiver.health);
  return health !== "off" && state.readings.get(receiver.node)?.lit === false ? "down" : health;
}

/** What the cut of a link would do to the subject, or null if it carries none of its light. */
export function foresee(shown, link) {
  if (!shown || isDown(link) || !shown.active.some((hop) => hop.link === link)) return null;
  const broken = (other) => other === link || isDown(other);
  const after = shown.next.find((one) => one.cut === link)?.hops ?? shown.active;
  const untouched = receiversOf(shown.active, broken);
  const served = receiversOf(after, broken);
  const hit = receiversOf(shown.active).filter((node) => !untouched.includes(node));
  const lit = shining(after, broken);
  return { hit, dark: hit.filter((node) => !served.includes(node)), hops: after.filter((_, place) => lit[place]) };
}

/** One stroke for each fibre of the subject: {link, tail, role}, in the order of painting. */
export function strokes(shown, foreseen) {
  const roles = new Map();
  const paint = (hop, role) => {
    roles.delete(fibreOf(hop));
    roles.set(fibreOf(hop), { link: hop.link, tail: hop.tail, role });
  };
  shown.home.forEach((hop) => paint(hop, "idle"));
  shown.next.forEach(({ hops }) => hops.forEach((hop) => paint(hop, "spare")));
  const lit = shining(shown.active, isDown);
  shown.active.forEach((hop, place) => paint(hop, lit[place] && !foreseen ? "working" : "idle"));
  const now = new Set(shown.active.map(fibreOf));
  foreseen?.hops.forEach((hop) => paint(hop, now.has(fibreOf(hop)) ? "working" : "detour"));
  return [...roles.values()].filter(({ link }) => !isDown(link));
}
