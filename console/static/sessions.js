// The list of sessions. Only the rows in view exist, so that thousands cost no more than dozens.

import { $, fill, html } from "./dom.js";
import { select, state, touch, watch } from "./store.js";
import { byName, number, sign, word } from "./words.js";

const ROW_PIXELS = 46;
const EXTRA_ROWS = 6;

let listed = [];

function matches({ request, health, switched }, terms) {
  const exact = [request.source, ...request.destinations].map((name) => name.toLowerCase());
  const states = [word(health), word(request.protection), switched ? "switched" : ""];
  return terms.every(
    (term) =>
      request.id.toLowerCase().includes(term) ||
      exact.some((name) => name === term || (isNaN(term) && name.includes(term))) ||
      states.some((name) => name.startsWith(term)),
  );
}

function list() {
  const terms = $("filter").value.toLowerCase().split(/\s+/).filter(Boolean);
  const all = [...state.sessions.values()];
  listed = all.filter((session) => matches(session, terms)).sort((a, b) => byName(a.request.id, b.request.id));
  $("session-count").textContent = terms.length
    ? `${number(listed.length)} of ${number(all.length)}`
    : number(all.length);
  $("sessions").dataset.empty = all.length ? "None matches." : "None yet.";
  $("sessions").style.setProperty("--height", `${listed.length * ROW_PIXELS}px`);
}

function row({ id, health, switched, line, place, of, selected }) {
  const element = html(
    "li",
    {
      role: "option",
      id: `row-${place}`,
      "data-session": id,
      "aria-selected": String(selected),
      "aria-posinset": place + 1,
      "aria-setsize": of,
      onclick: () => select(selected ? null : id),
    },
    sign(health),
    html("b", { title: id }, id),
    html(
      "span",
      { class: health === "protected" ? (switched ? "switched" : "unseen") : `state ${health}` },
      health === "protected" && switched ? "switched" : health,
    ),
    html("small", {}, line),
  );
  element.style.top = `${place * ROW_PIXELS}px`;
  return element;
}

const selectedPlace = () => listed.findIndex((session) => session.request.id === state.selected);

function draw() {
  const box = $("sessions");
  const first = Math.max(Math.floor(box.scrollTop / ROW_PIXELS) - EXTRA_ROWS, 0);
  const inView = listed.slice(first, first + Math.ceil(box.clientHeight / ROW_PIXELS) + 2 * EXTRA_ROWS);
  const rows = inView.map(({ request, health, switched }, step) => ({
    id: request.id,
    health: word(health),
    switched,
    line: `${word(request.protection).replace("none", "no spare")} · ${request.source} → ${request.destinations.toSorted(byName).join(", ")}`,
    place: first + step,
    of: listed.length,
    selected: request.id === state.selected,
  }));
  fill(box, rows, row);
  const active = rows.find((one) => one.selected);
  if (active) box.setAttribute("aria-activedescendant", `row-${active.place}`);
  else box.removeAttribute("aria-activedescendant");
}

function reveal() {
  const [box, top] = [$("sessions"), selectedPlace() * ROW_PIXELS];
  if (top >= 0) box.scrollTop = Math.min(Math.max(box.scrollTop, top + ROW_PIXELS - box.clientHeight), top);
}

function step(event) {
  const [at, last] = [selectedPlace(), listed.length - 1];
  const to = { ArrowUp: at - 1, ArrowDown: at + 1, PageUp: at - 10, PageDown: at + 10, Home: 0, End: last }[event.key];
  if (to === undefined || last < 0) return;
  event.preventDefault();
  select(listed[Math.min(Math.max(to, 0), last)].request.id);
}

export function startSessions() {
  $("filter").oninput = () => touch("filter");
  $("sessions").onscroll = () => touch("rows");
  $("sessions").onkeydown = step;
  new ResizeObserver(() => touch("rows")).observe($("sessions"));
  watch(["sessions", "filter"], list);
  watch(["selected"], reveal);
  watch(["sessions", "filter", "selected", "rows"], draw);
}
