// Compress. The right of the split is the very file that Save gives, decoded.

import {
  button,
  choose,
  chosen,
  CommandLine,
  download,
  element,
  grouped,
  input,
  make,
  select,
  showNotes,
} from "./dom.js";
import { clamp } from "./viewer.js";

/** @import { Layer, View } from "./layer.js" */
/** @import { Picture, Studio } from "./main.js" */
/** @import { Coded, Coding, Event, LayerName, Overlay } from "./messages.js" */
/** @typedef {{event: Coded | Overlay, layer: Layer, isStale: boolean}} Answer */

const SETTLING_TIME = 150; // milliseconds for which a slider must rest
const VEIL = "#808080b0"; // over what a draft does not cover
const NEAR_IN_SIZE = 0.1;
/** @type {Record<string, number>} */
const SPLIT_KEYS = { ArrowLeft: -0.02, ArrowRight: 0.02, Home: -1, End: 1 };

export class Compress {
  #studio;
  #command = new CommandLine("compress");
  /** @type {Picture | null} */
  #picture = null;
  /** @type {Map<LayerName, Answer>} */
  #answers = new Map();
  /** @type {{name: string, notes: string[], content: Blob} | null} */
  #file = null;
  #savesWhenReady = false;
  #split = 0.5;
  #timer = 0;

  /** @param {Studio} studio */
  constructor(studio) {
    this.#studio = studio;
    for (const id of ["quality", "effort", "tune", "lossless"])
      element(id).oninput = () => this.#change();
    element("against").onchange = input("overlay").onchange = () => this.#request();
    button("save-coded").onclick = () => this.save();
    const divider = element("divider");
    divider.onpointerdown = (event) => divider.setPointerCapture(event.pointerId);
    divider.onpointermove = (event) => {
      const { left, width } = studio.viewer.canvas.getBoundingClientRect();
      if (divider.hasPointerCapture(event.pointerId))
        this.#moveSplit((event.clientX - left) / width);
    };
    divider.onkeydown = (event) => {
      if (!(event.key in SPLIT_KEYS)) return;
      event.preventDefault();
      this.#moveSplit(this.#split + SPLIT_KEYS[event.key]);
    };
  }

