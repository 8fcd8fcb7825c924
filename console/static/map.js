// The map: nodes and links, with the picked session's light on top.

import { $, fill, fillOptions, svg } from "./dom.js";
import { rove } from "./roving.js";
import { foresee, strokes, subject } from "./scene.js";
import { KINDS, cross, curve, drawLegend, nameDrop, outline, roomForNames } from "./shapes.js";
import { takenByLink } from "./slots.js";
import { state, touch, update, watch } from "./store.js";
import { Viewport } from "./viewport.js";
import { SIGNS, word } from "./words.js";

const LONGEST_INNER_NAME = 3;
// Nodes of a smaller radius have no room for a name inside.
const SMALLEST_NAMED_RADIUS = 8.5;
// With more links, they are drawn fainter and are harder to hit, and nothing is animated.
const MOST_SPARSE_LINKS = 120;

let nodes = new Map(); // by name: {node, position, element, point}
let links = new Map(); // by id: {link, bend, element, point}
let radius = 12;
let viewport;
let actions;

const pointing = (kind, name, act) => ({
  // Not on entering: when the map moves under a resting pointer, the keyboard keeps its preview.
  onpointermove: () => state.pointed?.[kind] !== name && update({ pointed: { [kind]: name } }),
  onpointerleave: () => state.pointed?.[kind] === name && update({ pointed: null }),
  onclick: (event) => event.detail < 2 && act(name), // a double click would cut and repair
});

/** Pointing and keyboard focus preview alike. */
function control(kind, name, act, children) {
  const handlers = pointing(kind, name, act);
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
        if (!event.repeat) act(name);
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
    network.nodes.map((node, place) => {
      const parts = [...paths("halo", "body", "ring"), svg("text", { class: "name" }, node.name)];
      const element = control("node", node.name, actions.onNode, [...parts, svg("g", { class: "tag" })]);
      return [node.name, { node, position: network.positions[place], element }];
    }),
  );
  links = new Map(
    network.links.map((link, place) => {
      const element = control("link", link.id, actions.onLink, paths("reach", "fibre", "way"));
      return [link.id, { link, bend: network.bends[place], element }];
    }),
  );
  for (const [id, places] of [
    ["nodes", nodes],
    ["links", links],
  ]) {
    $(id).replaceChildren(...[...places.values()].map(({ element }) => element));
    $(id).firstChild?.setAttribute("tabindex", 0);
  }
  $("map").classList.toggle("dense", links.size > MOST_SPARSE_LINKS);
  viewport.hold(network.positions);
  drawLegend($("legend"), network);
  fillOptions($("places"), [...nodes.keys(), ...links.keys()]);
}

function way(id, tail, shift) {
  const { link, bend } = links.get(id);
  const [a, b] = [nodes.get(link.a).point, nodes.get(link.b).point];
  return tail === link.b ? curve(b, a, -bend, shift) : curve(a, b, bend, shift);
}

/** The distance to the nearest neighbour that four nodes in five have, on a sample. */
function usualSpacing() {
  const points = [...nodes.values()].map(({ point }) => point);
  const nearest = points
    .filter((_, place) => place % Math.ceil(points.length / 60) === 0)
    .map((one) =>
      Math.min(...points.map((other) => (other === one ? 1e3 : Math.hypot(one.x - other.x, one.y - other.y)))),
    )
    .sort((a, b) => a - b);
  return nearest[Math.floor(nearest.length / 5)] ?? 1e3;
}

function place() {
  for (const one of nodes.values()) one.point = viewport.toPixels(one.position);
  radius = Math.round(2 * Math.min(Math.max(usualSpacing() / 3, 3.5), 13)) / 2;
  const inner = radius >= SMALLEST_NAMED_RADIUS && [...nodes.keys()].every((name) => name.length <= LONGEST_INNER_NAME);
  $("map").classList.toggle("crowded", radius < SMALLEST_NAMED_RADIUS);
  $("map").classList.toggle("inner-names", inner);
  $("nodes").style.fontSize = inner ? `${0.88 * radius}px` : "10.5px";
  const named = inner ? null : roomForNames([...nodes.values()], radius);
  for (const one of nodes.values()) {
    const { node, element, point } = one;
    const [halo, body, ring, name, tag] = element.children;
    const kind = word(node.kind);
    set(element, "transform", `translate(${point.x.toFixed(1)} ${point.y.toFixed(1)})`);
    set(halo, "d", outline(kind, radius + 5));
    set(body, "d", outline(kind, radius));
    set(ring, "d", node.converter ? outline(kind, radius + 3) : "");
    set(name, "y", String(inner ? 0 : nameDrop(radius)));
    name.classList.toggle("cramped", !inner && !named.has(one));
    set(tag, "transform", `translate(${0.6 * radius + 5} ${-0.6 * radius - 5})`);
  }
  for (const [id, one] of links) {
    const { path, middle, along } = way(id);
    const [reach, fibre, arrow] = one.element.children;
    one.point = middle;
    reach.setAttribute("d", path);
    fibre.setAttribute("d", path);
    if (one.link.directed) {
      arrow.setAttribute("d", "M-4 -4L2 0L-4 4");
      arrow.setAttribute("transform", along);
    }
  }
}

function set(element, name, value) {
  if (element.getAttribute(name) !== value) element.setAttribute(name, value);
}

const classes = (...names) => names.filter(Boolean).join(" ");

