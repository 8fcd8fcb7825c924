// The list of sessions. Only the rows in view exist, so that thousands cost no more than dozens.

import { $, clamp, html, renderList } from "./dom.js";
import { compareNames, enumName, healthIcon, number, protectionName } from "./format.js";
import { indexAfterKey } from "./keyboard.js";
import { invalidate, select, state, watch } from "./store.js";

const ROW_PIXELS = 46;
const EXTRA_ROWS = 6;
const KEY_STEPS = { ArrowUp: -1, ArrowDown: 1, PageUp: -10, PageDown: 10 };

let listed = [];

function matches({ request, health, switched }, terms) {
  const exact = [request.source, ...request.destinations].map((name) => name.toLowerCase());
  const states = [enumName(health), protectionName(request)];
  if (switched) states.push("on", "protection", "switched");
  return terms.every(
    (term) =>
      request.id.toLowerCase().includes(term) ||
      exact.some((name) => name === term || (isNaN(term) && name.includes(term))) ||
      states.some((name) => name.startsWith(term)),
  );
}

function applyFilter() {
  const terms = $("filter").value.toLowerCase().split(/\s+/).filter(Boolean);
  const all = [...state.sessions.values()];
  listed = all.filter((session) => matches(session, terms)).sort((a, b) => compareNames(a.request.id, b.request.id));
  $("session-count").textContent = terms.length
    ? `${number(listed.length)} of ${number(all.length)}`
    : number(all.length);
  $("sessions").dataset.empty = all.length ? "None matches." : "None yet.";
  $("sessions").style.setProperty("--height", `${listed.length * ROW_PIXELS}px`);
}

function row({ id, health, switched, summary, index, total, selected }) {
  const element = html(
    "li",
    {
      role: "option",
      id: `row-${index}`,
      "data-session": id,
      "aria-selected": String(selected),
      "aria-posinset": index + 1,
      "aria-setsize": total,
      onclick: () => select(selected ? null : id),
    },
    healthIcon(health),
    html("b", { title: id }, id),
    html(
      "span",
      { class: health === "protected" ? (switched ? "on-protection" : "visually-hidden") : `state ${health}` },
      health === "protected" && switched ? "on protection" : health,
    ),
    html("small", { title: summary }, summary),
  );
  element.style.top = `${index * ROW_PIXELS}px`;
  return element;
}

const selectedIndex = () => listed.findIndex((session) => session.request.id === state.selected);

function draw() {
  const box = $("sessions");
  const first = Math.max(Math.floor(box.scrollTop / ROW_PIXELS) - EXTRA_ROWS, 0);
  const inView = listed.slice(first, first + Math.ceil(box.clientHeight / ROW_PIXELS) + 2 * EXTRA_ROWS);
  const rows = inView.map(({ request, health, switched }, offset) => ({
    id: request.id,
    health: enumName(health),
    switched,
    summary: `${protectionName(request).replace("none", "no protection")} · ${request.source} → ${request.destinations.toSorted(compareNames).join(", ")}`,
    index: first + offset,
    total: listed.length,
    selected: request.id === state.selected,
  }));
  renderList(box, rows, row);
  const active = rows.find(({ selected }) => selected);
  if (active) box.setAttribute("aria-activedescendant", `row-${active.index}`);
  else box.removeAttribute("aria-activedescendant");
}

function scrollToSelected() {
  const [box, top] = [$("sessions"), selectedIndex() * ROW_PIXELS];
  if (top >= 0) box.scrollTop = clamp(box.scrollTop, top + ROW_PIXELS - box.clientHeight, top);
}

function moveSelection(event) {
  const index = indexAfterKey(event, selectedIndex(), listed.length, KEY_STEPS);
  if (index !== null) select(listed[index].request.id);
}

export function startSessions() {
  $("filter").oninput = () => invalidate("filter");
  $("sessions").onscroll = () => invalidate("rows");
  $("sessions").onkeydown = moveSelection;
  new ResizeObserver(() => invalidate("rows")).observe($("sessions"));
  watch(["sessions", "filter"], applyFilter);
  watch(["selected"], scrollToSelected);
  watch(["sessions", "filter", "selected", "rows"], draw);
}
