// The events since the page was opened, newest first.

import { $, html } from "./dom.js";
import { state, touch, watch } from "./store.js";
import { onEvent } from "./sync.js";
import { count, sign, word } from "./words.js";

const MOST_ENTRIES = 200;
const MOST_LINES = 300;
// One cut changes many sessions, each several times. Such a burst is one entry.
const BURST_SECONDS = 3;
const LONGEST_BURST_SECONDS = 30;

let entries = [];
let burst = null;

const clock = new Intl.DateTimeFormat("en", { timeStyle: "medium", hourCycle: "h23" });

export function record(tone, text, time = Date.now() / 1000) {
  entries = [{ tone, text, time }, ...entries.slice(0, MOST_ENTRIES - 1)];
  touch("timeline");
}

function recordSession({ session, text, time }) {
  if (!burst || time - burst.latest > BURST_SECONDS || time - burst.time > LONGEST_BURST_SECONDS) {
    record("off", text, time);
    burst = Object.assign(entries[0], { healths: new Map(), lines: [] });
  }
  burst.latest = time;
  burst.healths.set(session.request.id, word(session.health));
  if (burst.lines.push(text) > MOST_LINES) burst.lines.shift();
  const tally = Map.groupBy(burst.healths.values(), (health) => health);
  const parts = [...tally].map(([health, some]) => (tally.size > 1 ? `${some.length} ${health}` : `all ${health}`));
  burst.text = burst.healths.size > 1 ? `${count(burst.healths.size, "session")} changed: ${parts.join(", ")}` : text;
  burst.tone = ["down", "degraded", "unprotected", "protected", "off"].find((health) => tally.has(health));
  burst.stale = true;
  touch("timeline");
}

function hear(event) {
  const { kind, text, time } = event;
  if (kind === "SESSION") return recordSession(event);
  if (kind !== "SWITCHOVER") burst = null;
  if (kind === "RESET")
    return record("off", `in step with the controller: ${count(state.sessions.size, "session")}`, time);
  const tones = {
    LINK: event.link?.down ? "down" : "protected",
    DEVICE: event.connected ? "protected" : "down",
    SWITCHOVER: "protected",
    BLOCKED: "unprotected",
  };
  record(tones[kind] ?? "off", text, time);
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
  entry.element = html("li", {}, html("time", { datetime: when.toISOString() }, clock.format(when)), sign(tone), body);
  entry.stale = false;
  const focused = old?.contains(document.activeElement);
  old?.replaceWith(entry.element);
  if (focused) body.firstChild.focus();
  return entry.element;
}

function draw() {
  const wanted = new Set(entries.map(build));
  for (const element of [...$("timeline").children]) if (!wanted.has(element)) element.remove();
  [...wanted].forEach((element, place) => {
    if (!element.isConnected) $("timeline").insertBefore(element, $("timeline").children[place] ?? null);
  });
}

export function startTimeline() {
  onEvent(hear);
  let was = state.connection;
  watch(["connection"], () => {
    if (was === "live" && state.connection === "lost") record("down", `lost the controller: ${state.problem}`);
    if (was === "lost" && state.connection === "live") record("protected", "the controller is back");
    was = state.connection;
  });
  watch(["timeline"], draw);
}
