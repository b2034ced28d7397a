// The C library as JavaScript sees it: loads the WebAssembly module, and calls exports.c.

import { asSamples } from "./samples.js";

/** @import { ErrorCode } from "./lacuna.js" */
/** @import { SampleType } from "./samples.js" */

/**
 * @typedef {object} Info A frame, as `lacuna_info` describes it.
 * @property {number} width
 * @property {number} height
 * @property {number} channels
 * @property {boolean} hasAlpha
 * @property {SampleType} type
 * @property {number} pixelBytes
 * @property {number} tiles
 * @property {number} frames
 * @property {number} leansOn
 * @property {number | undefined} duration
 * @property {number | undefined} loop
 */
/** @typedef {{x: number, y: number, width: number, height: number}} Box */
/** @typedef {Box & {frame: number, index: number, offset: number, length: number}} Tile */

/** @type {Record<number, ErrorCode>} The values of `lacuna_status`. Nothing here cancels. */
const ERROR_CODES = {
  1: "foreign",
  2: "incomplete",
  3: "damaged",
  4: "unsupported",
  5: "too-large",
  6: "no-memory",
  8: "bad-argument",
};
/** @type {Record<number, string>} The values of `lacuna_sample_kind`. */
const SAMPLE_KINDS = { 0: "uint", 1: "int", 2: "float" };

// WebAssembly's memory never shrinks, so an instance that has grown beyond this is dropped.
const MOST_IDLE_BYTES = 1 << 27;
const ADDRESSES = 2 ** 32;

export class LacunaError extends Error {
  name = "LacunaError";

  /**
   * @param {ErrorCode} code
   * @param {string} message
   */
  constructor(code, message) {
    super(message);
    this.code = code;
  }
}

/** @type {Promise<WebAssembly.Module> | undefined} */
let compiling;
/** @type {Promise<Instance> | undefined} */
let shared;

/**
 * The module, compiled once. A worker passes in the one that its page has compiled.
 * @param {WebAssembly.Module} [given]
 */
export function compiledModule(given) {
  compiling ??= given ? Promise.resolve(given) : compile();
  compiling.catch(() => (compiling = undefined)); // the network may be back for the next call
  return compiling;
}

async function compile() {
  const url = new URL("lacuna.wasm", import.meta.url);
  if (url.protocol === "file:") {
    const nodeFiles = "node:fs/promises"; // in a variable, which bundlers do not follow
    const { readFile } = await import(/* webpackIgnore: true */ /* @vite-ignore */ nodeFiles);
    return WebAssembly.compile(await readFile(url));
  }
  const response = await fetch(url);
  if (!response.ok) throw new Error(`${url} could not be loaded: status ${response.status}`);
  // Only with the right type does a browser compile while it downloads, and cache the result.
  return response.headers.get("Content-Type") === "application/wasm"
    ? WebAssembly.compileStreaming(response)
    : WebAssembly.compile(await response.arrayBuffer());
}

/**
 * Opens a file, or its first bytes, for as long as `use` runs.
 * @template Result
 * @param {Uint8Array} bytes
 * @param {(file: OpenFile) => Result | Promise<Result>} use
 * @param {number} [maxPixels] 0 for the default
 * @returns {Promise<Result>}
 */
export async function withFile(bytes, use, maxPixels = 0) {
  const module = await compiledModule();
  const instance = await (shared ??= Instance.of(module));
  const file = new OpenFile(instance);
  try {
    file.open(bytes, maxPixels);
    return await use(file);
  } catch (error) {
    if (error instanceof WebAssembly.RuntimeError) shared = undefined; // its state is unknown
    throw error;
  } finally {
    file.close();
    if (instance.heap.length > MOST_IDLE_BYTES) shared = undefined;
  }
}

/** One copy of the library, with its memory. */
class Instance {
  /** @type {Record<string, (...values: (number | bigint)[]) => number>} */
  functions = {};
  #memory = new WebAssembly.Memory({ initial: 0 });
  /** @type {Record<string, number>} */
  #reported = {};

