// A file's bytes, to be used while more of them arrive.

export class Download {
  #reader;
  #buffer = new Uint8Array(1 << 16);
  #length = 0;
  isOver = false;

  /** @param {ReadableStream<Uint8Array>} body */
  constructor(body) {
    this.#reader = body.getReader();
  }

  /**
   * @param {string} url
   * @param {RequestInit} options
   */
  static async start(url, options) {
    const response = await fetch(url, options);
    if (!response.ok || !response.body) throw new Error(`the server answered ${response.status}`);
    return new Download(response.body);
  }

  /** All that has arrived. */
  get bytes() {
    return this.#buffer.subarray(0, this.#length);
  }

  /**
   * Waits until there are `length` bytes, or the file ends.
   * @param {number} length
   */
  async reach(length) {
    while (this.#length < length && !this.isOver) {
      const { value, done } = await this.#reader.read();
      if (done) this.isOver = true;
      else this.#append(value);
    }
  }

  /**
   * A copy of a run of bytes, once it has arrived.
   * @param {number} start
   * @param {number} end
   */
  async take(start, end) {
    await this.reach(end);
    if (this.#length < end) throw new Error("the file is incomplete");
    return this.#buffer.slice(start, end);
  }

  /** @param {Uint8Array} chunk */
  #append(chunk) {
    const length = this.#length + chunk.length;
    if (length > this.#buffer.length) {
      const larger = new Uint8Array(2 * length);
      larger.set(this.bytes);
      this.#buffer = larger;
    }
    this.#buffer.set(chunk, this.#length);
    this.#length = length;
  }
}
