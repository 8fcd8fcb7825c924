// Pan and zoom. Positions move on the screen, while nodes and lines keep their size.

import { clamp } from "./dom.js";

const MARGIN = 30;
const MAX_ZOOM = 40;
const MAX_STRETCH = 1.7; // of one axis against the other, to fill the panel
const MAX_FRAMING_ZOOM = 4;
const DRAG_PIXELS = 5;

export class Viewport {
  zoom = 1;
  #pan = { x: 0, y: 0 };
  #extent = { x: 1, y: 1 };
  #box = { width: 0, height: 0 };

  /** `rescaled` is called when pixel positions must be recomputed. Panning only moves the viewBox. */
  constructor(element, rescaled) {
    this.element = element;
    this.rescaled = rescaled;
    new ResizeObserver(([{ contentRect }]) => {
      this.#box = contentRect;
      this.#applyView(true);
    }).observe(element.parentElement);
    element.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoomBy(Math.exp(-event.deltaY / (event.deltaMode ? 15 : 400)), this.#fromCentre(event));
    });
    this.#enableDragging(element);
    this.#enablePinching(element);
  }

  #fromCentre({ clientX, clientY }) {
    const { left, top, width, height } = this.element.getBoundingClientRect();
    return { x: clientX - left - width / 2, y: clientY - top - height / 2 };
  }

  #enablePinching(element) {
    let before = null;
    const pinch = ({ touches }) => {
      if (touches.length !== 2) return (before = null);
      const [a, b] = [...touches].map((touch) => this.#fromCentre(touch));
      const distance = Math.hypot(a.x - b.x, a.y - b.y);
      if (before) this.zoomBy(distance / before, { x: (a.x + b.x) / 2, y: (a.y + b.y) / 2 });
      before = distance;
    };
    for (const type of ["touchstart", "touchmove", "touchend"]) element.addEventListener(type, pinch, { passive: true });
  }

  #applyView(rescaled) {
    this.element.setAttribute("viewBox", `${-this.#pan.x} ${-this.#pan.y} ${this.#box.width} ${this.#box.height}`);
    if (rescaled) this.rescaled();
  }

  #enableDragging(element) {
    let dragStart = null;
    element.addEventListener("pointerdown", (event) => {
      // A second finger ends the drag, and pinches.
      dragStart = event.isPrimary ? { x: event.clientX, y: event.clientY, pan: this.#pan } : null;
    });
    element.addEventListener("pointermove", (event) => {
      if (!dragStart || !(event.buttons & 1)) return;
      const [x, y] = [event.clientX - dragStart.x, event.clientY - dragStart.y];
      if (Math.hypot(x, y) < DRAG_PIXELS && !element.hasPointerCapture(event.pointerId)) return;
      // The capture also takes the click, so that a drag that starts on a link does not select it.
      element.setPointerCapture(event.pointerId);
      this.#pan = { x: dragStart.pan.x + x, y: dragStart.pan.y + y };
      this.#applyView(false);
    });
    addEventListener("pointerup", () => (dragStart = null));
  }

  setExtent(positions) {
    const highest = (axis) => positions.reduce((high, position) => Math.max(high, position[axis]), 0);
    this.#extent = { x: highest(0), y: highest(1) };
    this.fit();
  }

  get #scale() {
    const pixelsPerUnit = (pixels, extent) => Math.max(pixels - 2 * MARGIN, 1) / Math.max(extent, 1e-6);
    const [x, y] = [
      pixelsPerUnit(this.#box.width - MARGIN, this.#extent.x),
      pixelsPerUnit(this.#box.height, this.#extent.y),
    ];
    const highest = Math.min(x, y) * MAX_STRETCH;
    return { x: Math.min(x, highest) * this.zoom, y: Math.min(y, highest) * this.zoom };
  }

  toPixels([x, y]) {
    const scale = this.#scale;
    return {
      x: this.#box.width / 2 + (x - this.#extent.x / 2) * scale.x,
      y: this.#box.height / 2 - (y - this.#extent.y / 2) * scale.y,
    };
  }

  fit() {
    this.zoom = 1;
    this.#pan = { x: 0, y: 0 };
    this.#applyView(true);
  }

  zoomBy(factor, about = { x: 0, y: 0 }) {
    const step = clamp(this.zoom * factor, 1, MAX_ZOOM) / this.zoom;
    this.zoom *= step;
    this.#pan = { x: about.x + (this.#pan.x - about.x) * step, y: about.y + (this.#pan.y - about.y) * step };
    if (this.zoom < 1.001) this.fit();
    else this.#applyView(true);
  }

  /** Zoom and pan so that these positions fill the view. */
  frame(positions) {
    this.zoom = 1;
    const [x, y] = [0, 1].map((axis) => {
      const values = positions.map((position) => position[axis]);
      const [low, high] = [Math.min(...values), Math.max(...values)];
      return { middle: (low + high) / 2, size: high - low };
    });
    const [scale, { width, height }] = [this.#scale, this.#box];
    const fitting = Math.min((width - 3 * MARGIN) / (x.size * scale.x), (height - 2 * MARGIN) / (y.size * scale.y));
    this.zoom = clamp(fitting || 1, 1, MAX_FRAMING_ZOOM);
    // The view stays on the network, even if that leaves the positions off its centre.
    const middle = this.toPixels([x.middle, y.middle]);
    const shift = (at, size, extent, margin) => {
      const most = Math.max((extent * this.zoom - size) / 2 + margin, 0);
      return clamp(size / 2 - at, -most, most);
    };
    this.#pan = {
      x: shift(middle.x, width, this.#extent.x * scale.x, 1.5 * MARGIN),
      y: shift(middle.y, height, this.#extent.y * scale.y, MARGIN),
    };
    this.#applyView(true);
  }

  centre({ x, y }) {
    this.#pan = { x: this.#box.width / 2 - x, y: this.#box.height / 2 - y };
    this.#applyView(false);
  }

  reveal(point) {
    const inside = (at, size) => at > 10 && at < size - 10;
    const { width, height } = this.#box;
    if (!inside(point.x + this.#pan.x, width) || !inside(point.y + this.#pan.y, height)) this.centre(point);
  }
}
