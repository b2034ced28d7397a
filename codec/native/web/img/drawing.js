// From a URL to a picture that a browser can show. The page's thread only fetches and hands out.

import { Download } from "./download.js";
import { run } from "./pool.js";

/** @import { Tile } from "../library.js" */

// Small tiles go to a worker in batches of this many pixels, since each task opens the file anew.
const BATCH_PIXELS = 1 << 16;
const USUAL_FRONT_BYTES = 4096;

/**
 * Downloads and decodes a file. Meanwhile `showStandIn` gets what there is to show, at full size.
 * @param {string} url
 * @param {RequestInit} options
 * @param {(standIn: Blob, isPicture: boolean) => void} showStandIn
 * @returns {Promise<Blob>}
 */
export async function draw(url, options, showStandIn) {
  // The first failure ends the download, and the tasks that wait for a worker.
  const failure = new AbortController();
  const signal = AbortSignal.any([failure.signal, ...(options.signal ? [options.signal] : [])]);
  /** @param {unknown} error */
  const fail = (error) => failure.abort(error);
  try {
    const download = await Download.start(url, { ...options, signal });
    const { front, tiles, isAnimated } = await readFront(download, signal);
    const beforeTiles = await download.take(0, tiles[0].offset);
    showStandIn(await run("drawBlank", [beforeTiles], { signal }), false);
    const previewing = run("drawPreview", [beforeTiles], { signal }).then(
      (preview) => preview && !signal.aborted && showStandIn(preview, true),
      () => {}, // the picture can do without
    );
    const decoding = [];
    for (const batch of inBatches(tiles)) {
      const last = batch[batch.length - 1];
      const bytes = await download.take(batch[0].offset, last.offset + last.length);
      const patches = run("decodeTiles", [front, batch, bytes], { signal, canWait: true });
      patches.catch(fail);
      decoding.push(patches);
    }
    await download.reach(Infinity);
    const patches = (await Promise.all(decoding)).flat();
    const transfer = patches.map(({ samples }) => samples.buffer);
    const still = await run("drawPicture", [download.bytes, patches], { signal, transfer });
    await previewing; // lest it replace the picture
    if (!isAnimated) return still;
    showStandIn(still, true);
    return (await run("drawAnimation", [download.bytes], { signal, canWait: true })) ?? still;
  } catch (error) {
    fail(error);
    throw signal.reason;
  }
}

/**
 * Enough of the file's first bytes to open it, and where its tiles lie.
 * @param {Download} download
 * @param {AbortSignal} signal
 */
async function readFront(download, signal) {
  for (let tried = 0; ;) {
    await download.reach(tried + 1);
    const front = download.bytes.slice(0, Math.max(2 * tried, USUAL_FRONT_BYTES));
    const isAll = download.isOver && front.length === download.bytes.length;
    const outline = await run("findOutline", [front, isAll], { signal });
    if (outline) return { front, ...outline };
    tried = front.length;
  }
}

/** @param {Tile[]} tiles */
function* inBatches(tiles) {
  /** @type {Tile[]} */
  let batch = [];
  let pixels = 0;
  for (const tile of tiles) {
    batch.push(tile);
    pixels += tile.width * tile.height;
    if (pixels >= BATCH_PIXELS) {
      yield batch;
      [batch, pixels] = [[], 0];
    }
  }
  if (batch.length) yield batch;
}
