// Mend. Each change makes a new recipe, and the server fills the whole hole by it from the original.

import {
  button,
  choose,
  chosen,
  CommandLine,
  download,
  element,
  grouped,
  input,
  select,
  showNotes,
} from "./dom.js";
import { drawMarks } from "./marks.js";
import { clamp } from "./viewer.js";

/** @import { Layer, View } from "./layer.js" */
/** @import { Picture, Studio } from "./main.js" */
/** @import { Damage, Filled, Mark, Point, Recipe, Start, Stroke, Tool } from "./messages.js" */
/** @typedef {{recipe: Recipe, fill: Filled, patch: Layer | null}} Fill */

const GUIDE_SIZE = 3;
const SIZE_STEP = 0.3; // in doublings, as the slider is
const VARIED_METHOD = "patchmatch"; // each seed gives it another fill
/** @type {Record<string, string>} */
const TOOL_KEYS = { b: "brush", e: "eraser", g: "guide", s: "source", h: "pan" };
/** @type {Record<string, string>} */
const HINTS = {
  brush: "Paint over what should go, with its shadow. It is filled when you lift the brush.",
  eraser: "Rub out a part of the mask, a guide or the source.",
  guide: "Trace an outline where it shows, and carry it on through the hole.",
  source: "Paint the only area that the fill may copy from.",
  pan: "Drag to move the picture. Scroll or pinch to zoom.",
};

export class Mend {
  #studio;
  #methods;
  #command = new CommandLine("mend");
  /** @type {Picture | null} */
  #picture = null;
  /** @type {Recipe[]} */
  #history = [];
  #present = 0;
  /** @type {Stroke | null} The one being made. */
  #stroke = null;
  /** @type {Map<Damage, Layer>} */
  #found = new Map();
  /** @type {Fill | null} The last whole fill. */
  #shown = null;
  /** @type {Layer | null} The latest stroke's fill, while the rest is awaited. */
  #draft = null;

  /**
   * @param {Studio} studio
   * @param {Start} start
   */
  constructor(studio, { methods, suffixes }) {
    this.#studio = studio;
    this.#methods = methods;
    select("method").append(...Object.keys(methods).map((name) => new Option(name)));
    select("suffix").append(...suffixes.map((suffix) => new Option(suffix.slice(1), suffix)));
    element("tools").onchange = input("size").oninput = () => this.#update();
    input("show-mask").onchange = () => this.#update();
    select("method").onchange = () => this.#change({ method: select("method").value, seed: 0 });
    select("suffix").onchange = () => this.#fill();
    button("undo").onclick = () => this.travel(-1);
    button("redo").onclick = () => this.travel(1);
    button("clear").onclick = () => this.#change({ marks: [], seed: 0 });
    button("find-scratches").onclick = () => this.#find("scratches");
    button("find-hair").onclick = () => this.#find("hair");
    button("another").onclick = () => this.#tryAnother();
    button("save-mended").onclick = () => this.save();
  }

