// Pan and zoom. Places move on the screen, while nodes and lines keep their size.

const MARGIN = 30;
const MOST_ZOOM = 40;
const MOST_STRETCH = 1.7; // of one axis against the other, to fill the room
const DRAG_PIXELS = 5;

export class Viewport {
  zoom = 1;
  #pan = { x: 0, y: 0 };
  #extent = { x: 1, y: 1 };
  #box = { width: 0, height: 0 };

  /** `scaled` is called when places must be worked out anew. Panning only moves the window onto them. */
  constructor(element, scaled) {
    this.element = element;
    this.scaled = scaled;
    new ResizeObserver(([{ contentRect }]) => {
      this.#box = contentRect;
      this.#moved(true);
    }).observe(element.parentElement);
    element.addEventListener("wheel", (event) => {
      event.preventDefault();
      const { left, top, width, height } = element.getBoundingClientRect();
      const about = { x: event.clientX - left - width / 2, y: event.clientY - top - height / 2 };
      this.zoomBy(Math.exp(-event.deltaY / (event.deltaMode ? 15 : 400)), about);
    });
    this.#dragWith(element);
  }

  #moved(scaled) {
    this.element.setAttribute("viewBox", `${-this.#pan.x} ${-this.#pan.y} ${this.#box.width} ${this.#box.height}`);
    if (scaled) this.scaled();
  }

  #dragWith(element) {
    let grip = null;
    element.addEventListener("pointerdown", (event) => {
      grip = { x: event.clientX, y: event.clientY, pan: this.#pan };
    });
    element.addEventListener("pointermove", (event) => {
      if (!grip || !(event.buttons & 1)) return;
      const [x, y] = [event.clientX - grip.x, event.clientY - grip.y];
      if (Math.hypot(x, y) < DRAG_PIXELS && !element.hasPointerCapture(event.pointerId)) return;
      // The capture also takes the click, so that a drag that starts on a link does not cut it.
      element.setPointerCapture(event.pointerId);
      this.#pan = { x: grip.pan.x + x, y: grip.pan.y + y };
      this.#moved(false);
    });
    addEventListener("pointerup", () => (grip = null));
  }

  hold(positions) {
    const most = (axis) => positions.reduce((high, place) => Math.max(high, place[axis]), 0);
    this.#extent = { x: most(0), y: most(1) };
    this.fit();
  }

  get #scale() {
    const room = (pixels, extent) => Math.max(pixels - 2 * MARGIN, 1) / Math.max(extent, 1e-6);
    const [x, y] = [room(this.#box.width - MARGIN, this.#extent.x), room(this.#box.height, this.#extent.y)];
    const most = Math.min(x, y) * MOST_STRETCH;
    return { x: Math.min(x, most) * this.zoom, y: Math.min(y, most) * this.zoom };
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
    this.#moved(true);
  }

  zoomBy(factor, about = { x: 0, y: 0 }) {
    const step = Math.min(Math.max(this.zoom * factor, 1), MOST_ZOOM) / this.zoom;
    this.zoom *= step;
    this.#pan = { x: about.x + (this.#pan.x - about.x) * step, y: about.y + (this.#pan.y - about.y) * step };
    if (this.zoom < 1.001) this.fit();
    else this.#moved(true);
  }

  centre({ x, y }) {
    this.#pan = { x: this.#box.width / 2 - x, y: this.#box.height / 2 - y };
    this.#moved(false);
  }

  reveal(point) {
    const inside = (at, size) => at > 10 && at < size - 10;
    const { width, height } = this.#box;
    if (!inside(point.x + this.#pan.x, width) || !inside(point.y + this.#pan.y, height)) this.centre(point);
  }
}
