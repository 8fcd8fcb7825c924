// Cuts: what one would do, making and repairing it, and what the receivers saw.

import * as api from "./api.js";
import { $, fillCard } from "./dom.js";
import { foresee, subject } from "./scene.js";
import { KINDS } from "./shapes.js";
import { hasEmulator, isDown, mayChange, state, update, watch } from "./store.js";
import { QUIET_MS, onEvent } from "./sync.js";
import { record } from "./timeline.js";
import { byName, count, duration, number, some, word } from "./words.js";

// Sweeping the pointer over the map asks the controller nothing.
const DWELL_MS = 120;

let dwelling;
let marked = null; // the link whose cut we began with a fresh count of losses
let latest = 0;
let unfinished = null; // the name of a cut whose receivers have yet to be seen lit

export async function cutOrRepair(link) {
  const fail = (text) => update({ outage: { title: `Link ${link} was left as it is`, text, tone: "unprotected" } });
  if (state.connection !== "live") return fail("There is no connection to the controller.");
  if (!hasEmulator()) return fail("This controller drives no emulator.");
  if (!mayChange()) return fail("Cutting and repairing need the operator role.");
  try {
    if (isDown(link)) return await api.call("Inject", { kind: "REPAIR", target: link });
    await api.call("Inject", { kind: "MARK" });
    marked = link;
    await api.call("Inject", { kind: "CUT", target: link });
  } catch (error) {
    fail(error.message);
  }
}

function verdict({ hit, disturbed, dark, outage_ms }) {
  const others = disturbed ? `, ${number(disturbed)} more disturbed` : "";
  if (dark) return { title: `${count(dark, "receiver")} dark`, text: `${number(hit)} hit${others}`, tone: "down" };
  if (!hit && !disturbed) return { title: "No outage", text: "no receiver lay behind it", tone: "protected" };
  return {
    title: `Light back in ${duration(outage_ms)}`,
    text: `${count(hit, "receiver")} hit${others}, none dark`,
    tone: "protected",
  };
}

/** The emulator counts from the first of several cuts, unless it was told to start again. */
function nameOfCut(link) {
  const down = [...state.links.keys()].filter(isDown);
  return marked === link || down.length < 2 ? `Cut of ${link}` : `Cuts of ${some(down, 2)}`;
}

async function measure(what) {
  const mine = ++latest;
  try {
    await api.pause(QUIET_MS);
    while (mine === latest && !(await api.call("GetStatus", { settle_seconds: 2 })).settled);
    const { title, text, tone } = verdict(await api.call("GetLosses"));
    if (mine !== latest) return;
    if (title !== state.outage?.title) record(tone, `${what[0].toLowerCase()}${what.slice(1)}: ${title.toLowerCase()}`);
    update({ outage: { title, text: `${what}: ${text}`, tone } });
    if (tone !== "down") unfinished = null;
  } catch (error) {
    if (mine === latest) update({ outage: { title: "Not measured", text: error.message, tone: "unprotected" } });
  }
}

function hear({ kind, link, wasDown }) {
  if (kind === "RESET") update({ outage: null });
  // After a hold-off, or by restoration, light may yet come back.
  if (kind === "SESSION" && unfinished && state.outage?.tone === "down") measure(unfinished);
  if (kind !== "LINK" || link.down === Boolean(wasDown) || !hasEmulator()) return;
  unfinished = link.down ? nameOfCut(link.id) : null;
  marked = null;
  latest++;
  update({
    outage: link.down ? { title: "Measuring…", text: unfinished } : { title: `Link ${link.id} is repaired`, text: "" },
  });
  if (link.down) measure(unfinished);
}

function askForPreview() {
  clearTimeout(dwelling);
  const link = state.pointed?.link;
  if (link === undefined || isDown(link)) return;
  dwelling = setTimeout(async () => {
    const answer = await api.call("GetCutPreview", { link }).catch(() => null);
    if (state.pointed?.link === link) update({ preview: answer && { link, ...answer } });
  }, DWELL_MS);
}

function forEveryone({ sessions }) {
  if (!sessions.length) return "It carries no light.";
  const total = (part) => sessions.reduce((sum, session) => sum + session[part].length, 0);
  const exposed = sessions.filter((session) => session.exposed.length).map((session) => session.id);
  const fate = exposed.length
    ? `${number(total("exposed"))} with no spare ready (${some(exposed, 3)})`
    : "all with a spare ready";
  return `A cut hits ${count(total("hit"), "receiver")} of ${count(sessions.length, "session")}, ${fate}.`;
}

function aboutLink(id) {
  const link = state.network.links.find((one) => one.id === id);
  const status = state.links.get(id);
  const facts = [
    `Link ${id}`,
    !id.includes(link.a) && `${link.a} – ${link.b}`,
    link.km !== undefined && `${number(link.km)} km`,
    link.directed && "one way",
  ];
  const conditions = [status?.down && "cut", status?.drained && "drained", status?.waiting && "waiting to restore"];
  const click = mayChange() && hasEmulator() && `click to ${isDown(id) ? "repair" : "cut"}`;
  const title = [...facts, ...conditions, click].filter(Boolean).join(" · ");
  if (isDown(id)) return { title, text: `No light passes between ${link.a} and ${link.b}.` };
  const shown = subject();
  const foreseen = foresee(shown, id);
  const sentences = [state.preview?.link === id && forEveryone(state.preview)];
  const named = (nodes) => `Receiver${nodes.length > 1 ? "s" : ""} ${some(nodes.toSorted(byName))} of ${shown.name}`;
  if (foreseen?.dark.length) sentences.push(`${named(foreseen.dark)} would lose light.`);
  else if (foreseen?.hit.length) sentences.push(`${named(foreseen.hit)} would take the detour.`);
  return { title, text: sentences.filter(Boolean).join(" ") };
}

function aboutNode(name) {
  const node = state.network.nodes.find((one) => one.name === name);
  const facts = [
    `Node ${name}`,
    KINDS[word(node.kind)],
    node.converter && "converter",
    state.lostDevices.has(name) && "not answering",
  ];
  const requests = [...state.sessions.values()].map((session) => session.request);
  const sends = requests.filter((request) => request.source === name).length;
  const receives = requests.filter((request) => request.destinations.includes(name)).length;
  return {
    title: facts.filter(Boolean).join(" · "),
    text: `It sends ${count(sends, "session")} and receives ${number(receives)}.`,
  };
}

function hint() {
  const { pointed, draft, detail } = state;
  if (pointed) return "link" in pointed ? aboutLink(pointed.link) : aboutNode(pointed.node);
  if (draft?.plan)
    return { title: `The plan of ${draft.plan.algorithm}`, text: "Not installed. Point at a link to preview its cut." };
  if (draft) return { title: "New session", text: draft.source ? "Click its destinations." : "Click its source." };
  if (detail) return { title: detail.request.id, text: "Point at a link to preview its cut." };
  return { title: "All traffic", text: "The thicker a link, the more of its spectrum is taken." };
}

export function startCuts() {
  onEvent(hear);
  watch(["pointed", "spectrum"], askForPreview);
  watch(["pointed", "preview", "detail", "draft", "links", "connection"], () =>
    fillCard($("hint"), state.network && hint()),
  );
  watch(["outage"], () => fillCard($("outage"), state.outage));
}
