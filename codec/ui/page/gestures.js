// Mouse, pen, fingers and keys on the canvas. They paint if there is a brush, and otherwise pan.

import { element } from "./dom.js";
import { clamp } from "./viewer.js";

/** @import { Point } from "./messages.js" */
/** @import { Viewer } from "./viewer.js" */

/**
 * @typedef {object} Brush Its points and its size are in the picture's pixels.
 * @property {number} size
 * @property {(point: Point, isErasing: boolean) => void} press
 * @property {(point: Point) => void} drag
 * @property {() => void} lift
 * @property {() => void} abandon
 */

const [MAIN_BUTTON, MIDDLE_BUTTON, PEN_ERASER] = [0, 1, 5];
const KEYBOARD = -2; // stands for a pointer's id
const [BRUSH_STEP, PAN_STEP, WITH_SHIFT] = [8, 48, 5];
const WHEEL_PER_DOUBLING = 300;
const PINCH_PER_DOUBLING = 70;
const LINE_HEIGHT = 32;
/** @type {Record<string, Point>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export class Gestures {
  #viewer;
  /** @type {Brush | null} */
  #brush = null;
  /** @type {Map<number, Point>} The pointers that are down. */
  #down = new Map();
  /** @type {{id: number, isTouch: boolean} | null} What holds the brush down. */
  #painter = null;
  /** @type {Point | null} */
  #cursor = null;
  #isPanHeld = false;

  /** @param {Viewer} viewer */
  constructor(viewer) {
    this.#viewer = viewer;
    const { canvas } = viewer;
    canvas.onpointerdown = (event) => this.#press(event);
    canvas.onpointermove = (event) => this.#move(event);
    canvas.onpointerup = canvas.onpointercancel = (event) => this.#release(event);
    canvas.onpointerleave = () => this.#painter || this.#moveCursor(null);
    canvas.onblur = () => this.#painter?.id === KEYBOARD && this.#lift();
    canvas.onkeydown = (event) => this.#key(event);
    element("stage").addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    viewer.onmove = () => this.#showCursor();
  }

  /** @param {Brush | null} brush */
  use(brush) {
    if (brush !== this.#brush) this.abandon();
    this.#brush = brush;
    this.#showCursor();
  }

  /** @param {boolean} isHeld whether a drag pans, brush or no brush */
  holdPan(isHeld) {
    this.#isPanHeld = isHeld;
    if (isHeld) this.#viewer.canvas.focus(); // or the key's release would press a button
    this.#showCursor();
  }

  /** Forget the stroke that is being made. Tells whether there was one. */
  abandon() {
    if (!this.#painter) return false;
    this.#painter = null;
    this.#brush?.abandon();
    return true;
  }

  get #paints() {
    return this.#brush !== null && !this.#isPanHeld;
  }

  /** @param {PointerEvent} event */
  #press(event) {
    if (![MAIN_BUTTON, MIDDLE_BUTTON, PEN_ERASER].includes(event.button)) return;
    const isTouch = event.pointerType === "touch";
    if (isTouch && this.#painter && !this.#painter.isTouch) return; // the hand that holds the pen
    if (event.button === MIDDLE_BUTTON) event.preventDefault();
    this.abandon(); // a second finger makes it a pinch
    if (!isTouch) this.#down.clear();
    const point = this.#pointOf(event);
    this.#viewer.canvas.setPointerCapture(event.pointerId);
    this.#down.set(event.pointerId, point);
    if (this.#paints && this.#down.size === 1 && event.button !== MIDDLE_BUTTON) {
      this.#painter = { id: event.pointerId, isTouch };
      this.#brush?.press(this.#viewer.toPicture(point), event.button === PEN_ERASER);
    }
  }

  /** @param {PointerEvent} event */
  #move(event) {
    const point = this.#pointOf(event);
    if (event.pointerType !== "touch" && this.#painter?.id !== KEYBOARD) this.#moveCursor(point);
    if (!this.#down.has(event.pointerId)) return;
    const before = spread([...this.#down.values()]);
    this.#down.set(event.pointerId, point);
    if (this.#painter) {
      for (const each of [...(event.getCoalescedEvents?.() ?? []), event]) {
        this.#brush?.drag(this.#viewer.toPicture(this.#pointOf(each)));
      }
      return;
    }
    const { middle, reach } = spread([...this.#down.values()]);
    this.#viewer.pan(middle[0] - before.middle[0], middle[1] - before.middle[1]);
    if (reach && before.reach)
      this.#viewer.zoomTo((this.#viewer.zoom * reach) / before.reach, middle);
  }

  /** @param {PointerEvent} event */
  #release(event) {
    this.#down.delete(event.pointerId);
    if (this.#painter?.id !== event.pointerId) return;
    if (event.type === "pointercancel") this.abandon();
    else this.#lift();
  }

  #lift() {
    this.#painter = null;
    this.#brush?.lift();
  }

  /** @param {WheelEvent} event */
  #wheel(event) {
    event.preventDefault();
    const distance =
      event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : LINE_HEIGHT);
    // A pinch on a touchpad comes as a wheel with Ctrl held.
    const doublings = -distance / (event.ctrlKey ? PINCH_PER_DOUBLING : WHEEL_PER_DOUBLING);
    this.#viewer.zoomTo(this.#viewer.zoom * 2 ** clamp(doublings, -1, 1), this.#pointOf(event));
  }

  /** @param {KeyboardEvent} event */
  #key(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const cursor = this.#cursor ?? this.#viewer.middle;
    if (event.key === "Enter" && this.#paints && !event.repeat) {
      if (this.#painter) return this.#lift();
      this.#moveCursor(cursor);
      this.#painter = { id: KEYBOARD, isTouch: false };
      this.#brush?.press(this.#viewer.toPicture(cursor), false);
    } else if (event.key in ARROWS) {
      event.preventDefault();
      const step = (this.#paints ? BRUSH_STEP : PAN_STEP) * (event.shiftKey ? WITH_SHIFT : 1);
      const [across, down] = ARROWS[event.key].map((sign) => sign * step);
      if (this.#paints) this.#nudge([cursor[0] + across, cursor[1] + down]);
      else this.#viewer.pan(-across, -down);
    }
  }

  /**
   * Move the brush; at the edge of the canvas, the picture moves instead.
   * @param {Point} to
   */
  #nudge(to) {
    const [x, y] = to.map((at, axis) => clamp(at, 0, 2 * this.#viewer.middle[axis]));
    if (x !== to[0] || y !== to[1]) this.#viewer.pan(x - to[0], y - to[1]);
    this.#moveCursor([x, y]);
    if (this.#painter) this.#brush?.drag(this.#viewer.toPicture([x, y]));
  }

  /** @param {Point | null} point */
  #moveCursor(point) {
    this.#cursor = point;
    this.#showCursor();
  }

  #showCursor() {
    const ring = element("brush-ring");
    this.#viewer.canvas.classList.toggle("painting", this.#paints);
    ring.hidden = !this.#paints || !this.#cursor;
    if (!this.#brush || !this.#cursor) return;
    ring.style.width =
      ring.style.height = `${Math.max(this.#brush.size * this.#viewer.scale, 4)}px`;
    ring.style.transform = `translate(${this.#cursor[0]}px, ${this.#cursor[1]}px)`;
  }

  /**
   * @param {MouseEvent} event
   * @returns {Point}
   */
  #pointOf(event) {
    const { left, top } = this.#viewer.canvas.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }
}

/**
 * The middle of the first two points, and how far apart they are.
 * @param {Point[]} points
 * @returns {{middle: Point, reach: number}}
 */
function spread([first, second = first]) {
  return {
    middle: [(first[0] + second[0]) / 2, (first[1] + second[1]) / 2],
    reach: Math.hypot(first[0] - second[0], first[1] - second[1]),
  };
}
