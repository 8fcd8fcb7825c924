// The form for a new session: its request, a comparison of algorithms on it, and installing it.

import * as api from "./api.js";
import { $, html, renderList, renderOptions } from "./dom.js";
import { costUnit, count, duration, enumName, errorText, joined, number } from "./format.js";
import { invalidate, select, selectLink, state, update, watch } from "./store.js";

const COMPARED_BY_DEFAULT = ["grove", "dsh", "opp-sdp", "mus-nadt", "exact"];
const TIME_LIMIT_SECONDS = 10;

let results = []; // {algorithm}, and then its {plan, seconds} or {error}
let comparison = null;
let installing = false;

/** Any change of the request invalidates the comparison. */
function editRequest(changes = {}) {
  comparison?.abort();
  results = [];
  $("new-session-problem").textContent = "";
  update({ newSession: { source: "", destinations: [], ...state.newSession, ...changes, plan: null } });
}

function openForm() {
  select(null);
  selectLink(null);
  $("name").value = "";
  editRequest();
}

/** The first node clicked is the source, and later ones are destinations. A second click removes one. */
export function toggleNode(node) {
  if (!state.newSession) openForm();
  const { source, destinations } = state.newSession;
  if (destinations.includes(node)) editRequest({ destinations: destinations.filter((other) => other !== node) });
  else if (!source || node === source) editRequest({ source: source ? "" : node });
  else editRequest({ destinations: [...destinations, node] });
}

const checkedValues = (id) => [...$(id).querySelectorAll(":checked")].map((box) => box.value);

const optionalNumber = (id) => ($(id).value === "" ? null : $(id).valueAsNumber);

/** Names may hold commas themselves, so the longest run of parts that is a name is taken for one. */
function excludedNames() {
  const { nodes, links } = state.network;
  const known = new Set([...nodes.map((node) => node.name), ...links.map((link) => link.id)]);
  const [parts, names] = [$("exclude").value.split(","), []];
  while (parts.length) {
    const last = parts.findLastIndex((_, index) => known.has(parts.slice(0, index + 1).join(",").trim()));
    names.push(parts.splice(0, Math.max(last + 1, 1)).join(",").trim());
  }
  return names.filter(Boolean);
}

/** The request, or null after saying what it lacks. */
function readRequest() {
  const { source, destinations } = state.newSession;
  const missing = !source ? "Select a source." : !destinations.length ? "Select at least one destination." : "";
  $("new-session-problem").textContent = missing;
  if (missing || !$("new-session").reportValidity()) return null;
  return {
    id: $("name").value.trim(),
    source,
    destinations,
    gbps: optionalNumber("gbps"),
    max_outage_ms: optionalNumber("max-outage"),
    max_transmitters: optionalNumber("transmitters"),
    max_latency_ms: optionalNumber("max-latency"),
    priority: optionalNumber("priority"),
    exclude: excludedNames(),
    retune: { always: true, never: false }[$("retune").value] ?? null,
    protection: $("protection").value,
    ...Object.fromEntries(checkedValues("features").map((feature) => [feature, true])),
  };
}

// The default method stops by itself, and a time limit would make it search on.
const routing = (algorithm) => ({
  algorithm,
  time_limit: algorithm === state.status.algorithms[0] ? null : TIME_LIMIT_SECONDS,
});

async function install(event) {
  event.preventDefault();
  const request = !installing && readRequest();
  if (!request) return;
  comparison?.abort();
  installing = true;
  invalidate("newSession");
  try {
    const session = await api.call("CreateSession", { request, routing: routing($("algorithm").value) });
    if (!state.newSession) return;
    select(session.request.id);
    update({ session });
    $("sessions").focus();
  } catch (error) {
    $("new-session-problem").textContent = errorText(error);
    $("new-session-problem").scrollIntoView({ block: "nearest" });
  } finally {
    installing = false;
    invalidate("newSession");
  }
}

/** One at a time, which leaves the controller's other routing workers to real requests. */
async function compare() {
  editRequest();
  const request = readRequest();
  if (!request) return;
  const { signal } = (comparison = new AbortController());
  results = [...new Set([$("algorithm").value, ...checkedValues("compared")])].map((algorithm) => ({ algorithm }));
  for (const result of results) {
    const message = { request, routing: routing(result.algorithm) };
    const answer = await api.call("ComputePlan", message, signal).catch((error) => ({ error: errorText(error) }));
    Object.assign(result, signal.aborted ? { error: "stopped" } : answer);
    if (!state.newSession || signal.aborted) continue;
    showPlanOf($("algorithm").value);
    // Rows grow as they are filled in. Only the panel scrolls, so a phone's page stays where it is.
    requestAnimationFrame(() => $("side").scrollTo({ top: $("side").scrollHeight }));
  }
}

