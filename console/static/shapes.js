// The map's geometry and symbols.

import { fill, html, svg } from "./dom.js";
import { word } from "./words.js";

const LANE_PIXELS = 16;
const LETTER_PIXELS = 6;

export const KINDS = { mc: "splitter", dac: "drop and continue", doc: "drop or continue" };

/** The outline of a node of this kind. */
export function outline(kind, r) {
  if (kind === "dac") return `M${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0Z`;
  const half = kind === "mc" ? 1.32 * r : 0.9 * r;
  return kind === "mc" ? `M0 ${-half}L${half} 0L0 ${half}L${-half} 0Z` : `M${-half} ${-half}H${half}V${half}H${-half}Z`;
}

/** The places whose name fits below them, clear of every node and of the names before it. */
export function roomForNames(places, radius) {
  const boxes = places.map(({ point: { x, y } }) => ({ x, y, across: radius, up: radius }));
  return new Set(
    places.filter(({ node, point }) => {
      const box = { x: point.x, y: point.y + nameDrop(radius), across: (LETTER_PIXELS * node.name.length) / 2, up: 5 };
      const hits = (other) =>
        Math.abs(other.x - box.x) < other.across + box.across && Math.abs(other.y - box.y) < other.up + box.up;
      return !boxes.some(hits) && boxes.push(box);
    }),
  );
}

export const nameDrop = (radius) => 1.3 * radius + 8;

export const cross = (r) => `M${-r} ${-r}L${r} ${r}M${-r} ${r}L${r} ${-r}`;

/** The way from one point to another, bowed `bend` lanes to the left and shifted `shift` pixels to the right. */
export function curve(from, to, bend, shift = 0) {
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const length = Math.hypot(dx, dy) || 1;
  const aside = ({ x, y }, by) => ({ x: x - (dy / length) * by, y: y + (dx / length) * by });
  const half = { x: from.x + dx / 2, y: from.y + dy / 2 };
  const [start, end] = [aside(from, shift), aside(to, shift)];
  const [control, middle] = [2, 1].map((times) => aside(half, shift - times * bend * LANE_PIXELS));
  const at = ({ x, y }) => `${x.toFixed(1)} ${y.toFixed(1)}`;
  return {
    middle,
    path: `M${at(start)}Q${at(control)} ${at(end)}`,
    atMiddle: `translate(${at(middle)})`,
    along: `translate(${at(middle)}) rotate(${(Math.atan2(dy, dx) * 180) / Math.PI})`,
  };
}

/** Only what this network has is explained. */
export function drawLegend(list, network) {
  const kinds = Object.keys(KINDS).filter((kind) => network.nodes.some((node) => word(node.kind) === kind));
  const entries = [
    ...kinds.map((kind) => [KINDS[kind], "node", [outline(kind, 5)]]),
    ...(network.nodes.some((node) => node.converter)
      ? [["converter", "node", [outline("dac", 7), outline("dac", 4)]]]
      : []),
    ...["working", "spare", "detour", "idle"].map((role) => [role, `stroke ${role}`, ["M-11 0H11"]]),
    ["cut", "mark cut", [cross(4)]],
  ];
  fill(list, entries, ([text, style, paths]) => {
    const half = style.startsWith("stroke") ? 12 : 8;
    const symbol = svg(
      "g",
      { class: style },
      paths.map((d) => svg("path", { d, class: "body" })),
    );
    const box = { viewBox: `${-half} -8 ${2 * half} 16`, width: 2 * half, height: 16, "aria-hidden": "true" };
    return html("li", {}, svg("svg", box, symbol), text);
  });
}