  /** @param {WebAssembly.Module} module */
  static async of(module) {
    const instance = new Instance();
    /** @type {(field: number, value: number) => void} */
    const report = (field, value) => (instance.#reported[instance.#text(field)] = value);
    const { exports } = await WebAssembly.instantiate(module, { lacuna: { report } });
    const { memory, ...functions } = exports;
    instance.#memory = /** @type {WebAssembly.Memory} */ (memory);
    Object.assign(instance.functions, functions);
    instance.functions._initialize();
    return instance;
  }

  /** All the memory. The view is good until the next call, which may grow it. */
  get heap() {
    return new Uint8Array(this.#memory.buffer);
  }

  /**
   * The fields that a function reports. Throws if it fails.
   * @param {string} name
   * @param {(number | bigint)[]} values
   */
  call(name, ...values) {
    this.#reported = {};
    const status = this.functions[name](...values);
    if (status) throw new LacunaError(ERROR_CODES[status], this.#text(this.functions.message()));
    return this.#reported;
  }

  /** @param {number} size */
  allocate(size) {
    // An address above 2 GiB arrives as a negative number.
    const address = size < ADDRESSES ? this.functions.allocate(size) >>> 0 : 0;
    if (!address) throw new LacunaError("no-memory", `there is no memory for ${size} bytes`);
    return address;
  }

  /** @param {number} address of a C string */
  #text(address) {
    const { heap } = this;
    return new TextDecoder().decode(heap.subarray(address, heap.indexOf(0, address)));
  }
}

/** A `lacuna_file`. All that it returns is copied out of the module's memory. */
export class OpenFile {
  #instance;
  #address = 0;
  #data = 0;
  /** @type {number[]} */
  #allocations = [];

  /** @param {Instance} instance */
  constructor(instance) {
    this.#instance = instance;
  }

  /**
   * @param {Uint8Array} bytes
   * @param {number} maxPixels
   */
  open(bytes, maxPixels) {
    const limit = BigInt(Math.floor(Math.min(maxPixels, Number.MAX_SAFE_INTEGER)));
    this.#data = this.#copyIn(bytes);
    this.#address = this.#instance.call("open", this.#data, bytes.length, limit).address;
  }

  close() {
    if (this.#address) this.#instance.functions.close(this.#address);
    for (const address of this.#allocations.splice(0)) this.#instance.functions.release(address);
  }

  /** Throws unless every section is whole, and nothing follows them. */
  check() {
    this.#call("check");
  }

  /**
   * @param {number} frame
   * @returns {Info}
   */
  inspect(frame) {
    const info = this.#call("inspect", frame);
    const type = `${SAMPLE_KINDS[info.sample_kind]}${8 * info.sample_bytes}`;
    return {
      width: info.width,
      height: info.height,
      channels: info.channels,
      hasAlpha: Boolean(info.has_alpha),
      type: /** @type {SampleType} */ (type),
      pixelBytes: info.channels * info.sample_bytes,
      tiles: info.tiles,
      frames: info.frames,
      leansOn: info.leans_on,
      duration: info.duration < 0 ? undefined : info.duration,
      loop: info.loop < 0 ? undefined : info.loop,
    };
  }

  /** @param {string} key */
  metadata(key) {
    const text = this.#copyIn(new TextEncoder().encode(`${key}\0`));
    const { address, length } = this.#call("metadata", text);
    return address ? this.#copyOut(address, length) : undefined;
  }

  /** The whole small file that shows the first frame, if there is one. */
  preview() {
    const { address, length } = this.#call("preview");
    return address ? this.#copyOut(address, length) : undefined;
  }

  /** @param {number} frame */
  decode(frame) {
    const { width, height, pixelBytes, type } = this.inspect(frame);
    const size = width * height * pixelBytes;
    const samples = this.#allocate(size);
    this.#call("decode", frame, samples, size);
    return asSamples(this.#copyOut(samples, size).buffer, type);
  }

  /** Every frame in turn, each decoded once. They must all be of one shape and type. */
  *play() {
    this.check();
    const { width, height, pixelBytes, type, frames } = this.inspect(0);
    const stride = width * pixelBytes;
    const size = height * stride;
    const [samples, keyFrame] = [this.#allocate(size), this.#allocate(size)];
    for (let frame = 0; frame < frames; frame++) {
      const { leansOn, tiles } = this.inspect(frame);
      if (leansOn < frame - 1) this.#instance.heap.copyWithin(samples, keyFrame, keyFrame + size);
      for (let index = 0; index < tiles; index++) {
        const { x, y, offset } = this.findTile(frame, index);
        const corner = samples + y * stride + x * pixelBytes;
        this.#call("decodeTile", frame, index, this.#data + offset, corner, stride);
      }
      if (leansOn === frame) this.#instance.heap.copyWithin(keyFrame, samples, samples + size);
      yield asSamples(this.#copyOut(samples, size).buffer, type);
    }
  }

  /**
   * @param {number} frame
   * @param {number} index
   */
  findTile(frame, index) {
    return /** @type {Tile} */ (this.#call("findTile", frame, index));
  }

  /**
   * @param {Tile} tile of a key frame
   * @param {Uint8Array} bytes the tile's own
   */
  decodeTile({ frame, index, width, height }, bytes) {
    const { pixelBytes, type } = this.inspect(frame);
    const stride = width * pixelBytes;
    const samples = this.#allocate(height * stride);
    this.#call("decodeTile", frame, index, this.#copyIn(bytes), samples, stride);
    return asSamples(this.#copyOut(samples, height * stride).buffer, type);
  }

  /**
   * @param {string} name
   * @param {number[]} values
   */
  #call(name, ...values) {
    return this.#instance.call(name, this.#address, ...values);
  }

  /** @param {number} size */
  #allocate(size) {
    const address = this.#instance.allocate(size);
    this.#allocations.push(address);
    return address;
  }

  /** @param {Uint8Array} bytes */
  #copyIn(bytes) {
    const address = this.#allocate(bytes.length);
    this.#instance.heap.set(bytes, address);
    return address;
  }

  /**
   * @param {number} address
   * @param {number} length
   */
  #copyOut(address, length) {
    return this.#instance.heap.slice(address, address + length);
  }
}
