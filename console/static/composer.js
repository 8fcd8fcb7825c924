// A new session: its ends and settings, a comparison of algorithms on it, and installing it.

import * as api from "./api.js";
import { $, fill, fillOptions, html } from "./dom.js";
import { select, state, touch, update, watch } from "./store.js";
import { duration, number, why, word } from "./words.js";

const FIRST_RIVALS = ["grove", "dsh", "opp-sdp", "mus-nadt", "exact"];
const RIVAL_SECONDS = 10;

let results = []; // {algorithm}, and then its {plan, seconds} or {error}
let comparing = null;
let installing = false;

/** Any change of the request makes the comparison untrue. */
function redraft(changes = {}) {
  comparing?.abort();
  results = [];
  $("composer-problem").textContent = "";
  update({ draft: { source: "", destinations: [], ...state.draft, ...changes, plan: null } });
}

function begin() {
  select(null);
  $("name").value = "";
  redraft();
}

/** The first node picked is the source, and later ones are destinations. Picking one again drops it. */
export function pickNode(node) {
  if (!state.draft) begin();
  const { source, destinations } = state.draft;
  if (destinations.includes(node)) redraft({ destinations: destinations.filter((other) => other !== node) });
  else if (!source || node === source) redraft({ source: source ? "" : node });
  else redraft({ destinations: [...destinations, node] });
}

const ticked = (id) => [...$(id).querySelectorAll(":checked")].map((box) => box.value);

/** The request, or null after saying what it lacks. */
function request() {
  const { source, destinations } = state.draft;
  const lack = !source ? "Pick a source." : !destinations.length ? "Pick at least one destination." : "";
  $("composer-problem").textContent = lack;
  if (lack || !$("composer").reportValidity()) return null;
  return {
    id: $("name").value.trim(),
    source,
    destinations,
    gbps: $("gbps").value === "" ? null : $("gbps").valueAsNumber,
    protection: $("protection").value,
    ...Object.fromEntries(ticked("features").map((feature) => [feature, true])),
  };
}

// The default method stops by itself, and a time limit would make it search on.
const routing = (algorithm) => ({
  algorithm,
  time_limit: algorithm === state.status.algorithms[0] ? null : RIVAL_SECONDS,
});

async function install(event) {
  event.preventDefault();
  const asked = !installing && request();
  if (!asked) return;
  comparing?.abort();
  installing = true;
  touch("draft");
  try {
    const session = await api.call("CreateSession", { request: asked, routing: routing($("algorithm").value) });
    if (!state.draft) return;
    select(session.request.id);
    update({ detail: session });
    $("sessions").focus();
  } catch (error) {
    $("composer-problem").textContent = why(error);
  } finally {
    installing = false;
    touch("draft");
  }
}

/** One at a time, which leaves the controller's other routers to real requests. */
async function compare() {
  redraft();
  const asked = request();
  if (!asked) return;
  const { signal } = (comparing = new AbortController());
  results = [...new Set([$("algorithm").value, ...ticked("rivals")])].map((algorithm) => ({ algorithm }));
  for (const result of results) {
    const message = { request: asked, routing: routing(result.algorithm) };
    const answer = await api.call("ComputePlan", message, signal).catch((error) => ({ error: why(error) }));
    Object.assign(result, signal.aborted ? { error: "stopped" } : answer);
    if (state.draft && !signal.aborted) show($("algorithm").value);
  }
}

function show(algorithm) {
  $("algorithm").value = algorithm;
  update({ draft: { ...state.draft, plan: results.find((result) => result.algorithm === algorithm)?.plan ?? null } });
}

function resultItem({ algorithm, plan, seconds, error }) {
  const item = { algorithm, chosen: algorithm === $("algorithm").value };
  if (!plan) return { ...item, text: error ?? "routing…" };
  const hops = [plan.working, ...plan.cuts].flatMap((one) => one.hops);
  const channels = new Set(hops.map((hop) => JSON.stringify([hop.link, hop.tail, hop.slot]))).size;
  const bare = (one) => word(one.request.protection) === "none";
  const cheapest = !results.some(
    (other) => other.plan && bare(other.plan) === bare(plan) && other.plan.cost < plan.cost,
  );
  const remark = bare(plan) ? "no spare" : cheapest ? "cheapest" : "";
  return { ...item, remark, cells: [number(plan.cost, 2), number(channels), duration(1000 * seconds)] };
}

function resultRow({ algorithm, chosen, text, remark, cells }) {
  const radio = html("input", {
    type: "radio",
    name: "result",
    checked: chosen,
    "data-focus": algorithm,
    onchange: () => show(algorithm),
  });
  return html(
    "tr",
    { "data-algorithm": algorithm },
    html("th", { scope: "row" }, html("label", {}, radio, algorithm, remark ? html("small", {}, remark) : null)),
    cells?.map((cell) => html("td", { class: "number" }, cell)) ?? html("td", { colspan: 3, class: "muted" }, text),
  );
}

function draw() {
  const { draft, network, status } = state;
  $("composer").hidden = !draft;
  if (!draft) return comparing?.abort();
  const names = network.nodes.map((node) => node.name);
  fillOptions($("source"), names, "pick a node");
  $("source").value = draft.source;
  const free = names.filter((name) => name !== draft.source && !draft.destinations.includes(name));
  fillOptions($("destination"), free, "pick");
  fill($("destinations"), draft.destinations, (node) =>
    html(
      "li",
      {},
      html("button", { type: "button", "aria-label": `Drop ${node}`, onclick: () => pickNode(node) }, node, " ✕"),
    ),
  );
  fillOptions($("algorithm"), status.algorithms);
  fill($("rivals"), status.algorithms, (name) =>
    html("label", {}, html("input", { type: "checkbox", value: name, checked: FIRST_RIVALS.includes(name) }), name),
  );
  $("install").textContent = installing ? "Installing…" : `Install with ${$("algorithm").value}`;
  $("comparison").hidden = !results.length;
  fill($("results"), results.map(resultItem), resultRow);
}

export function startComposer() {
  $("new").onclick = () => {
    begin();
    requestAnimationFrame(() => $("source").focus());
  };
  $("cancel").onclick = () => {
    select(null);
    $("new").focus();
  };
  $("source").onchange = ({ target: { value } }) =>
    redraft({ source: value, destinations: state.draft.destinations.filter((node) => node !== value) });
  $("add").onclick = () => {
    const node = $("destination").value;
    if (node) redraft({ destinations: [...new Set([...state.draft.destinations, node])] });
  };
  for (const id of ["gbps", "protection", "features"]) $(id).oninput = () => redraft();
  $("algorithm").onchange = () => show($("algorithm").value);
  $("compare").onclick = compare;
  $("composer").onsubmit = install;
  watch(["draft"], draw);
}
