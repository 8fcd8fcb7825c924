// Keeps the store in step with the controller, and says when it cannot.

import * as api from "./api.js";
import { hasEmulator, select, state, touch, update, watch } from "./store.js";

const HEARTBEAT_MS = 2000;
const BEATS_A_SPECTRUM = 5;
const PATIENCE_MS = 10000;
const RETRY_MS = 1000;
// Longer than a switchover, so that our questions never compete with one.
export const QUIET_MS = 150;

const listeners = [];
let cursor = "";
let snapshot = null;
let attempt = null;

/** Hear of each live event, and of each snapshot as one RESET. */
export const onEvent = (listener) => listeners.push(listener);

/** A function that has `work` done soon, never twice at once, and again if it was called meanwhile. */
function coalesced(work, delay) {
  let wanted = false;
  let running = false;
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    while (wanted) {
      await api.pause(delay);
      wanted = false;
      await work().catch(() => {}); // the heartbeat reports a lost connection, and asks again
    }
    running = false;
  };
}

const loadDetail = coalesced(async () => {
  const id = state.selected;
  if (id === null) return;
  const [detail, { receivers }] = await Promise.all([
    api.call("GetSession", { id }),
    hasEmulator() ? api.call("ListReceivers", { signal: id }).catch(() => ({ receivers: [] })) : { receivers: [] },
  ]);
  const known = JSON.stringify([state.detail, [...state.readings.values()]]) === JSON.stringify([detail, receivers]);
  if (id === state.selected && !known) update({ detail, readings: new Map(receivers.map((one) => [one.node, one])) });
}, 0);

const loadSpectrum = coalesced(async () => update({ spectrum: await api.call("GetSpectrum") }), QUIET_MS);

const refresh = coalesced(async () => {
  loadSpectrum();
  await loadDetail();
}, QUIET_MS);

function apply(event) {
  if (event.kind === "RESET") snapshot = { sessions: new Map(), links: new Map(), lostDevices: new Set() };
  const { sessions, links, lostDevices } = snapshot ?? state;
  cursor = event.cursor;
  const wasDown = event.link && links.get(event.link.id)?.down;
  if (event.kind === "SESSION") sessions.set(event.session.request.id, event.session);
  if (event.kind === "SESSION_DELETED") event.sessions.forEach((id) => sessions.delete(id));
  if (event.kind === "LINK") links.set(event.link.id, event.link);
  if (event.kind === "DEVICE") lostDevices[event.connected ? "delete" : "add"](event.node);
  if (event.kind === "SYNCED") {
    update({ ...snapshot, connection: "live" });
    if (snapshot) listeners.forEach((listener) => listener({ ...event, kind: "RESET" }));
    snapshot = null;
  } else if (snapshot) {
    return;
  } else {
    touch({ LINK: "links", DEVICE: "lostDevices" }[event.kind] ?? "sessions");
    listeners.forEach((listener) => listener({ ...event, wasDown }));
  }
  if (state.detail && !state.sessions.has(state.selected)) select(null);
  refresh();
}

async function follow(signal) {
  for await (const event of api.events(cursor, signal)) apply(event);
}

/** A controller that hangs leaves the stream open, so it is asked too. Light can also change without an event. */
async function heartbeat(signal) {
  for (let beat = 1; ; beat++) {
    await api.pause(HEARTBEAT_MS);
    update({ status: await api.call("GetStatus", {}, patient(signal)) });
    if (beat % BEATS_A_SPECTRUM === 0) loadSpectrum();
    loadDetail();
  }
}

const patient = (signal) => AbortSignal.any([signal, AbortSignal.timeout(PATIENCE_MS)]);

async function connect(signal) {
  const network = await api.network(patient(signal));
  update({ status: await api.call("GetStatus", {}, patient(signal)) });
  // A controller that comes back may have another network.
  if (JSON.stringify(network) !== JSON.stringify(state.network)) {
    update({ network, spectrum: null, pointed: null, fibre: null, selected: null, detail: null, draft: null });
  }
  await Promise.race([follow(signal), heartbeat(signal)]);
}

/** Connect now, giving up any earlier attempt. */
export async function reconnect() {
  attempt?.abort();
  const mine = (attempt = new AbortController());
  try {
    await connect(mine.signal);
  } catch (error) {
    if (mine.signal.aborted) return;
    mine.abort();
    update({ connection: error.status === 401 ? "locked" : "lost", problem: error.message });
    if (error.status === 401) return;
    await api.pause(RETRY_MS);
    if (attempt === mine && !document.hidden) reconnect();
  }
}

export function startSync() {
  watch(["selected"], loadDetail);
  // A browser has six connections to a host. Hidden tabs give theirs up, and catch up from their cursor.
  document.addEventListener("visibilitychange", () => (document.hidden ? attempt?.abort() : reconnect()));
  if (!document.hidden) reconnect();
}