function drawNodes(shown, foreseen) {
  const pointed = links.get(state.pointed?.link)?.link;
  for (const [name, { node, element }] of nodes) {
    const lost = state.lostDevices.has(name);
    const source = shown?.source === name;
    const health = foreseen?.dark.includes(name) ? "down" : shown?.receivers.get(name);
    const end = pointed && (pointed.a === name || pointed.b === name);
    set(
      element,
      "class",
      classes("node", source && "source", health && `receiver ${health}`, lost && "lost", end && "end"),
    );
    const words = [`Node ${name}`, KINDS[word(node.kind)], node.converter && "converter", source && "source"];
    set(
      element,
      "aria-label",
      [...words, health && `receiver, ${health}`, lost && "not answering"].filter(Boolean).join(", "),
    );
    const tag = lost ? "?" : source ? "TX" : health && (SIGNS[health] ?? "RX");
    fill(element.lastChild, tag ? [tag] : [], (text) => {
      const width = text.length > 1 ? 20 : 14;
      const box = { x: -7, y: -7, width, height: 14, rx: 7 };
      return svg("g", {}, svg("rect", box), svg("text", { x: width / 2 - 7 }, text));
    });
  }
}

function drawLinks(foreseen) {
  const marks = [];
  for (const [id, { element }] of links) {
    const status = state.links.get(id);
    const condition = status?.down ? "cut" : status?.drained ? "drained" : status?.waiting ? "waiting" : "";
    const pointed = state.pointed?.link === id;
    set(element, "class", classes("link", condition, (pointed || state.fibre === id) && "pointed"));
    set(element, "aria-label", `Link ${id}, ${condition || "up"}`);
    if (condition || (pointed && foreseen)) marks.push({ id, style: condition || "would-cut", at: way(id).atMiddle });
  }
  const symbols = { drained: "M-2.5 -4V4M2.5 -4V4", waiting: "M0 -4.5V0L3.5 2" };
  fill($("marks"), marks, ({ id, style, at }) =>
    svg(
      "g",
      // A click on a cross repairs its own link, and never cuts another that passes below.
      { class: `mark ${style}`, transform: at, ...pointing("link", id, actions.onLink) },
      svg("circle", { r: 10 }),
      svg("path", { class: "body", d: symbols[style] ?? cross(3.8) }),
    ),
  );
}

function drawLight(shown, foreseen) {
  const all = shown ? strokes(shown, foreseen).filter(({ link }) => links.has(link)) : [];
  fill($("light"), all, ({ link, tail, role }) =>
    svg(
      "g",
      { class: `stroke ${role}`, "data-fibre": link, "data-tail": tail },
      ["glow", "body", "arrow"].map((style) => svg("path", { class: style })),
    ),
  );
  all.forEach(({ link, tail }, place) => {
    // The two fibres of a link lie side by side, each to the right of its way.
    const paired = all.some((other) => other.link === link && other.tail !== tail);
    const { path, along } = way(link, tail, paired ? Math.min(4, radius / 2.5) : 0);
    const [glow, body, arrow] = $("light").children[place].children;
    set(glow, "d", path);
    set(body, "d", path);
    set(arrow, "d", "M-5 -5L6 0L-5 5Z");
    set(arrow, "transform", `${along} translate(${paired ? radius * 0.7 : 0}) scale(${Math.max(radius / 13, 0.65)})`);
  });
}

function draw() {
  const shown = subject();
  const foreseen = foresee(shown, state.pointed?.link);
  $("map").classList.toggle("focused", Boolean(shown?.active.length));
  $("map").classList.toggle("foreseeing", Boolean(foreseen));
  drawNodes(shown, foreseen);
  drawLinks(foreseen);
  drawLight(shown, foreseen);
}

/** The more spectrum a link has in use, the thicker it is. */
function drawLoad() {
  const taken = takenByLink(state.spectrum);
  const most = Math.max(1, ...taken.values());
  for (const [id, { element }] of links) element.style.setProperty("--load", ((taken.get(id) ?? 0) / most).toFixed(1));
}

function focus({ element, point }) {
  viewport.reveal(point);
  element.focus({ preventScroll: true });
}

function find(event) {
  const name = $("find").value.trim();
  const lower = ([key]) => key.toLowerCase() === name.toLowerCase();
  const found = nodes.get(name) ?? links.get(name) ?? [...nodes, ...links].find(lower)?.[1];
  $("find").setCustomValidity(found || !name ? "" : `There is no node or link ${name}.`);
  $("find").reportValidity();
  event.preventDefault();
  if (!found) return;
  focus(found);
  if (radius < SMALLEST_NAMED_RADIUS) {
    viewport.centre(found.point);
    viewport.zoomBy(3);
  }
}

export function startMap({ onNode, onLink }) {
  actions = { onNode, onLink };
  viewport = new Viewport($("map"), () => touch("view"));
  const zooms = { "+": () => viewport.zoomBy(1.5), "-": () => viewport.zoomBy(1 / 1.5), 0: () => viewport.fit() };
  $("zoom-in").onclick = zooms["="] = zooms["+"];
  $("zoom-out").onclick = zooms["-"];
  $("zoom-fit").onclick = zooms[0];
  $("canvas").onkeydown = (event) => void (event.ctrlKey || event.metaKey || zooms[event.key]?.());
  $("find").onkeydown = (event) => void (event.key === "Enter" && find(event));
  $("find").oninput = () => $("find").setCustomValidity("");
  rove($("nodes"), () => [...nodes.values()], focus);
  rove($("links"), () => [...links.values()], focus);
  watch(["network"], build);
  watch(["network", "view"], place);
  watch(["network", "spectrum"], drawLoad);
  watch(["network", "view", "detail", "draft", "links", "lostDevices", "pointed", "fibre"], draw);
}
