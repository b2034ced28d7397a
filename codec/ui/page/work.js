// Work in progress: one piece of each kind at a time, shown on the stage, and open to cancelling.

import { button, element } from "./dom.js";
import { Layer } from "./layer.js";
import { events } from "./server.js";

/** @import { Event, Held, Job } from "./messages.js" */

/**
 * @typedef {object} Task
 * @property {AbortController} controller
 * @property {number} started
 * @property {string} doing
 * @property {number | null} done
 * @property {() => void} again
 */
/** @typedef {(event: Event, payload: Blob, layer: Layer | null) => void} Listener */

const COMPILING = "Compiling for this machine, on first use only";
const READING_TIME = 6000; // milliseconds
const NO_SERVER = "The server does not answer. Is lacuna ui still running?";

export class Work {
  /** @type {Map<string, Task>} */
  #tasks = new Map();
  #fading = 0;

  constructor() {
    button("cancel").onclick = () => this.cancel();
    button("dismiss").onclick = () => (element("notice").hidden = true);
    setInterval(() => this.#show(), 500);
  }

  /**
   * Do `steps` in place of any earlier task of its kind. Tells whether they ran to their end.
   * @param {string} kind
   * @param {string} doing
   * @param {() => void} again what the button does that a cancelled task leaves behind
   * @param {(task: Task) => Promise<void>} steps
   */
  async run(kind, doing, again, steps) {
    this.#tasks.get(kind)?.controller.abort();
    const controller = new AbortController();
    const task = { controller, started: performance.now(), doing, done: null, again };
    this.#tasks.set(kind, task);
    this.#show();
    try {
      await steps(task);
      return !controller.signal.aborted;
    } catch (error) {
      if (!controller.signal.aborted) this.fail(error);
      return false;
    } finally {
      controller.abort();
      if (this.#tasks.get(kind) === task) this.#tasks.delete(kind);
      this.#show();
    }
  }

  /**
   * Have the server do a job. `listen` hears nothing more once the task has been replaced.
   * @param {Task} task
   * @param {Held} picture
   * @param {Job} job
   * @param {Listener} listen
   */
  async follow(task, picture, job, listen) {
    const { signal } = task.controller;
    for await (const [event, payload] of events(picture, job, signal)) {
      const isImage = payload.size > 0 && event.type !== "File";
      const layer = isImage ? await Layer.from(payload, "box" in event ? event.box : null) : null;
      if (signal.aborted) return layer?.close();
      if (event.type === "Progress") Object.assign(task, { doing: event.doing, done: event.done });
      else if (event.type === "Compiling") Object.assign(task, { doing: COMPILING, done: null });
      else listen(event, payload, layer);
      this.#show();
    }
  }

  /**
   * Stop without a word.
   * @param {...string} kinds
   */
  drop(...kinds) {
    for (const kind of kinds) {
      this.#tasks.get(kind)?.controller.abort();
      this.#tasks.delete(kind);
    }
    this.#show();
  }

  /** Stop everything, and offer to start it again. */
  cancel() {
    const tasks = [...this.#tasks.values()];
    if (!tasks.length) return;
    this.drop(...this.#tasks.keys());
    this.tell("Cancelled.", () => tasks.forEach((task) => task.again()));
  }

  /** @param {string} kind */
  isBusyWith(kind) {
    return this.#tasks.has(kind);
  }

  /**
   * @param {string} text or nothing, to take the last notice away
   * @param {() => void} [again]
   */
  tell(text, again) {
    const notice = element("notice");
    notice.hidden = !text;
    notice.classList.remove("failure");
    element("notice-text").textContent = text;
    button("retry").hidden = !again;
    button("retry").onclick = again ?? null;
    clearTimeout(this.#fading);
    if (!again) this.#fading = setTimeout(() => (notice.hidden = true), READING_TIME);
  }

  /** @param {unknown} error */
  fail(error) {
    this.tell(explain(error));
    clearTimeout(this.#fading);
    element("notice").classList.add("failure");
  }

  #show() {
    const [task] = this.#tasks.values();
    element("work").hidden = !task;
    if (!task) return;
    const seconds = Math.floor((performance.now() - task.started) / 1000);
    // Only on a change, or a screen reader would say it again.
    if (element("doing").textContent !== task.doing) element("doing").textContent = task.doing;
    element("elapsed").textContent = `${seconds} s`;
    if (task.done) element("progress").setAttribute("value", String(task.done));
    else element("progress").removeAttribute("value");
  }
}

/** @param {unknown} error */
export function explain(error) {
  // That is how `fetch` reports a connection that fails.
  if (error instanceof TypeError) return NO_SERVER;
  return error instanceof Error ? error.message : String(error);
}
