// The map: nodes and links, with the selected session's light-tree on top.

import { singleClick } from "./confirm.js";
import { $, clamp, renderList, renderOptions, svg } from "./dom.js";
import { focusOfMap, frameEachSelection, isDense } from "./focus.js";
import { HEALTH_ICONS, enumName, joined } from "./format.js";
import { enableArrowKeys } from "./keyboard.js";
import { displayedSession, fibreRoles, previewCut } from "./light-tree.js";
import {
  cross, curve, describeNode, drawLegend, nameOffset, nodesWithRoomForName, outline, regeneratorMark,
} from "./shapes.js";
import { usedSlotsByLink } from "./slot-masks.js";
import { inspected, invalidate, selectLink, state, update, watch } from "./store.js";
import { Viewport } from "./viewport.js";

const MAX_INNER_NAME_LENGTH = 3;
// Nodes of a smaller radius have no room for a name inside.
const MIN_NAMED_RADIUS = 8.5;

let nodes = new Map(); // by name: {node, position, element, point}
let links = new Map(); // by id: {link, offset, element, point}
let radius = 12;
let viewport;
let actions;

const pointerHandlers = (kind, name, activate) => ({
  // Not pointerenter: when the map moves under a resting pointer, the keyboard keeps its preview.
  onpointermove: ({ pointerType }) =>
    pointerType !== "touch" && state.hovered?.[kind] !== name && update({ hovered: { [kind]: name } }),
  onpointerleave: () => state.hovered?.[kind] === name && update({ hovered: null }),
  onclick: singleClick(() => activate(name)), // a double click would select and deselect
});

/** A node or link as a button. The keyboard focus previews as hovering does. */
function mapButton(kind, name, activate, children) {
  const handlers = pointerHandlers(kind, name, activate);
  return svg(
    "g",
    {
      role: "button",
      tabindex: -1,
      [`data-${kind}`]: name,
      ...handlers,
      onfocus: handlers.onpointermove,
      onblur: handlers.onpointerleave,
      onkeydown: (event) => {
        if (event.key !== "Enter" && event.key !== " ") return;
        event.preventDefault();
        if (!event.repeat) activate(name);
      },
    },
    children,
  );
}

function build() {
  const { network } = state;
  if (!network) return;
  const paths = (...styles) => styles.map((style) => svg("path", { class: style }));
  nodes = new Map(
    network.nodes.map((node, index) => {
      const parts = [...paths("halo", "body", "ring"), svg("text", { class: "name" }, node.name)];
      const marks = [svg("g", {}, node.regenerator && regeneratorMark()), svg("g", { class: "tag" })];
      const element = mapButton("node", node.name, actions.onNode, [...parts, ...marks]);
      return [node.name, { node, position: network.positions[index], element }];
    }),
  );
  links = new Map(
    network.links.map((link, index) => {
      const element = mapButton("link", link.id, actions.onLink, paths("hit-area", "fibre", "direction"));
      return [link.id, { link, offset: network.bends[index], element }];
    }),
  );
  for (const [id, items] of Object.entries({ nodes, links })) {
    $(id).replaceChildren(...[...items.values()].map(({ element }) => element));
    $(id).firstChild?.setAttribute("tabindex", 0);
  }
  $("map").classList.toggle("dense", isDense());
  viewport.setExtent(network.positions);
  drawLegend($("legend"), network);
  renderOptions($("map-items"), [...nodes.keys(), ...links.keys()]);
}

function linkPath(id, tail, shift) {
  const { link, offset } = links.get(id);
  const [a, b] = [nodes.get(link.a).point, nodes.get(link.b).point];
  return tail === link.b ? curve(b, a, -offset, shift) : curve(a, b, offset, shift);
}

/** The distance to the nearest neighbour that four nodes in five have, on a sample. */
function typicalSpacing() {
  const points = [...nodes.values()].map(({ point }) => point);
  const nearest = points
    .filter((_, index) => index % Math.ceil(points.length / 60) === 0)
    .map((a) => Math.min(...points.map((b) => (a === b ? 1e3 : Math.hypot(a.x - b.x, a.y - b.y)))))
    .sort((a, b) => a - b);
  return nearest[Math.floor(nearest.length / 5)] ?? 1e3;
}

