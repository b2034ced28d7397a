// A picture, or a patch of one, that draws in the same short time at any zoom.

/** @import { Box } from "./messages.js" */
/** @typedef {{scale: number, x: number, y: number}} View From the picture's pixels to a canvas's. */
/** @typedef {CanvasRenderingContext2D | OffscreenCanvasRenderingContext2D} Context */

const SMALLEST_COPY = 32;

export class Layer {
  /**
   * @param {ImageBitmap[]} copies each half the size of the one before
   * @param {Box} box where it lies in the picture
   */
  constructor(copies, box) {
    this.copies = copies;
    this.box = box;
  }

  /**
   * @param {Blob} png
   * @param {Box | null} box
   */
  static async from(png, box) {
    let last = await createImageBitmap(png);
    const copies = [last];
    box ??= [0, 0, last.width, last.height];
    while (Math.max(last.width, last.height) > SMALLEST_COPY) {
      const [resizeWidth, resizeHeight] = [Math.ceil(last.width / 2), Math.ceil(last.height / 2)];
      last = await createImageBitmap(last, { resizeWidth, resizeHeight, resizeQuality: "low" });
      copies.push(last);
    }
    return new Layer(copies, box);
  }

  /**
   * Its place on the canvas, in whole pixels so that a patch leaves no seam.
   * @param {View} view
   * @returns {Box}
   */
  place({ scale, x, y }) {
    const [left, top, width, height] = this.box;
    const [across, down] = [Math.round(x + left * scale), Math.round(y + top * scale)];
    const [right, bottom] = [x + (left + width) * scale, y + (top + height) * scale];
    return [
      across,
      down,
      Math.max(Math.round(right) - across, 1),
      Math.max(Math.round(bottom) - down, 1),
    ];
  }

  /**
   * @param {Context} context
   * @param {View} view
   */
  draw(context, view) {
    const halvings = Math.max(Math.floor(-Math.log2(view.scale)), 0);
    context.imageSmoothingEnabled = view.scale < 2;
    context.drawImage(this.copies[Math.min(halvings, this.copies.length - 1)], ...this.place(view));
  }

  /**
   * As `draw`, but what lay beneath does not show through.
   * @param {Context} context
   * @param {View} view
   */
  cover(context, view) {
    context.clearRect(...this.place(view));
    this.draw(context, view);
  }

  close() {
    for (const copy of this.copies) copy.close();
  }
}
