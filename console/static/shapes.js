// The map's geometry and symbols.

import { html, renderList, svg } from "./dom.js";
import { enumName } from "./format.js";

const PARALLEL_LINK_PIXELS = 16;
const LETTER_PIXELS = 6;

const ROLE_NAMES = {
  working: "working", spare: "spare", standby: "1+1 standby", preview: "after the cut", idle: "idle",
};

const KIND_NAMES = { mc: "splitter", dac: "drop and continue", doc: "drop or continue" };

/** The phrases that describe a node. Some may be false. */
export function describeNode({ name, kind, converter, regenerator }) {
  return [`Node ${name}`, KIND_NAMES[enumName(kind)], converter && "converter", regenerator && "regenerator"];
}

/** The mark of a node that can regenerate. */
export const regeneratorMark = () =>
  svg("g", { class: "regenerator" }, svg("rect", { x: -7.5, y: -5.5, width: 15, height: 11 }), svg("text", {}, "3R"));

/** The outline of a node of this kind. */
export function outline(kind, r) {
  if (kind === "dac") return `M${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0Z`;
  const half = kind === "mc" ? 1.32 * r : 0.9 * r;
  return kind === "mc" ? `M0 ${-half}L${half} 0L0 ${half}L${-half} 0Z` : `M${-half} ${-half}H${half}V${half}H${-half}Z`;
}

/** The nodes whose name fits below them, clear of every node and of the names before it. */
export function nodesWithRoomForName(nodes, radius) {
  const boxes = nodes.map(({ point: { x, y } }) => ({ x, y, halfWidth: radius, halfHeight: radius }));
  return new Set(
    nodes.filter(({ node, point }) => {
      const halfWidth = (LETTER_PIXELS * node.name.length) / 2;
      const box = { x: point.x, y: point.y + nameOffset(radius), halfWidth, halfHeight: 5 };
      const overlaps = (other) =>
        Math.abs(other.x - box.x) < other.halfWidth + box.halfWidth &&
        Math.abs(other.y - box.y) < other.halfHeight + box.halfHeight;
      return !boxes.some(overlaps) && boxes.push(box);
    }),
  );
}

export const nameOffset = (radius) => 1.3 * radius + 8;

export const cross = (r) => `M${-r} ${-r}L${r} ${r}M${-r} ${r}L${r} ${-r}`;

/** The path between two points, curved left by a parallel link's `offset`, and shifted `shift` pixels right. */
export function curve(from, to, offset, shift = 0) {
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const length = Math.hypot(dx, dy) || 1;
  const sideways = ({ x, y }, by) => ({ x: x - (dy / length) * by, y: y + (dx / length) * by });
  const half = { x: from.x + dx / 2, y: from.y + dy / 2 };
  const [start, end] = [sideways(from, shift), sideways(to, shift)];
  const [control, middle] = [2, 1].map((times) => sideways(half, shift - times * offset * PARALLEL_LINK_PIXELS));
  const at = ({ x, y }) => `${x.toFixed(1)} ${y.toFixed(1)}`;
  return {
    middle,
    path: `M${at(start)}Q${at(control)} ${at(end)}`,
    atMiddle: `translate(${at(middle)})`,
    alongPath: `translate(${at(middle)}) rotate(${(Math.atan2(dy, dx) * 180) / Math.PI})`,
  };
}

/** The legend lists only the kinds of node that this network has. */
export function drawLegend(list, network) {
  const kinds = Object.keys(KIND_NAMES).filter((kind) => network.nodes.some((node) => enumName(node.kind) === kind));
  const entries = [
    ...kinds.map((kind) => [KIND_NAMES[kind], "node", [outline(kind, 5)]]),
    ...(network.nodes.some((node) => node.converter)
      ? [["converter", "node", [outline("dac", 7), outline("dac", 4)]]]
      : []),
    ...(network.nodes.some((node) => node.regenerator) ? [["regenerator", "node", null]] : []),
    ...Object.entries(ROLE_NAMES).map(([role, name]) => [name, `stroke ${role}`, ["M-11 0H11"]]),
    ["cut", "marker cut", [cross(4)]],
  ];
  renderList(list, entries, ([text, style, paths]) => {
    const half = style.startsWith("stroke") ? 12 : 8;
    const symbol = svg("g", { class: style }, paths?.map((d) => svg("path", { d, class: "body" })) ?? regeneratorMark());
    const box = { viewBox: `${-half} -8 ${2 * half} 16`, width: 2 * half, height: 16, "aria-hidden": "true" };
    return html("li", {}, svg("svg", box, symbol), text);
  });
}
