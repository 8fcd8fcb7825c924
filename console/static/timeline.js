// The events since the page was opened, newest first.

import { $, html } from "./dom.js";
import { count, enumName, healthIcon } from "./format.js";
import { invalidate, state, watch } from "./store.js";
import { onEvent } from "./sync.js";

const MAX_ENTRIES = 200;
const MAX_BURST_LINES = 300;
// One cut changes many sessions, each several times. Such a burst is one entry.
const BURST_GAP_SECONDS = 3;
const MAX_BURST_SECONDS = 30;

let entries = [];
let burst = null;

const clock = new Intl.DateTimeFormat("en", { timeStyle: "medium", hourCycle: "h23" });

export function addEntry(tone, text, time = Date.now() / 1000) {
  entries = [{ tone, text, time }, ...entries.slice(0, MAX_ENTRIES - 1)];
  invalidate("timeline");
}

function addSessionEvent({ session, text, time }) {
  if (!burst || time - burst.latest > BURST_GAP_SECONDS || time - burst.time > MAX_BURST_SECONDS) {
    addEntry("off", text, time);
    burst = Object.assign(entries[0], { healths: new Map(), lines: [] });
  }
  burst.latest = time;
  burst.healths.set(session.request.id, enumName(session.health));
  if (burst.lines.push(text) > MAX_BURST_LINES) burst.lines.shift();
  const byHealth = Map.groupBy(burst.healths.values(), (health) => health);
  const parts = [...byHealth].map(([health, group]) => `${byHealth.size > 1 ? group.length : "all"} ${health}`);
  burst.text = burst.healths.size > 1 ? `${count(burst.healths.size, "session")} changed: ${parts.join(", ")}` : text;
  burst.tone = ["down", "degraded", "unprotected", "protected", "off"].find((health) => byHealth.has(health));
  burst.stale = true;
  invalidate("timeline");
}

function handleEvent(event) {
  const { kind, text, time } = event;
  if (kind === "SESSION") return addSessionEvent(event);
  if (kind !== "SWITCHOVER") burst = null;
  if (kind === "RESET")
    return addEntry("off", `synchronised with the controller: ${count(state.sessions.size, "session")}`, time);
  const tones = {
    LINK: event.link?.down ? "down" : "protected",
    DEVICE: event.connected ? "protected" : "down",
    SWITCHOVER: "protected",
    BLOCKED: "unprotected",
  };
  addEntry(tones[kind] ?? "off", text, time);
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
  const timestamp = html("time", { datetime: when.toISOString() }, clock.format(when));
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
  onEvent(handleEvent);
  let previous = state.connection;
  watch(["connection"], () => {
    if (previous === "live" && state.connection === "lost")
      addEntry("down", `no connection to the controller: ${state.problem}`);
    if (previous === "lost" && state.connection === "live") addEntry("protected", "reconnected to the controller");
    previous = state.connection;
  });
  watch(["timeline"], draw);
}
