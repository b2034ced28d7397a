// The typed array for each type of sample.

/** @import { Samples } from "./lacuna.js" */
/** @typedef {keyof typeof ARRAYS | "float16"} SampleType */

const ARRAYS = {
  uint8: Uint8Array,
  uint16: Uint16Array,
  uint32: Uint32Array,
  int8: Int8Array,
  int16: Int16Array,
  int32: Int32Array,
  float32: Float32Array,
  float64: Float64Array,
};

/**
 * @param {ArrayBuffer} buffer
 * @param {SampleType} type
 * @returns {Samples}
 */
export function asSamples(buffer, type) {
  if (type !== "float16") return new ARRAYS[type](buffer);
  if (typeof Float16Array !== "undefined") return new Float16Array(buffer);
  return new Float32Array(buffer.byteLength / 2).map(widening(new Uint16Array(buffer)));
}

/**
 * A function that gives the value of each half-precision float. A single one holds it exactly.
 * @param {Uint16Array} halves
 * @returns {(_: number, index: number) => number}
 */
function widening(halves) {
  return (_, index) => {
    const half = halves[index];
    const sign = half >> 15 ? -1 : 1;
    const exponent = (half >> 10) & 31;
    const fraction = half & 1023;
    if (exponent === 31) return fraction ? NaN : sign * Infinity;
    if (exponent === 0) return sign * fraction * 2 ** -24;
    return sign * (1024 + fraction) * 2 ** (exponent - 25);
  };
}
