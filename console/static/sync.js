// Keeps the store synchronised with the controller, and tracks the state of the connection.

import * as api from "./api.js";
import { hasEmulator, invalidate, select, state, update, watch } from "./store.js";

const HEARTBEAT_MS = 2000;
const HEARTBEATS_PER_SPECTRUM = 5;
const TIMEOUT_MS = 10000;
const RETRY_MS = 1000;
// Longer than a switchover, so that our requests never compete with one.
export const REFRESH_DELAY_MS = 150;

const listeners = [];
let cursor = "";
let snapshot = null;
let attempt = null;
let networkOfSnapshot = null;

/** Call a listener for each live event, and for each snapshot with a RESET that has its `history` and `previousNetwork`. */
export const onEvent = (listener) => listeners.push(listener);

/** A function that runs `work` after a delay, never twice at once, and again if it was called meanwhile. */
function coalesced(work, delay) {
  let wanted = false;
  let running = false;
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    while (wanted) {
      await api.sleep(delay);
      wanted = false;
      await work().catch(() => {}); // the heartbeat reports a lost connection, and asks again
    }
    running = false;
  };
}

export const loadSession = coalesced(async () => {
  const id = state.selected;
  if (id === null) return;
  const [session, { receivers }] = await Promise.all([
    api.call("GetSession", { id }),
    hasEmulator() ? api.call("ListReceivers", { signal: id }).catch(() => ({ receivers: [] })) : { receivers: [] },
  ]);
  const before = JSON.stringify([state.session, [...state.readings.values()]]);
  if (id !== state.selected || before === JSON.stringify([session, receivers])) return;
  update({ session, readings: new Map(receivers.map((reading) => [reading.node, reading])) });
}, 0);

const loadSpectrum = coalesced(async () => update({ spectrum: await api.call("GetSpectrum") }), REFRESH_DELAY_MS);

const refresh = coalesced(async () => {
  loadSpectrum();
  await loadSession();
}, REFRESH_DELAY_MS);

function apply(event) {
  if (event.kind === "RESET") snapshot = { sessions: new Map(), links: new Map(), lostDevices: new Map() };
  const { sessions, links, lostDevices } = snapshot ?? state;
  cursor = event.cursor;
  const wasDown = event.link && links.get(event.link.id)?.down;
  if (event.kind === "SESSION") sessions.set(event.session.request.id, event.session);
  if (event.kind === "SESSION_DELETED") event.sessions.forEach((id) => sessions.delete(id));
  if (event.kind === "LINK") links.set(event.link.id, event.link);
  if (event.kind === "DEVICE") lostDevices[event.connected ? "delete" : "set"](event.node, event.text);
  if (event.kind === "SYNCED") {
    update({ ...snapshot, connection: "live" });
    const reset = { ...event, kind: "RESET", previousNetwork: networkOfSnapshot };
    if (snapshot) listeners.forEach((listener) => listener(reset));
    if (snapshot && !sessions.has(state.selected) && state.selected !== null) select(null);
    networkOfSnapshot = state.network;
    snapshot = null;
  } else if (snapshot) {
    return;
  } else {
    invalidate({ LINK: "links", DEVICE: "lostDevices" }[event.kind] ?? "sessions");
    listeners.forEach((listener) => listener({ ...event, wasDown }));
  }
  if (state.session && !state.sessions.has(state.selected)) select(null);
  refresh();
}

async function followEvents(signal) {
  for await (const event of api.events(cursor, signal)) {
    if (event.kind === "RESET" && cursor) await loadNetwork(signal);
    if (event.kind === "SYNCED" && snapshot)
      event.history = await api.history(event.cursor, withTimeout(signal)).catch(() => []);
    signal.throwIfAborted();
    apply(event);
  }
}

/** A controller that hangs leaves the stream open, so it is polled too. Light can also change without an event. */
async function heartbeat(signal) {
  for (let beat = 1; ; beat++) {
    await api.sleep(HEARTBEAT_MS);
    update({ status: await api.call("GetStatus", {}, withTimeout(signal)) });
    if (beat % HEARTBEATS_PER_SPECTRUM === 0) loadSpectrum();
    loadSession();
  }
}

const withTimeout = (signal) => AbortSignal.any([signal, AbortSignal.timeout(TIMEOUT_MS)]);

/** A controller that comes back, or sends a new snapshot, may have another network. */
async function loadNetwork(signal) {
  const network = await api.network(withTimeout(signal));
  update({ status: await api.call("GetStatus", {}, withTimeout(signal)) });
  if (JSON.stringify(network) !== JSON.stringify(state.network)) {
    update({
      network,
      spectrum: null,
      hovered: null,
      chartLink: null,
      link: network.links.some(({ id }) => id === state.link) ? state.link : null,
      previews: new Map(),
      session: null,
      newSession: null,
    });
  }
}

async function connect(signal) {
  await loadNetwork(signal);
  await Promise.race([followEvents(signal), heartbeat(signal)]);
}

/** Connect now, aborting any earlier attempt. */
export async function reconnect() {
  attempt?.abort();
  const thisAttempt = (attempt = new AbortController());
  try {
    await connect(thisAttempt.signal);
  } catch (error) {
    if (thisAttempt.signal.aborted) return;
    thisAttempt.abort();
    update({ connection: error.status === 401 ? "signed-out" : "lost", problem: error.message });
    if (error.status === 401) return;
    await api.sleep(RETRY_MS);
    if (attempt === thisAttempt && !document.hidden) reconnect();
  }
}

export function startSync() {
  watch(["selected"], loadSession);
  // A browser has six connections to a host. Hidden tabs give theirs up, and catch up from their cursor.
  document.addEventListener("visibilitychange", () => (document.hidden ? attempt?.abort() : reconnect()));
  if (!document.hidden) reconnect();
}
