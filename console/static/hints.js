// The card above the map: about the link or node that is pointed at or selected, and what the link's cut would do.

import * as api from "./api.js";
import { $, renderCard } from "./dom.js";
import { compareNames, count, firstFew, joined, number } from "./format.js";
import { displayedSession, previewCut } from "./light-tree.js";
import { describeNode } from "./shapes.js";
import { conditionsOf, inspected, isDown, linkById, state, update, watch } from "./store.js";

// A pointer that only passes over a link sends no request.
const HOVER_DELAY_MS = 120;
const HOW_TO_PREVIEW = "Select a link to preview its cut.";

let hoverTimer;

const linksToPreview = () => [...new Set([state.hovered?.link, state.link])].filter((link) => link && !isDown(link));

async function loadPreview(link) {
  const answer = await api.call("GetCutPreview", { link }).catch(() => null);
  const previews = new Map([...state.previews, [link, answer]]);
  update({ previews: new Map(linksToPreview().map((one) => [one, previews.get(one)])) });
}

function requestPreviews() {
  clearTimeout(hoverTimer);
  hoverTimer = setTimeout(() => linksToPreview().forEach(loadPreview), HOVER_DELAY_MS);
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
  const link = linkById(id);
  const properties = [
    `Link ${id}`,
    !id.includes(link.a) && `${link.a} – ${link.b}`,
    link.km !== undefined && `${number(link.km)} km`,
    state.network.modes.length > 0 && link.gsnr_db !== undefined && `GSNR ${number(link.gsnr_db, 1)} dB`,
    link.directed && "one way",
  ];
  const title = joined(" · ", ...properties, ...conditionsOf(id));
  if (isDown(id)) return { title, text: `No light passes between ${link.a} and ${link.b}.` };
  const shown = displayedSession();
  const cutPreview = previewCut(shown, id);
  const sentences = [state.previews.get(id) && impactOnAllSessions(state.previews.get(id))];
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
  const lost = state.lostDevices.has(name) && `The ${state.lostDevices.get(name)}.`;
  return { title, text: joined(" ", lost, `It sends ${count(sends, "session")} and receives ${number(receives)}.`) };
}

function hint() {
  const { newSession, session } = state;
  const item = inspected();
  if (item) return "link" in item ? aboutLink(item.link) : aboutNode(item.node);
  const { plan, source } = newSession ?? {};
  if (plan) return { title: `The plan of ${plan.algorithm}`, text: `Not installed. ${HOW_TO_PREVIEW}` };
  if (newSession) return { title: "New session", text: source ? "Select its destinations." : "Select its source." };
  if (session) return { title: session.request.id, text: HOW_TO_PREVIEW };
  return { title: "All traffic", text: "The thicker a link, the more of its spectrum is in use." };
}

export function startHints() {
  watch(["hovered", "link", "spectrum"], requestPreviews);
  watch(["hovered", "link", "previews", "session", "newSession", "links", "lostDevices", "connection"], () =>
    renderCard($("hint"), state.network && hint()),
  );
}