function layOut() {
  for (const item of nodes.values()) item.point = viewport.toPixels(item.position);
  radius = Math.round(2 * clamp(typicalSpacing() / 3, 3.5, 13)) / 2;
  const inner = radius >= MIN_NAMED_RADIUS && [...nodes.keys()].every((name) => name.length <= MAX_INNER_NAME_LENGTH);
  $("map").classList.toggle("crowded", radius < MIN_NAMED_RADIUS);
  $("map").classList.toggle("inner-names", inner);
  $("nodes").style.fontSize = inner ? `${0.88 * radius}px` : "10.5px";
  const focused = focusOfMap();
  const candidates = [...nodes.values()].filter(({ node }) => !focused || focused.nodes.has(node.name));
  const named = inner ? null : nodesWithRoomForName(candidates, radius);
  for (const item of nodes.values()) {
    const { node, element, point } = item;
    const [halo, body, ring, name, regenerator, tag] = element.children;
    const kind = enumName(node.kind);
    setIfChanged(element, "transform", `translate(${point.x.toFixed(1)} ${point.y.toFixed(1)})`);
    setIfChanged(halo, "d", outline(kind, radius + 5));
    setIfChanged(body, "d", outline(kind, radius));
    setIfChanged(ring, "d", node.converter ? outline(kind, radius + 3) : "");
    setIfChanged(name, "y", String(inner ? 0 : nameOffset(radius)));
    name.classList.toggle("no-room", !inner && !named.has(item));
    setIfChanged(regenerator, "transform", `translate(${-0.6 * radius - 6} ${-0.6 * radius - 5})`);
    setIfChanged(tag, "transform", `translate(${0.6 * radius + 5} ${-0.6 * radius - 5})`);
  }
  for (const [id, item] of links) {
    const { path, middle, alongPath } = linkPath(id);
    const [hitArea, fibre, arrow] = item.element.children;
    item.point = middle;
    hitArea.setAttribute("d", path);
    fibre.setAttribute("d", path);
    if (item.link.directed) {
      arrow.setAttribute("d", "M-4 -4L2 0L-4 4");
      arrow.setAttribute("transform", alongPath);
    }
  }
}

function setIfChanged(element, name, value) {
  if (element.getAttribute(name) !== value) element.setAttribute(name, value);
}

function drawNodes(shown, cutPreview, focused) {
  const hovered = links.get(inspected()?.link)?.link;
  const lit = cutPreview?.hops ?? [...(shown?.active ?? []), ...(shown?.standby ?? [])];
  const regenerating = new Set(lit.filter((hop) => hop.regenerated).map((hop) => hop.tail));
  for (const [name, { node, element }] of nodes) {
    const lost = state.lostDevices.has(name);
    const source = shown?.source === name;
    const health = cutPreview?.dark.includes(name) ? "down" : shown?.receivers.get(name);
    const end = hovered && (hovered.a === name || hovered.b === name);
    const classes = ["node", source && "source", health && `receiver ${health}`, lost && "lost", end && "end"];
    const roles = [source && "source", health && `receiver, ${health}`, lost && "unreachable"];
    const regenerates = regenerating.has(name) && "regenerating";
    setIfChanged(element, "class", joined(" ", ...classes, regenerates, focused?.nodes.has(name) && "in-focus"));
    setIfChanged(element, "aria-label", joined(", ", ...describeNode(node), ...roles, regenerates));
    const tag = lost ? "?" : source ? "TX" : health && (HEALTH_ICONS[health] ?? "RX");
    renderList(element.lastChild, tag ? [tag] : [], (text) => {
      const width = text.length > 1 ? 20 : 14;
      const box = { x: -7, y: -7, width, height: 14, rx: 7 };
      return svg("g", {}, svg("rect", box), svg("text", { x: width / 2 - 7 }, text));
    });
  }
}

function drawLinks(cutPreview, focused) {
  const markers = [];
  for (const [id, { element }] of links) {
    const status = state.links.get(id);
    const condition = status?.down ? "cut" : status?.drained ? "drained" : status?.waiting ? "waiting" : "";
    const [hovered, selected] = [inspected()?.link === id, state.link === id];
    const emphasis = [(hovered || selected || state.chartLink === id) && "highlighted", selected && "selected"];
    setIfChanged(element, "class", joined(" ", "link", condition, ...emphasis, focused?.links.has(id) && "in-focus"));
    setIfChanged(element, "aria-pressed", String(selected));
    setIfChanged(element, "aria-label", `Link ${id}, ${condition || "up"}`);
    if (condition || (hovered && cutPreview))
      markers.push({ id, style: condition || "previewed-cut", at: linkPath(id).atMiddle });
  }
  const symbols = { drained: "M-2.5 -4V4M2.5 -4V4", waiting: "M0 -4.5V0L3.5 2" };
  renderList($("markers"), markers, ({ id, style, at }) =>
    svg(
      "g",
      // A click on a cross selects its own link, and never another that passes below.
      { class: `marker ${style}`, transform: at, ...pointerHandlers("link", id, actions.onLink) },
      svg("circle", { r: 10 }),
      svg("path", { class: "body", d: symbols[style] ?? cross(3.8) }),
    ),
  );
}

