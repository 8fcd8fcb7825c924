// The controller's events and the page's own measurements, newest first.

import { $, html } from "./dom.js";
import { enumName, firstFew, healthIcon, joined, noConnectionText, number } from "./format.js";
import { invalidate, state, watch } from "./store.js";
import { onEvent } from "./sync.js";

const MAX_ENTRIES = 200;
const MAX_BURST_LINES = 300;
// One cut changes many sessions, each several times, and a start connects every switch. Such a burst is one entry.
const BURST_GAP_SECONDS = 3;
const MAX_BURST_SECONDS = 30;
// The worst first.
const TONES = {
  down: "down", unreachable: "down", degraded: "degraded", unprotected: "unprotected", protected: "protected",
  connected: "protected", off: "off",
};
const SAVED = "lightgrove-timeline";

let entries = [];
const bursts = new Map(); // those that may still grow, by the kind of event
let latestCursor = null; // of the newest event that has been entered

const clock = new Intl.DateTimeFormat("en", { timeStyle: "medium", hourCycle: "h23" });
const day = new Intl.DateTimeFormat("en", { month: "short", day: "numeric" });

export function addEntry(tone, text, time = Date.now() / 1000) {
  entries = [{ tone, text, time }, ...entries.slice(0, MAX_ENTRIES - 1)];
  invalidate("timeline");
}

/** Enter an event about one of many sessions or switches. A burst tells the latest condition of each. */
function addToBurst({ kind, text, time }, noun, name, condition) {
  let burst = bursts.get(kind);
  if (!burst || time - burst.latest > BURST_GAP_SECONDS || time - burst.time > MAX_BURST_SECONDS) {
    addEntry("off", text, time);
    burst = Object.assign(entries[0], { conditions: new Map(), lines: [] });
    bursts.set(kind, burst);
  }
  burst.latest = time;
  burst.conditions.set(name, condition);
  if (burst.lines.push(text) > MAX_BURST_LINES) burst.lines.shift();
  const groups = Map.groupBy(burst.conditions.values(), (one) => one);
  const parts = [...groups].map(([one, group]) => `${groups.size > 1 ? group.length : "all"} ${one}`);
  const { size } = burst.conditions;
  burst.text = size > 1 ? `${number(size)} ${noun} changed: ${parts.join(", ")}` : text;
  burst.tone = Object.entries(TONES).find(([one]) => groups.has(one))[1];
  burst.stale = true;
  invalidate("timeline");
}

function addEvent(event) {
  const { kind, text, time, session } = event;
  latestCursor = event.cursor;
  if (kind === "SESSION") return addToBurst(event, "sessions", session.request.id, enumName(session.health));
  if (kind === "DEVICE") {
    bursts.delete("SESSION");
    return addToBurst(event, "switches", event.node, event.connected ? "connected" : "unreachable");
  }
  if (kind !== "SWITCHOVER") bursts.clear();
  const tones = { LINK: event.link?.down ? "down" : "protected", SWITCHOVER: "protected", BLOCKED: "unprotected" };
  addEntry(tones[kind] ?? "off", text, time);
}

function networkChange(before, after) {
  const names = ({ nodes, links }) => [...nodes.map(({ name }) => `node ${name}`), ...links.map(({ id }) => `link ${id}`)];
  const only = (verb, network, other) => {
    const others = new Set(names(other));
    const found = names(network).filter((name) => !others.has(name));
    return found.length > 0 && `${firstFew(found)} ${verb}`;
  };
  const parts = joined("; ", only("added", after, before), only("removed", before, after));
  return joined(": ", "the topology has changed", parts);
}

/** After a snapshot, enter those of the controller's recent events that are not here yet. */
function catchUp({ history, previousNetwork, time }) {
  if (!previousNetwork) restore();
  history.slice(history.findIndex(({ cursor }) => cursor === latestCursor) + 1).forEach(addEvent);
  bursts.clear();
  const topology = (network) => JSON.stringify({ ...network, role: null });
  if (previousNetwork && topology(previousNetwork) !== topology(state.network))
    addEntry("off", networkChange(previousNetwork, state.network), time);
}

/** The tab keeps its timeline, since the controller knows neither the measurements nor what came before its start. */
function save() {
  if (state.connection === "signed-out") return sessionStorage.removeItem(SAVED);
  if (!entries.length) return;
  const kept = entries.map(({ tone, text, time, lines }) => ({ tone, text, time, lines }));
  try {
    sessionStorage.setItem(SAVED, JSON.stringify({ kept, latestCursor }));
  } catch {
    sessionStorage.removeItem(SAVED); // it is too large, so the controller's history has to do
  }
}

function restore() {
  const saved = JSON.parse(sessionStorage.getItem(SAVED));
  if (saved) ({ kept: entries, latestCursor } = saved);
  invalidate("timeline");
}

/** A burst that grows stays open, and keeps the focus. */
function build(entry) {
  const { tone, text, time, lines, element: old } = entry;
  if (old && !entry.stale) return old;
  const when = new Date(1000 * time);
  const body =
    lines?.length > 1
      ? html("details", { open: old?.lastChild.open }, html("summary", {}, text), html("pre", {}, lines.join("\n")))
      : html("span", {}, text);
  const date = when.toDateString() !== new Date().toDateString() && ` ${day.format(when)}`;
  const timestamp = html("time", { datetime: when.toISOString() }, clock.format(when), date);
  entry.element = html("li", {}, timestamp, healthIcon(tone), body);
  entry.stale = false;
  const focused = old?.contains(document.activeElement);
  old?.replaceWith(entry.element);
  if (focused) body.firstChild.focus();
  return entry.element;
}

function draw() {
  const wanted = new Set(entries.map(build));
  for (const element of [...$("timeline").children]) if (!wanted.has(element)) element.remove();
  [...wanted].forEach((element, index) => {
    if (!element.isConnected) $("timeline").insertBefore(element, $("timeline").children[index] ?? null);
  });
}

export function startTimeline() {
  onEvent((event) => (event.kind === "RESET" ? catchUp(event) : addEvent(event)));
  addEventListener("pagehide", save);
  let previous = state.connection;
  watch(["connection"], () => {
    if (previous === "live" && state.connection === "lost") addEntry("down", noConnectionText(state.problem));
    if (previous === "lost" && state.connection === "live") addEntry("protected", "reconnected to the controller");
    previous = state.connection;
  });
  watch(["timeline"], draw);
}
