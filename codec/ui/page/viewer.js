// The canvas: which part of the picture it shows, and drawing that once a frame at most.

import { button, canvas, element } from "./dom.js";

/** @import { Layer, View } from "./layer.js" */
/** @import { Box, Point } from "./messages.js" */
/** @typedef {(context: CanvasRenderingContext2D, view: View) => void} Scene */

const MOST_ZOOM = 64;
const MARGIN = 24; // around a picture that fits the window
const LEAST_IN_VIEW = 64;
const CHECK = 8;

/** Its lengths are in CSS pixels. `zoom` is in the screen's own, so that 100% is sharp. */
export class Viewer {
  canvas = canvas("canvas");
  /** @type {Layer | null} */
  original = null;
  /** @type {Scene} */
  scene = () => {};
  /** Told of each change of zoom or position. */
  onmove = () => {};
  scale = 1;
  #x = 0;
  #y = 0;
  #size = [0, 0];
  #isFitted = true;
  #isPeeking = false;
  #isDue = false;
  #context = /** @type {CanvasRenderingContext2D} */ (this.canvas.getContext("2d"));
  #checks = checkerboard(this.#context);

  constructor() {
    new ResizeObserver(() => this.#resize()).observe(this.canvas);
    button("zoom-in").onclick = () => this.step(1);
    button("zoom-out").onclick = () => this.step(-1);
    button("zoom").onclick = () => this.zoomTo(1);
    button("fit").onclick = () => this.fit();
  }

  /** @param {Layer} original */
  show(original) {
    this.original?.close();
    this.original = original;
    this.#isFitted = true;
    this.#resize();
  }

  get zoom() {
    return this.scale * devicePixelRatio;
  }

  /** @returns {Point} */
  get middle() {
    return [this.#size[0] / 2, this.#size[1] / 2];
  }

  get #pictureSize() {
    return this.original?.box.slice(2) ?? [1, 1];
  }

  get #fittingZoom() {
    const ratios = this.#size.map(
      (side, axis) => Math.max(side - 2 * MARGIN, 1) / this.#pictureSize[axis],
    );
    return Math.min(Math.min(...ratios) * devicePixelRatio, MOST_ZOOM);
  }

  fit() {
    const [width, height] = this.#pictureSize;
    this.scale = this.#fittingZoom / devicePixelRatio;
    this.#x = this.middle[0] - (width * this.scale) / 2;
    this.#y = this.middle[1] - (height * this.scale) / 2;
    this.pan(0, 0);
    this.#isFitted = true;
  }

  /**
   * To the next power of two.
   * @param {1 | -1} direction
   */
  step(direction) {
    const level = Math.floor(direction * Math.log2(this.zoom) + 1.01);
    this.zoomTo(2 ** (direction * level));
  }

  /**
   * @param {number} zoom
   * @param {Point} about the point that stays where it is
   */
  zoomTo(zoom, about = this.middle) {
    const [x, y] = this.toPicture(about);
    const least = Math.min(this.#fittingZoom / 2, 1);
    this.scale = clamp(zoom, least, MOST_ZOOM) / devicePixelRatio;
    [this.#x, this.#y] = [about[0] - x * this.scale, about[1] - y * this.scale];
    this.pan(0, 0);
  }

  /**
   * @param {number} across
   * @param {number} down
   */
  pan(across, down) {
    [this.#x, this.#y] = [this.#x + across, this.#y + down].map((start, axis) => {
      const length = this.#pictureSize[axis] * this.scale;
      const kept = Math.min(LEAST_IN_VIEW, length);
      return clamp(start, kept - length, this.#size[axis] - kept);
    });
    this.#isFitted = false;
    const percent = 100 * this.zoom;
    button("zoom").textContent = `${percent.toFixed(percent < 10 ? 1 : 0)}%`;
    this.onmove();
    this.redraw();
  }

  /**
   * @param {Point} point on the canvas
   * @returns {Point}
   */
  toPicture([x, y]) {
    return [(x - this.#x) / this.scale, (y - this.#y) / this.scale];
  }

  /** @returns {Box} the part of the picture that is in view */
  inView() {
    const [width, height] = this.#pictureSize;
    const [[left, top], [right, bottom]] = [[0, 0], this.#size].map(([across, down]) => {
      const [x, y] = this.toPicture([across, down]);
      return [clamp(Math.round(x), 0, width), clamp(Math.round(y), 0, height)];
    });
    return [left, top, right - left, bottom - top];
  }

  /** @param {boolean} isOn whether to show the original alone */
  peek(isOn) {
    if (isOn === this.#isPeeking) return;
    this.#isPeeking = isOn;
    element("original-label").hidden = !isOn;
    element("stage").classList.toggle("peeking", isOn);
    this.redraw();
  }

  redraw() {
    if (this.#isDue) return;
    this.#isDue = true;
    requestAnimationFrame(() => {
      this.#isDue = false;
      this.#draw();
    });
  }

  #resize() {
    const { width, height } = this.canvas.getBoundingClientRect();
    const [oldWidth, oldHeight] = this.#size;
    this.#size = [width, height];
    this.canvas.width = Math.round(width * devicePixelRatio);
    this.canvas.height = Math.round(height * devicePixelRatio);
    if (this.#isFitted) this.fit();
    else this.pan((width - oldWidth) / 2, (height - oldHeight) / 2);
    this.#draw(); // now, since a canvas is blank after a change of size
  }

  #draw() {
    const context = this.#context;
    context.reset();
    if (!this.original || !this.canvas.width || !this.canvas.height) return;
    const [x, y] = [this.#x, this.#y].map((start) => Math.round(start * devicePixelRatio));
    const view = { scale: this.zoom, x, y };
    const place = this.original.place(view);
    context.beginPath();
    context.rect(...place);
    context.clip();
    this.original.draw(context, view);
    if (!this.#isPeeking) this.scene(context, view);
    context.globalCompositeOperation = "destination-over";
    context.fillStyle = this.#checks;
    context.fillRect(...place);
  }
}

/** @param {CanvasRenderingContext2D} context */
function checkerboard(context) {
  const tile = new OffscreenCanvas(2 * CHECK, 2 * CHECK);
  const pen = /** @type {OffscreenCanvasRenderingContext2D} */ (tile.getContext("2d"));
  pen.fillStyle = "#80808040";
  pen.fillRect(0, 0, CHECK, CHECK);
  pen.fillRect(CHECK, CHECK, CHECK, CHECK);
  return /** @type {CanvasPattern} */ (context.createPattern(tile, "repeat"));
}

/**
 * @param {number} value
 * @param {number} least
 * @param {number} most
 */
export function clamp(value, least, most) {
  return Math.min(Math.max(value, least), most);
}
