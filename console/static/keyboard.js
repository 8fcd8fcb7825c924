// Keyboard navigation. A list, or a group of items on the map, is one tab stop (a roving tabindex).

import { clamp } from "./dom.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const PAGES = { PageUp: -1, PageDown: 1 };

/** The nearest item in a direction, where a step sideways counts double. */
function nearestTowards(current, items, [dx, dy]) {
  let [best, bestDistance] = [current, Infinity];
  for (const item of items) {
    const [x, y] = [item.point.x - current.point.x, item.point.y - current.point.y];
    const [ahead, sideways] = [x * dx + y * dy, Math.abs(x * dy - y * dx)];
    if (ahead > 0.5 && ahead + 2 * sideways < bestDistance) [best, bestDistance] = [item, ahead + 2 * sideways];
  }
  return best;
}

/** Arrows go by direction. Page Up and Page Down go in file order, which reaches every item. */
export function enableArrowKeys(group, getItems, focus) {
  // On the group itself, a listener for focus would make Chromium treat it as a tab stop.
  document.addEventListener("focusin", ({ target }) => {
    if (target.parentNode !== group) return;
    group.querySelector('[tabindex="0"]').setAttribute("tabindex", -1);
    target.setAttribute("tabindex", 0);
  });
  group.addEventListener("keydown", (event) => {
    const items = getItems();
    const index = items.findIndex(({ element }) => element === event.target);
    if (event.key in ARROWS) focus(nearestTowards(items[index], items, ARROWS[event.key]));
    else if (event.key in PAGES) focus(items.at((index + PAGES[event.key]) % items.length));
    else return;
    event.preventDefault();
  });
}

/** The index to which a key moves in a list, if it does. `steps` has the distance for each key but Home and End. */
export function indexAfterKey(event, index, length, steps) {
  const step = { ...steps, Home: -Infinity, End: Infinity }[event.key];
  if (step === undefined || !length) return null;
  event.preventDefault();
  return clamp(index + step, 0, length - 1);
}