  /** @param {Picture} picture */
  reset(picture) {
    // Data starts out lossless, as it does for the command.
    if (picture.is_data !== this.#picture?.is_data) input("lossless").checked = picture.is_data;
    this.#picture = picture;
    for (const { layer } of this.#answers.values()) layer.close();
    this.#answers.clear();
    this.#file = null;
    this.#command.show("");
    input("against-avif").disabled = picture.why_no_avif !== null;
    input("against-avif").title = picture.why_no_avif ?? "";
    if (picture.why_no_avif) choose("against", "original");
  }

  enter() {
    element("split").hidden = false;
    this.#request();
  }

  leave() {
    element("split").hidden = true;
    this.#savesWhenReady = false;
    clearTimeout(this.#timer);
    this.#studio.work.drop("compress");
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {View} view
   */
  draw(context, view) {
    const { width, height } = context.canvas;
    const split = Math.round(this.#split * width);
    /** @type {(from: number, to: number, answer?: Answer) => void} */
    const drawSide = (from, to, answer) => {
      context.save();
      context.beginPath();
      context.rect(from, 0, to - from, height);
      context.clip();
      context.fillStyle = VEIL;
      if (!answer || answer.event.is_draft) context.fillRect(0, 0, width, height);
      answer?.layer.cover(context, view);
      context.restore();
    };
    if (this.#wanted.includes("avif")) drawSide(0, split, this.#answers.get("avif"));
    const overlay = input("overlay").checked ? this.#answers.get("overlay") : undefined;
    drawSide(split, width, overlay ?? this.#answers.get("result"));
  }

  /** @param {string} key */
  key(key) {
    if (key === "m") input("overlay").click();
    return key === "m";
  }

  save() {
    this.#savesWhenReady = !this.#file;
    if (this.#file) {
      download(this.#file.content, this.#file.name);
      this.#studio.work.tell(`Saved ${this.#file.name}.`);
    } else if (!this.#studio.work.isBusyWith("compress")) this.#request();
    this.#update();
  }

  /** @returns {LayerName[]} */
  get #wanted() {
    /** @type {LayerName[]} */
    const names = ["result"];
    if (input("overlay").checked) names.push("overlay");
    if (chosen("against") === "avif") names.push("avif");
    return names;
  }

  /** @returns {Coding} */
  get #coding() {
    return {
      quality: input("quality").valueAsNumber,
      effort: input("effort").valueAsNumber,
      tune: select("tune").value || null,
      lossless: input("lossless").checked,
    };
  }

  /** @param {number} share of the stage's width */
  #moveSplit(share) {
    this.#split = clamp(share, 0, 1);
    element("split").style.left = `${100 * this.#split}%`;
    element("divider").ariaValueNow = String(Math.round(100 * this.#split));
    this.#studio.viewer.redraw();
  }

  /** The old answers stay in view until the first new one comes. */
  #change() {
    this.#studio.work.drop("compress");
    for (const answer of this.#answers.values()) answer.isStale = true;
    this.#file = null;
    this.#savesWhenReady = false;
    this.#command.expire();
    this.#update();
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#request(), SETTLING_TIME);
  }

  async #request() {
    const [picture, { work, viewer }] = [this.#picture, this.#studio];
    clearTimeout(this.#timer);
    work.tell("");
    this.#update();
    const layers = this.#wanted.filter((name) => {
      const answer = this.#answers.get(name);
      return !answer || answer.isStale || answer.event.is_draft;
    });
    if (!picture || !layers.length) return work.drop("compress");
    const job = /** @type {const} */ ({
      type: "Compress",
      coding: this.#coding,
      layers,
      view: viewer.inView(),
    });
    await work.run(
      "compress",
      "Coding",
      () => this.#request(),
      (task) => work.follow(task, picture, job, (...answer) => this.#receive(...answer)),
    );
    if (!work.isBusyWith("compress")) this.#savesWhenReady = false;
    this.#update();
  }

  /**
   * @param {Event} event
   * @param {Blob} content
   * @param {Layer | null} layer
   */
  #receive(event, content, layer) {
    if (event.type === "Command") this.#command.show(event.line);
    if (event.type === "File") {
      this.#file = { name: event.name, notes: event.notes, content };
      if (this.#savesWhenReady) this.save();
    }
    if ((event.type === "Coded" || event.type === "Overlay") && layer) {
      const name = event.type === "Coded" ? event.layer : "overlay";
      for (const [other, older] of this.#answers) {
        if (other !== name && !older.isStale) continue;
        older.layer.close();
        this.#answers.delete(other);
      }
      this.#answers.set(name, { event, layer, isStale: false });
    }
    this.#update();
  }

  #update() {
    const { quality, effort, lossless } = this.#coding;
    const againstAvif = this.#wanted.includes("avif");
    element("quality-value").textContent = String(quality);
    element("effort-value").textContent = String(effort);
    input("quality").disabled = select("tune").disabled = lossless;
    element("left-label").textContent = againstAvif ? "AVIF" : "Original";
    element("avif-row").hidden = !againstAvif;
    button("save-coded").textContent = this.#savesWhenReady ? "Saving when it is ready…" : "Save";
    const [ours, theirs] = [this.#showFigures("result"), this.#showFigures("avif")];
    element("rate").textContent = ours ? describe(ours) : "";
    const isStale = [...this.#answers.values()].some((answer) => answer.isStale);
    for (const id of ["figures", "rate"]) element(id).classList.toggle("stale", isStale);
    this.#showLegend();
    const notes = [...(this.#picture?.notes ?? []), ...(this.#file?.notes ?? [])];
    if (againstAvif && ours && theirs && ours.is_draft === theirs.is_draft) {
      const isNear = Math.abs(theirs.size / ours.size - 1) <= NEAR_IN_SIZE;
      if (!isNear) notes.push("AVIF has no quality that comes nearer in bytes");
    }
    showNotes("compress-notes", notes);
    this.#studio.viewer.redraw();
  }

  /** @param {"result" | "avif"} name */
  #showFigures(name) {
    const event = this.#answers.get(name)?.event;
    const coded = event?.type === "Coded" ? event : null;
    const psnr = coded?.psnr === null ? "exact" : `${coded?.psnr.toFixed(2)} dB`;
    element(`${name}-size`).textContent = coded ? grouped(coded.size) : "–";
    element(`${name}-psnr`).textContent = coded ? psnr : "–";
    element(`${name}-name`).classList.toggle("draft", Boolean(coded?.is_draft));
    return coded;
  }

  #showLegend() {
    const event = this.#answers.get("overlay")?.event;
    const legend = input("overlay").checked && event?.type === "Overlay" ? event.legend : [];
    const entries = legend.map(([name, colour]) => {
      const swatch = make("i");
      swatch.style.background = `rgb(${colour})`;
      return make("li", swatch, name);
    });
    element("legend").replaceChildren(...entries);
  }
}

/** @param {Coded} coded */
function describe({ bpp, left_out, is_draft }) {
  const figures = `${bpp.toFixed(3)} bits per pixel, ${Math.round(100 * left_out)}% left out`;
  return is_draft
    ? `Of the clear part alone, until the whole is coded: ${figures}.`
    : `${figures}.`;
}
