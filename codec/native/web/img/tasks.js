// What the workers do for an image.

import { LacunaError, withFile } from "../library.js";
import { readOrientation, turn } from "./orientation.js";
import { writePng } from "./png.js";
import { toRaster } from "./raster.js";

/** @import { OpenFile, Tile } from "../library.js" */
/** @import { Patch } from "./raster.js" */

/**
 * The first frame's tiles, or nothing if that takes more bytes and there are more to come.
 * @param {Uint8Array} front
 * @param {boolean} isAll
 */
export async function findTiles(front, isAll) {
  try {
    return await withFile(front, (file) =>
      Array.from({ length: file.inspect(0).tiles }, (_, index) => file.findTile(0, index)),
    );
  } catch (error) {
    if (!isAll && error instanceof LacunaError && error.code === "incomplete") return undefined;
    throw error;
  }
}

/**
 * An empty picture of the right size, so that the page is laid out while tiles arrive.
 * @param {Uint8Array} beforeTiles
 */
export function drawStandIn(beforeTiles) {
  return withFile(beforeTiles, (file) => {
    const { width, height } = turn(file.inspect(0), orientationOf(file));
    const svg = `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}"/>`;
    return { standIn: new Blob([svg], { type: "image/svg+xml" }), isPicture: false };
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

/** @param {OpenFile} file */
function orientationOf(file) {
  return readOrientation(file.metadata("exif"), file.metadata("xmp"));
}

/** @param {OpenFile} file */
function colourOf(file) {
  return { profile: file.metadata("icc"), chunks: file.metadata("png-colour") };
}
