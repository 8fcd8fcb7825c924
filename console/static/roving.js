// A group of places on the map is one tab stop, within which keys move the focus.

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const PAGES = { PageUp: -1, PageDown: 1 };

/** The nearest place in a direction, where a step sideways counts double. */
function towards(here, places, [dx, dy]) {
  let [best, least] = [here, Infinity];
  for (const place of places) {
    const [x, y] = [place.point.x - here.point.x, place.point.y - here.point.y];
    const [ahead, aside] = [x * dx + y * dy, Math.abs(x * dy - y * dx)];
    if (ahead > 0.5 && ahead + 2 * aside < least) [best, least] = [place, ahead + 2 * aside];
  }
  return best;
}

/** Arrows go by direction. Page Up and Page Down go in file order, which reaches every place. */
export function rove(group, getPlaces, focus) {
  // On the group itself, a listener for focus would make Chromium treat it as a tab stop.
  document.addEventListener("focusin", ({ target }) => {
    if (target.parentNode !== group) return;
    group.querySelector('[tabindex="0"]').setAttribute("tabindex", -1);
    target.setAttribute("tabindex", 0);
  });
  group.addEventListener("keydown", (event) => {
    const places = getPlaces();
    const at = places.findIndex(({ element }) => element === event.target);
    if (event.key in ARROWS) focus(towards(places[at], places, ARROWS[event.key]));
    else if (event.key in PAGES) focus(places.at((at + PAGES[event.key]) % places.length));
    else return;
    event.preventDefault();
  });
}
