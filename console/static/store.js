// The page's state. Views watch parts of it, and are redrawn at most once a frame.

export const state = {
  connection: "connecting", // or live, lost, signed-out
  problem: "", // why there is no connection
  network: null,
  status: null,
  spectrum: null,
  sessions: new Map(), // by id, without plans
  links: new Map(), // statuses by id, of links that an event has mentioned
  lostDevices: new Map(), // why each is lost, by node
  selected: null, // a session id
  session: null, // that session in full
  link: null, // the id of the selected link
  readings: new Map(), // what its receivers see, by node
  newSession: null, // {source, destinations, plan} of the form for a new session
  hovered: null, // {link} or {node}, under the pointer or with the keyboard focus
  chartLink: null, // the link of the fibre that is highlighted in the spectrum chart
  previews: new Map(), // what the cut of the hovered or the selected link would do to all sessions, by link
  outage: null, // a card about the latest cut
};

const views = [];
const stale = new Set();

export function watch(parts, draw) {
  views.push({ parts, draw });
  draw();
}

/** Redraw the views of parts that were changed in place. */
export function invalidate(...parts) {
  if (!stale.size) requestAnimationFrame(redraw);
  for (const part of parts) stale.add(part);
}

export function update(changes) {
  Object.assign(state, changes);
  invalidate(...Object.keys(changes));
}

function redraw() {
  const affected = views.filter(({ parts }) => parts.some((part) => stale.has(part)));
  stale.clear();
  for (const { draw } of affected) draw();
}

export const canEdit = () => state.connection === "live" && state.network.role === "operator";

export const hasEmulator = () => Boolean(state.status?.emulators.length);

export const isDown = (link) => Boolean(state.links.get(link)?.down);

export const linkById = (id) => state.network?.links.find((link) => link.id === id);

/** What is unusual about a link, in words. */
export function conditionsOf(link) {
  const { down, drained, waiting } = state.links.get(link) ?? {};
  return [down && "cut", drained && "drained", waiting && "waiting to restore"].filter(Boolean);
}

/** The node or link that the map describes: the one that is pointed at, or else the selected link. */
export const inspected = () => state.hovered ?? (state.link === null ? null : { link: state.link });

/** What was touched before gives up the card, since no pointer leaves it on a touch screen. */
export function selectLink(link) {
  if (link !== state.link) update({ link, hovered: state.hovered?.link === link ? state.hovered : null });
}

export function select(id) {
  if (id !== state.selected || state.newSession)
    update({ selected: id, session: null, readings: new Map(), newSession: null });
}
