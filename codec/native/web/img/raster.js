// From decoded tiles to what a screen shows: one upright picture of 8 or 16 bits.

import { turn } from "./orientation.js";

/** @import { Samples } from "../lacuna.js" */
/** @import { Box, Info } from "../library.js" */

/** @typedef {Box & {samples: Samples}} Patch */
/**
 * @typedef {object} Raster Grey or RGB; with 2 or 4 channels the last is alpha.
 * @property {number} width
 * @property {number} height
 * @property {number} channels
 * @property {Uint8Array | Uint16Array} samples
 */

const WHITE = 255;

/**
 * @param {Info} info
 * @param {Patch[]} patches which cover the frame
 * @param {number} orientation
 * @returns {Raster}
 */
export function toRaster(info, patches, orientation) {
  const shown = isPicture(info) ? { channels: info.channels, patches } : stretch(info, patches);
  const { channels } = shown;
  const { width, height, origin, across, down } = turn(info, orientation);
  const Levels = shown.patches[0].samples instanceof Uint16Array ? Uint16Array : Uint8Array;
  const samples = new Levels(width * height * channels);
  for (const patch of shown.patches) {
    for (let row = 0, from = 0; row < patch.height; row++) {
      let to = (origin + patch.x * across + (patch.y + row) * down) * channels;
      for (let column = 0; column < patch.width; column++, to += across * channels) {
        for (let channel = 0; channel < channels; channel++) {
          samples[to + channel] = patch.samples[from++];
        }
      }
    }
  }
  return { width, height, channels, samples };
}

/**
 * Whether the samples are levels of light as they stand. Others are data, with no black or white.
 * @param {Info} info
 */
export function isPicture({ type, channels, hasAlpha }) {
  return (type === "uint8" || type === "uint16") && [1, 3].includes(channels - Number(hasAlpha));
}

/**
 * Data as 8 bits with alpha, from black at its least value to white at its greatest. It is colour
 * if it has just three channels beside alpha, and otherwise its first band as grey. A pixel that
 * has no finite value is transparent.
 * @param {Info} info
 * @param {Patch[]} patches
 */
function stretch(info, patches) {
  const colours = info.channels - Number(info.hasAlpha) === 3 ? 3 : 1;
  const { least, greatest } = rangeOf(info, patches, colours);
  // Halved, since the span of 64-bit floats may overflow.
  const span = greatest / 2 - least / 2 || 1;
  const opaque = opaqueAlpha(info);
  const stretched = patches.map((patch) => {
    const { samples } = patch;
    const levels = new Uint8ClampedArray(patch.width * patch.height * (colours + 1));
    for (let from = 0, to = 0; from < samples.length; from += info.channels) {
      let alpha = info.hasAlpha ? samples[from + info.channels - 1] / opaque : 1;
      for (let channel = 0; channel < colours; channel++) {
        const value = samples[from + channel];
        levels[to++] = WHITE * ((value / 2 - least / 2) / span);
        if (!Number.isFinite(value)) alpha = 0;
      }
      levels[to++] = WHITE * alpha;
    }
    return { ...patch, samples: new Uint8Array(levels.buffer) };
  });
  return { channels: colours + 1, patches: stretched };
}

/**
 * @param {Info} info
 * @param {Patch[]} patches
 * @param {number} colours
 */
function rangeOf(info, patches, colours) {
  let [least, greatest] = [Infinity, -Infinity];
  for (const { samples } of patches) {
    for (let pixel = 0; pixel < samples.length; pixel += info.channels) {
      for (let channel = 0; channel < colours; channel++) {
        const value = samples[pixel + channel];
        if (!Number.isFinite(value)) continue;
        least = Math.min(least, value);
        greatest = Math.max(greatest, value);
      }
    }
  }
  return { least, greatest };
}

/** @param {Info} info */
function opaqueAlpha({ type, pixelBytes, channels }) {
  if (type.startsWith("float")) return 1;
  const bits = 8 * (pixelBytes / channels) - Number(type.startsWith("int"));
  return 2 ** bits - 1;
}