function showPlanOf(algorithm) {
  $("algorithm").value = algorithm;
  const plan = results.find((result) => result.algorithm === algorithm)?.plan ?? null;
  update({ newSession: { ...state.newSession, plan } });
}

function resultItem({ algorithm, plan, seconds, error }) {
  const item = { algorithm, chosen: algorithm === $("algorithm").value };
  if (!plan) return { ...item, text: error ?? "routing…" };
  const hops = [plan.working, ...plan.cuts].flatMap((switchState) => switchState.hops);
  const channels = new Set(hops.map((hop) => JSON.stringify([hop.link, hop.tail, hop.slot]))).size;
  const isUnprotected = ({ request }) => enumName(request.protection) === "none";
  const cheapest = !results.some(
    (other) => other.plan && isUnprotected(other.plan) === isUnprotected(plan) && other.plan.cost < plan.cost,
  );
  const remark = isUnprotected(plan) ? "unprotected" : cheapest ? "lowest cost" : "";
  const outage = isUnprotected(plan) ? "–" : duration(plan.outage?.ms ?? 0);
  const transmitters = plan.transmitters > 1 && `${plan.transmitters} transmitters`;
  const cells = [number(plan.cost, 2), number(channels), outage, duration(1000 * seconds)];
  const regenerators = plan.regenerators > 0 && count(plan.regenerators, "regenerator");
  return { ...item, remark: joined(", ", remark, transmitters, plan.retunes > 0 && "retunes", regenerators), cells };
}

function resultRow({ algorithm, chosen, text, remark, cells }) {
  const radio = html("input", {
    type: "radio",
    name: "result",
    checked: chosen,
    "data-focus": algorithm,
    onchange: () => showPlanOf(algorithm),
  });
  return html(
    "tr",
    { "data-algorithm": algorithm },
    html("th", { scope: "row" }, html("label", {}, radio, algorithm), remark ? html("small", {}, remark) : null),
    cells?.map((cell) => html("td", { class: "number" }, cell)) ?? html("td", { colspan: 4, class: "muted" }, text),
  );
}

function draw() {
  const { newSession, network, status } = state;
  $("new-session").hidden = !newSession;
  if (!newSession) return comparison?.abort();
  const names = network.nodes.map((node) => node.name);
  renderOptions($("source"), names, "select a node");
  $("source").value = newSession.source;
  const candidates = names.filter((name) => name !== newSession.source && !newSession.destinations.includes(name));
  renderOptions($("destination"), candidates, "select");
  renderList($("destinations"), newSession.destinations, (node) => {
    const button = { type: "button", "aria-label": `Remove ${node}`, onclick: () => toggleNode(node) };
    return html("li", {}, html("button", button, node, " ✕"));
  });
  renderOptions($("algorithm"), status.algorithms);
  renderList($("compared"), status.algorithms, (name) => {
    const checkbox = html("input", { type: "checkbox", value: name, checked: COMPARED_BY_DEFAULT.includes(name) });
    return html("label", {}, checkbox, name);
  });
  $("install").textContent = installing ? "Installing…" : `Install with ${$("algorithm").value}`;
  $("cost-unit").textContent = costUnit(network);
  $("comparison").hidden = !results.length;
  renderList($("results"), results.map(resultItem), resultRow);
}

export function startNewSession() {
  $("new").onclick = () => {
    openForm();
    requestAnimationFrame(() => $("source").focus());
  };
  $("cancel").onclick = () => {
    select(null);
    $("new").focus();
  };
  $("source").onchange = ({ target: { value } }) =>
    editRequest({ source: value, destinations: state.newSession.destinations.filter((node) => node !== value) });
  $("add").onclick = () => {
    const node = $("destination").value;
    if (node) editRequest({ destinations: [...new Set([...state.newSession.destinations, node])] });
  };
  for (const id of ["gbps", "protection", "features", "limits"]) $(id).oninput = () => editRequest();
  // The browser cannot point at a wrong value in a closed section.
  $("limits").addEventListener("invalid", () => ($("limits").closest("details").open = true), true);
  $("algorithm").onchange = () => showPlanOf($("algorithm").value);
  $("compare").onclick = compare;
  $("new-session").onsubmit = install;
  watch(["newSession"], draw);
}
