// Showing what has been painted. Marks are kept as strokes, so this costs the same at any size.

/** @import { Layer, View } from "./layer.js" */
/** @import { Damage, Mark, Stroke, Tool } from "./messages.js" */

/** @type {Partial<Record<Tool, string>>} */
const TINTS = { source: "#21d07a55", brush: "#ff2d6f88", guide: "#ffd60a" };

const sheet = new OffscreenCanvas(1, 1);
const pen = /** @type {OffscreenCanvasRenderingContext2D} */ (sheet.getContext("2d"));

/**
 * Tint what `tool` has marked and the eraser has left.
 * @param {CanvasRenderingContext2D} context
 * @param {View} view
 * @param {Tool} tool
 * @param {Mark[]} marks
 * @param {Map<Damage, Layer>} found
 */
export function drawMarks(context, view, tool, marks, found) {
  if (!marks.some((mark) => toolOf(mark) === tool)) return;
  const { width, height } = context.canvas;
  if (sheet.width !== width || sheet.height !== height) Object.assign(sheet, { width, height });
  pen.reset();
  pen.lineCap = pen.lineJoin = "round";
  for (const mark of marks.filter((each) => [tool, "eraser"].includes(toolOf(each)))) {
    pen.globalCompositeOperation = toolOf(mark) === tool ? "source-over" : "destination-out";
    if (mark.type === "Stroke") drawStroke(mark, view);
    else found.get(mark.damage)?.draw(pen, view);
  }
  pen.globalCompositeOperation = "source-in";
  pen.fillStyle = TINTS[tool] ?? "";
  pen.fillRect(0, 0, width, height);
  context.drawImage(sheet, 0, 0);
}

/** @param {Mark} mark */
const toolOf = (mark) => (mark.type === "Stroke" ? mark.tool : "brush");

/**
 * @param {Stroke} stroke
 * @param {View} view
 */
function drawStroke({ points, size }, { scale, x, y }) {
  pen.lineWidth = Math.max(size * scale, 2);
  pen.beginPath();
  // A line of no length is not drawn, so a dab gets a little.
  pen.moveTo(x + points[0][0] * scale - 0.01, y + points[0][1] * scale);
  for (const [across, down] of points) pen.lineTo(x + across * scale, y + down * scale);
  pen.stroke();
}
