// Talking to the server. Every address is relative, and so carries the page's token.

/** @import { Event, Held, Job, Start } from "./messages.js" */

const NEWLINE = 10;

/**
 * @param {string} path
 * @param {RequestInit} [options]
 */
async function ask(path, options) {
  const response = await fetch(path, options);
  if (!response.ok) throw new Error(await response.text());
  return response;
}

/** @returns {Promise<Start>} */
export async function start() {
  return (await ask("start")).json();
}

/**
 * @param {File} file
 * @param {AbortSignal} signal
 * @returns {Promise<Held>}
 */
export async function hold(file, signal) {
  const query = new URLSearchParams({ name: file.name });
  return (await ask(`pictures?${query}`, { method: "POST", body: file, signal })).json();
}

/** @param {Held} picture */
export function release(picture) {
  // A server that has stopped holds nothing.
  fetch(`pictures/${picture.key}`, { method: "DELETE" }).catch(() => {});
}

/**
 * A job's events, each with the bytes that follow it. Aborting `signal` stops the work.
 * @param {Held} picture
 * @param {Job} job
 * @param {AbortSignal} signal
 * @returns {AsyncGenerator<[Event, Blob]>}
 */
export async function* events(picture, job, signal) {
  const body = JSON.stringify(job);
  const response = await ask(`pictures/${picture.key}`, { method: "POST", body, signal });
  const stream = new Stream(response);
  for (;;) {
    const line = await stream.line();
    /** @type {Event} */
    const event = JSON.parse(line.slice(line.indexOf(" ")));
    if (event.type === "End") {
      if (event.outcome === "done") return;
      throw new Error(event.cause || "a newer request took this one's place");
    }
    yield [event, await stream.take(parseInt(line))];
  }
}

class Stream {
  #reader;
  #rest = new Uint8Array();

  /** @param {Response} response */
  constructor(response) {
    this.#reader = response.body?.getReader();
  }

  async line() {
    /** @type {Uint8Array<ArrayBuffer>[]} */
    const pieces = [];
    while (pieces.at(-1)?.at(-1) !== NEWLINE) {
      await this.#fill();
      pieces.push(this.#cut(this.#rest.indexOf(NEWLINE) + 1 || Infinity));
    }
    return new Blob(pieces).text();
  }

  /** @param {number} length */
  async take(length) {
    const pieces = [];
    while (length > 0) {
      await this.#fill();
      const piece = this.#cut(length);
      pieces.push(piece);
      length -= piece.length;
    }
    return new Blob(pieces);
  }

  async #fill() {
    while (!this.#rest.length) {
      const more = (await this.#reader?.read())?.value;
      if (!more) throw new TypeError("the answer is cut short");
      this.#rest = more;
    }
  }

  /** @param {number} most */
  #cut(most) {
    const piece = this.#rest.subarray(0, most);
    this.#rest = this.#rest.subarray(piece.length);
    return piece;
  }
}
