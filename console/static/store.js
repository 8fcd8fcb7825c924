// All that the page knows. Views watch parts of it, and are drawn again at most once a frame.

export const state = {
  connection: "connecting", // or live, lost, locked
  problem: "", // why it is lost or locked
  network: null,
  status: null,
  spectrum: null,
  sessions: new Map(), // by id, without plans
  links: new Map(), // statuses by id, of links that have had news
  lostDevices: new Set(),
  selected: null, // a session id
  detail: null, // that session in full
  readings: new Map(), // what its receivers see, by node
  draft: null, // {source, destinations, plan} of a session to be
  pointed: null, // {link} or {node}
  fibre: null, // the link that the spectrum chart points at
  preview: null, // what the cut of the pointed link would do to all sessions
  outage: null, // a card about the latest cut
};

const views = [];
const stale = new Set();

export function watch(parts, draw) {
  views.push({ parts, draw });
  draw();
}

/** Say that parts were changed in place. */
export function touch(...parts) {
  if (!stale.size) requestAnimationFrame(drawStale);
  for (const part of parts) stale.add(part);
}

export function update(changes) {
  Object.assign(state, changes);
  touch(...Object.keys(changes));
}

function drawStale() {
  const due = views.filter(({ parts }) => parts.some((part) => stale.has(part)));
  stale.clear();
  for (const { draw } of due) draw();
}

export const mayChange = () => state.connection === "live" && state.network.role === "operator";

export const hasEmulator = () => Boolean(state.status?.emulators.length);

export const isDown = (link) => Boolean(state.links.get(link)?.down);

export function select(id) {
  if (id !== state.selected || state.draft) update({ selected: id, detail: null, readings: new Map(), draft: null });
}