function drawLight(shown, cutPreview) {
  const { onLink } = actions;
  const fibres = shown ? fibreRoles(shown, cutPreview).filter(({ link }) => links.has(link)) : [];
  renderList($("light"), fibres, ({ link, tail, role }) =>
    svg(
      "g",
      // Where links cross, the session's own are on top for the pointer too.
      { class: `stroke ${role}`, "data-fibre": link, "data-tail": tail, ...pointerHandlers("link", link, onLink) },
      ["glow", "body", "arrow"].map((style) => svg("path", { class: style })),
    ),
  );
  fibres.forEach(({ link, tail }, index) => {
    // The two fibres of a link lie side by side, each to the right of its direction.
    const paired = fibres.some((other) => other.link === link && other.tail !== tail);
    const { path, alongPath } = linkPath(link, tail, paired ? Math.min(4, radius / 2.5) : 0);
    const [glow, body, arrow] = $("light").children[index].children;
    setIfChanged(glow, "d", path);
    setIfChanged(body, "d", path);
    setIfChanged(arrow, "d", "M-5 -5L6 0L-5 5Z");
    const [advance, scale] = [paired ? radius * 0.7 : 0, Math.max(radius / 13, 0.65)];
    setIfChanged(arrow, "transform", `${alongPath} translate(${advance}) scale(${scale})`);
  });
}

function draw() {
  const shown = displayedSession();
  const cutPreview = previewCut(shown, inspected()?.link);
  const focused = focusOfMap();
  $("map").classList.toggle("focused", Boolean(focused));
  $("map").classList.toggle("showing-session", Boolean(shown?.active.length || shown?.nominal.length));
  $("map").classList.toggle("previewing", Boolean(cutPreview));
  drawNodes(shown, cutPreview, focused);
  drawLinks(cutPreview, focused);
  drawLight(shown, cutPreview);
}

/** The more spectrum a link has in use, the thicker it is. */
function drawLoad() {
  const used = usedSlotsByLink(state.spectrum);
  const highest = Math.max(1, ...used.values());
  for (const [id, { element }] of links)
    element.style.setProperty("--load", ((used.get(id) ?? 0) / highest).toFixed(1));
}

function focus({ element, point }) {
  viewport.reveal(point);
  element.focus({ preventScroll: true });
}

function find(event) {
  const name = $("find").value.trim();
  const matchesName = ([key]) => key.toLowerCase() === name.toLowerCase();
  const found = nodes.get(name) ?? links.get(name) ?? [...nodes, ...links].find(matchesName)?.[1];
  $("find").setCustomValidity(found || !name ? "" : `There is no node or link ${name}.`);
  $("find").reportValidity();
  event.preventDefault();
  if (!found) return;
  focus(found);
  if (found.link) selectLink(found.link.id);
  if (radius < MIN_NAMED_RADIUS && !(found.link && isDense())) {
    viewport.centre(found.point);
    viewport.zoomBy(3);
  }
}

export function startMap({ onNode, onLink }) {
  actions = { onNode, onLink };
  viewport = new Viewport($("map"), () => invalidate("view"));
  const zooms = { "+": () => viewport.zoomBy(1.5), "-": () => viewport.zoomBy(1 / 1.5), 0: () => viewport.fit() };
  $("zoom-in").onclick = zooms["="] = zooms["+"];
  $("zoom-out").onclick = zooms["-"];
  $("zoom-fit").onclick = zooms[0];
  $("map-area").onkeydown = (event) => void (event.ctrlKey || event.metaKey || zooms[event.key]?.());
  $("find").onkeydown = (event) => void (event.key === "Enter" && find(event));
  $("find").oninput = () => $("find").setCustomValidity("");
  enableArrowKeys($("nodes"), () => [...nodes.values()], focus);
  enableArrowKeys($("links"), () => [...links.values()], focus);
  watch(["network"], build);
  frameEachSelection(viewport);
  watch(["network", "view", "session", "newSession", "link"], layOut);
  watch(["network", "spectrum"], drawLoad);
  watch(["network", "view", "session", "newSession", "link", "links", "lostDevices", "hovered", "chartLink"], draw);
}