  /** @param {Picture} picture */
  reset(picture) {
    this.#picture = picture;
    for (const layer of this.#found.values()) layer.close();
    this.#found.clear();
    this.#history = [{ marks: [], method: select("method").value, seed: 0 }];
    this.#present = 0;
    this.#showFill(null);
    select("suffix").value = picture.suffix;
    input("size").value = String(Math.log2(Math.max(picture.width, picture.height) / 24));
    input("show-mask").checked = false;
  }

  get hasMarks() {
    return this.#recipe.marks.length > 0;
  }

  enter() {
    if (this.#shown?.recipe === this.#recipe) this.#update();
    else this.#fill();
  }

  leave() {
    this.#studio.work.drop("fill");
    this.#studio.gestures.use(null);
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {View} view
   */
  draw(context, view) {
    this.#shown?.patch?.cover(context, view);
    this.#draft?.cover(context, view);
    const tool = chosen("tools");
    const stroke = this.#stroke ? [this.#stroke] : [];
    const { marks } = this.#recipe;
    const filled = new Set([...(this.#shown?.recipe.marks ?? []), this.#draft && marks.at(-1)]);
    const unfilled = marks.filter((mark) => !filled.has(mark));
    // Every tool but the brush is aimed at marks that are already there.
    const isAiming = tool === "eraser" || (this.#stroke && this.#stroke.tool !== "brush");
    for (const each of /** @type {Tool[]} */ (["source", "brush", "guide"])) {
      const showsAll =
        input("show-mask").checked || isAiming || (each === tool && each !== "brush");
      drawMarks(context, view, each, [...(showsAll ? marks : unfilled), ...stroke], this.#found);
    }
  }

  /** @param {string} key */
  key(key) {
    if (key in TOOL_KEYS) choose("tools", TOOL_KEYS[key]);
    else if (key === "[") input("size").valueAsNumber -= SIZE_STEP;
    else if (key === "]") input("size").valueAsNumber += SIZE_STEP;
    else if (key === "m") input("show-mask").click();
    else if (key === "r") button("another").click();
    else return false;
    this.#update();
    return true;
  }

  /** @param {-1 | 1} steps back to undo, or forward to redo */
  travel(steps) {
    const then = clamp(this.#present + steps, 0, this.#history.length - 1);
    if (then === this.#present) return;
    this.#present = then;
    this.#fill();
  }

  save() {
    const [picture, { work }] = [this.#picture, this.#studio];
    if (!picture || button("save-mended").disabled) return;
    if (this.#shown?.recipe !== this.#recipe && !work.isBusyWith("fill")) this.#fill();
    const [suffix, with_masks] = [select("suffix").value, input("with-masks").checked];
    const job = /** @type {const} */ ({
      type: "SaveMended",
      recipe: this.#recipe,
      suffix,
      with_masks,
    });
    /** @type {string[]} */
    const names = [];
    work.tell("");
    work.run(
      "save",
      "Saving",
      () => this.save(),
      (task) =>
        work.follow(task, picture, job, (event, content) => {
          if (event.type !== "File") return;
          download(content, event.name);
          if (names.push(event.name) === 1) this.#showNotes(event.notes);
          work.tell(`Saved ${names.join(", ")}.`);
        }),
    );
  }

  // The brush, for `Gestures`.

  get size() {
    return chosen("tools") === "guide" ? GUIDE_SIZE : Math.round(2 ** input("size").valueAsNumber);
  }

  /**
   * @param {Point} point
   * @param {boolean} isErasing
   */
  press(point, isErasing) {
    const tool = isErasing ? "eraser" : /** @type {Tool} */ (chosen("tools"));
    this.#stroke = { type: "Stroke", tool, size: this.size, points: [rounded(point)] };
    this.#studio.viewer.redraw();
  }

  /** @param {Point} point */
  drag(point) {
    if (!this.#stroke) return;
    const { points, size } = this.#stroke;
    const [x, y] = points[points.length - 1];
    if (Math.hypot(point[0] - x, point[1] - y) < Math.max(size / 16, 0.5)) return;
    points.push(rounded(point));
    this.#studio.viewer.redraw();
  }

  lift() {
    const stroke = this.#stroke;
    this.#stroke = null;
    if (stroke) this.#add(stroke);
  }

  abandon() {
    this.#stroke = null;
    this.#studio.viewer.redraw();
  }

  get #recipe() {
    return this.#history[this.#present];
  }

  /** @param {Mark} mark */
  #add(mark) {
    this.#change({ marks: [...this.#recipe.marks, mark] });
  }

  /** @param {Partial<Recipe>} changes */
  #change(changes) {
    const recipe = { ...this.#recipe, ...changes };
    this.#history.splice(++this.#present, Infinity, recipe);
    return this.#fill();
  }

  /** @param {Damage} damage */
  #find(damage) {
    input("show-mask").checked = true;
    this.#add({ type: "Search", damage });
  }

  /** With the next seed, or with another method where that changes nothing. */
  async #tryAnother() {
    const before = this.#shown?.fill.checksum;
    const isFilled = await this.#change({ seed: this.#recipe.seed + 1 });
    if (!isFilled || this.#shown?.fill.checksum !== before) return;
    const { method } = this.#recipe;
    const hasOther = method !== VARIED_METHOD;
    this.#history.length = this.#present--;
    if (!(await (hasOther ? this.#change({ method: VARIED_METHOD }) : this.#fill()))) return;
    const instead = hasOther ? `, so this one is by ${VARIED_METHOD}` : "";
    this.#studio.work.tell(`${method} has no other fill for this hole${instead}.`);
  }

  async #fill() {
    const [picture, recipe, { work }] = [this.#picture, this.#recipe, this.#studio];
    if (!picture) return false;
    work.tell("");
    this.#showDraft(null);
    if (!recipe.marks.length) {
      work.drop("fill");
      this.#showFill(null);
      this.#command.show("");
      this.#update();
      return true;
    }
    this.#command.expire();
    this.#update();
    const searched = recipe.marks.flatMap((mark) => (mark.type === "Search" ? [mark.damage] : []));
    const outlines = [...new Set(searched)].filter((damage) => !this.#found.has(damage));
    const job = /** @type {const} */ ({
      type: "Mend",
      recipe,
      suffix: select("suffix").value,
      outlines,
    });
    return work.run(
      "fill",
      "Filling",
      () => this.#fill(),
      (task) =>
        work.follow(task, picture, job, (event, _payload, layer) => {
          if (event.type === "Command") this.#command.show(event.line);
          if (event.type === "Found" && layer) this.#found.set(event.damage, layer);
          if (event.type === "Found" && !event.pixels) work.tell(`Found no ${event.damage}.`);
          if (event.type === "Filled") {
            if (event.is_draft) this.#showDraft(layer);
            else this.#showFill({ recipe, fill: event, patch: layer });
          }
          this.#update();
        }),
    );
  }

  /** @param {Fill | null} fill */
  #showFill(fill) {
    this.#showDraft(null);
    this.#shown?.patch?.close();
    this.#shown = fill;
  }

  /** @param {Layer | null} draft */
  #showDraft(draft) {
    this.#draft?.close();
    this.#draft = draft;
  }

  /** @param {string[]} more */
  #showNotes(more = []) {
    const notes = [this.#picture?.notes ?? [], this.#shown?.fill.notes ?? [], more];
    showNotes("mend-notes", notes.flat());
    if (more.length) element("mend-notes").scrollIntoView({ block: "nearest" });
  }

  #update() {
    const [tool, { marks, method }] = [chosen("tools"), this.#recipe];
    const pixels = this.#shown?.fill.pixels ?? 0;
    const isSettled = !marks.length || this.#shown?.recipe === this.#recipe;
    this.#studio.gestures.use(tool === "pan" ? null : this);
    element("tool-hint").textContent = HINTS[tool];
    input("size").disabled = tool === "guide" || tool === "pan";
    input("size").ariaValueText = element("size-value").textContent = `${this.size} px`;
    select("method").value = method;
    element("method-hint").textContent = `Suits ${this.#methods[method]}.`;
    element("filled").textContent = pixels ? `${grouped(pixels)} pixels` : "";
    element("filled").classList.toggle("stale", !isSettled);
    button("undo").disabled = this.#present === 0;
    button("redo").disabled = this.#present === this.#history.length - 1;
    button("clear").disabled = !marks.length;
    button("another").disabled = button("save-mended").disabled = isSettled && !pixels;
    this.#showNotes();
    this.#studio.viewer.redraw();
  }
}

/**
 * @param {Point} point
 * @returns {Point}
 */
function rounded([x, y]) {
  return [Math.round(x * 8) / 8, Math.round(y * 8) / 8];
}
