// What the workers do for an image.

import { LacunaError, withFile } from "../library.js";
import { readOrientation, turn } from "./orientation.js";
import { writeAnimatedPng, writePng } from "./png.js";
import { isPicture, toRaster } from "./raster.js";

/** @import { OpenFile, Tile } from "../library.js" */
/** @import { Samples } from "../lacuna.js" */
/** @import { Patch } from "./raster.js" */

// An animation is decoded before it plays, so a longer one is left at its first frame.
const MOST_ANIMATED_PIXELS = 2 ** 30;

/**
 * The first frame's tiles, and whether timed frames follow it.
 * It is nothing if that takes more bytes and there are more to come.
 * @param {Uint8Array} front
 * @param {boolean} isAll
 */
export async function findOutline(front, isAll) {
  try {
    return await withFile(front, (file) => {
      const info = file.inspect(0);
      const tiles = Array.from({ length: info.tiles }, (_, index) => file.findTile(0, index));
      return { tiles, isAnimated: info.frames > 1 && info.duration !== undefined };
    });
  } catch (error) {
    if (!isAll && error instanceof LacunaError && error.code === "incomplete") return undefined;
    throw error;
  }
}

/**
 * An empty picture of the right size, so that the page is laid out while tiles arrive.
 * @param {Uint8Array} beforeTiles
 */
export function drawBlank(beforeTiles) {
  return withFile(beforeTiles, (file) => atFullSize(file, ""));
}

/**
 * The preview, stretched to the picture's size, if the file carries one.
 * @param {Uint8Array} beforeTiles
 */
export function drawPreview(beforeTiles) {
  return withFile(beforeTiles, async (file) => {
    const small = file.preview();
    if (!small) return undefined;
    const { width, height } = file.inspect(0);
    /** @param {OpenFile} preview */
    const decode = (preview) => wholeRaster(preview, preview.decode(0), orientationOf(file));
    const png = writePng(await withFile(small, decode, width * height), colourOf(file));
    const fit = 'width="100%" height="100%" preserveAspectRatio="none"';
    return atFullSize(file, `<image ${fit} href="${await dataUrl(png)}"/>`);
  });
}

/**
 * @param {Uint8Array} front
 * @param {Tile[]} tiles
 * @param {Uint8Array} bytes the file's, from the first of these tiles on
 * @returns {Promise<Patch[]>}
 */
export function decodeTiles(front, tiles, bytes) {
  return withFile(front, (file) =>
    tiles.map((tile) => {
      const start = tile.offset - tiles[0].offset;
      return {
        ...tile,
        samples: file.decodeTile(tile, bytes.subarray(start, start + tile.length)),
      };
    }),
  );
}

/**
 * The finished picture, as a PNG, which leaves colour management to the browser.
 * @param {Uint8Array} bytes the whole file
 * @param {Patch[]} patches its first frame
 */
export function drawPicture(bytes, patches) {
  return withFile(bytes, (file) => {
    file.check();
    return writePng(toRaster(file.inspect(0), patches, orientationOf(file)), colourOf(file));
  });
}

/**
 * All the frames as an animated PNG, if they are timed pictures of one shape.
 * @param {Uint8Array} bytes the whole file
 */
export function drawAnimation(bytes) {
  return withFile(bytes, (file) => {
    const first = file.inspect(0);
    const isShort = first.frames * first.width * first.height <= MOST_ANIMATED_PIXELS;
    if (!isShort || !isPicture(first)) return undefined;
    const infos = Array.from({ length: first.frames }, (_, frame) => file.inspect(frame));
    const traits = /** @type {const} */ (["width", "height", "channels", "hasAlpha", "type"]);
    if (!infos.every((info) => traits.every((key) => info[key] === first[key]))) return undefined;
    const orientation = orientationOf(file);
    function* rasters() {
      for (const samples of file.play()) yield wholeRaster(file, samples, orientation);
    }
    const durations = infos.map(({ duration }) => duration ?? 0);
    return writeAnimatedPng(rasters(), durations, first.loop ?? 1, colourOf(file));
  });
}

/**
 * @param {OpenFile} file
 * @param {Samples} samples of a frame like its first
 * @param {number} orientation
 */
function wholeRaster(file, samples, orientation) {
  const info = file.inspect(0);
  const { width, height } = info;
  return toRaster(info, [{ x: 0, y: 0, width, height, samples }], orientation);
}

/**
 * @param {OpenFile} file
 * @param {string} content as SVG
 */
function atFullSize(file, content) {
  const { width, height } = turn(file.inspect(0), orientationOf(file));
  const size = `width="${width}" height="${height}" viewBox="0 0 ${width} ${height}"`;
  const svg = `<svg xmlns="http://www.w3.org/2000/svg" ${size} preserveAspectRatio="none">`;
  return new Blob([svg, content, "</svg>"], { type: "image/svg+xml" });
}

/**
 * An SVG in an image may load no other kind of URL.
 * @param {Blob} blob
 */
function dataUrl(blob) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result);
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(blob);
  });
}

/** @param {OpenFile} file */
function orientationOf(file) {
  return readOrientation(file.metadata("exif"), file.metadata("xmp"));
}

/** @param {OpenFile} file */
function colourOf(file) {
  return { profile: file.metadata("icc"), chunks: file.metadata("png-colour") };
}
