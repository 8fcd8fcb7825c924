// The card above the map: about the link or node under the pointer, and what the link's cut would do.

import * as api from "./api.js";
import { $, renderCard } from "./dom.js";
import { compareNames, count, firstFew, joined, number } from "./format.js";
import { displayedSession, previewCut } from "./light-tree.js";
import { describeNode } from "./shapes.js";
import { canEdit, hasEmulator, isDown, state, update, watch } from "./store.js";

// A pointer that only passes over a link sends no request.
const HOVER_DELAY_MS = 120;
const HOW_TO_PREVIEW = "Point at a link to preview its cut.";

let hoverTimer;

function requestPreview() {
  clearTimeout(hoverTimer);
  const link = state.hovered?.link;
  if (link === undefined || isDown(link)) return;
  hoverTimer = setTimeout(async () => {
    const answer = await api.call("GetCutPreview", { link }).catch(() => null);
    if (state.hovered?.link === link) update({ preview: answer && { link, ...answer } });
  }, HOVER_DELAY_MS);
}

function impactOnAllSessions({ sessions }) {
  if (!sessions.length) return "It carries no light.";
  const total = (part) => sessions.reduce((sum, session) => sum + session[part].length, 0);
  const exposed = sessions.filter((session) => session.exposed.length).map((session) => session.id);
  const protection = exposed.length
    ? `${number(total("exposed"))} unprotected (${firstFew(exposed, 3)})`
    : "all protected";
  return `A cut affects ${count(total("hit"), "receiver")} of ${count(sessions.length, "session")}, ${protection}.`;
}

function aboutLink(id) {
  const link = state.network.links.find((candidate) => candidate.id === id);
  const status = state.links.get(id);
  const properties = [
    `Link ${id}`,
    !id.includes(link.a) && `${link.a} – ${link.b}`,
    link.km !== undefined && `${number(link.km)} km`,
    state.network.modes.length > 0 && link.gsnr_db !== undefined && `GSNR ${number(link.gsnr_db, 1)} dB`,
    link.directed && "one way",
  ];
  const conditions = [status?.down && "cut", status?.drained && "drained", status?.waiting && "waiting to restore"];
  const click = canEdit() && hasEmulator() && `click to ${isDown(id) ? "repair" : "cut"}`;
  const title = joined(" · ", ...properties, ...conditions, click);
  if (isDown(id)) return { title, text: `No light passes between ${link.a} and ${link.b}.` };
  const shown = displayedSession();
  const cutPreview = previewCut(shown, id);
  const sentences = [state.preview?.link === id && impactOnAllSessions(state.preview)];
  const receivers = (nodes) =>
    `Receiver${nodes.length > 1 ? "s" : ""} ${firstFew(nodes.toSorted(compareNames))} of ${shown.name}`;
  if (cutPreview?.dark.length) sentences.push(`${receivers(cutPreview.dark)} would lose light.`);
  else if (cutPreview?.affected.length) sentences.push(`${receivers(cutPreview.affected)} would switch to protection.`);
  return { title, text: joined(" ", ...sentences) };
}

function aboutNode(name) {
  const node = state.network.nodes.find((candidate) => candidate.name === name);
  const title = joined(" · ", ...describeNode(node), state.lostDevices.has(name) && "unreachable");
  const requests = [...state.sessions.values()].map((session) => session.request);
  const sends = requests.filter((request) => request.source === name).length;
  const receives = requests.filter((request) => request.destinations.includes(name)).length;
  return { title, text: `It sends ${count(sends, "session")} and receives ${number(receives)}.` };
}

function hint() {
  const { hovered, newSession, session } = state;
  if (hovered) return "link" in hovered ? aboutLink(hovered.link) : aboutNode(hovered.node);
  const { plan, source } = newSession ?? {};
  if (plan) return { title: `The plan of ${plan.algorithm}`, text: `Not installed. ${HOW_TO_PREVIEW}` };
  if (newSession) return { title: "New session", text: source ? "Click its destinations." : "Click its source." };
  if (session) return { title: session.request.id, text: HOW_TO_PREVIEW };
  return { title: "All traffic", text: "The thicker a link, the more of its spectrum is in use." };
}

export function startHints() {
  watch(["hovered", "spectrum"], requestPreview);
  watch(["hovered", "preview", "session", "newSession", "links", "connection"], () =>
    renderCard($("hint"), state.network && hint()),
  );
}
