// The package's door: `decode`, for a page, a worker or Node. lacuna.d.ts documents it.

import { LacunaError, withFile } from "./library.js";

export { LacunaError };

/** @type {typeof import("./lacuna.js").decode} */
export async function decode(bytes, { frame = 0, maxPixels } = {}) {
  if (!Number.isInteger(frame) || frame < 0 || frame >= 2 ** 32) {
    throw new RangeError(`frame must be a whole number from 0, not ${frame}`);
  }
  if (maxPixels !== undefined && !(typeof maxPixels === "number" && maxPixels >= 1)) {
    throw new RangeError(`maxPixels must be a number from 1, not ${maxPixels}`);
  }
  return withFile(
    asBytes(bytes),
    (file) => {
      const { width, height, channels, hasAlpha, frames, duration, loop } = file.inspect(frame);
      const samples = file.decode(frame);
      return { width, height, channels, samples, hasAlpha, frames, duration, loop };
    },
    maxPixels,
  );
}

/** @param {ArrayBufferLike | ArrayBufferView} bytes */
function asBytes(bytes) {
  if (ArrayBuffer.isView(bytes)) {
    return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  }
  // By its tag, since `instanceof` fails on a buffer from another frame of the page.
  const type = Object.prototype.toString.call(bytes).slice("[object ".length, -1);
  if (!type.endsWith("ArrayBuffer")) {
    throw new TypeError(`bytes must be an ArrayBuffer or a typed array, not ${type}`);
  }
  return new Uint8Array(bytes);
}
