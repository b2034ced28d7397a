// Runs the functions of tasks.js on workers, which all images share.

import { compiledModule } from "../library.js";

/** @typedef {typeof import("./tasks.js")} Tasks */

const MOST_WORKERS = Math.min(navigator.hardwareConcurrency || 2, 8);
const IDLE_MILLISECONDS = 10_000; // after which the workers give their memory back

/** @type {Worker[]} */
const idle = [];
/** @type {(() => void)[]} Quick tasks go before tiles, so that every image soon has its size. */
const urgent = [];
/** @type {(() => void)[]} */
const patient = [];
let running = 0;
/** @type {ReturnType<typeof setTimeout> | undefined} */
let retirement;

compiledModule(); // while the first picture downloads

/**
 * @template {keyof Tasks} Name
 * @param {Name} name
 * @param {Parameters<Tasks[Name]>} values
 * @param {{signal: AbortSignal, canWait?: boolean, transfer?: Transferable[]}} options
 * @returns {Promise<Awaited<ReturnType<Tasks[Name]>>>}
 */
export async function run(name, values, { signal, canWait = false, transfer = [] }) {
  await takeTurn(canWait ? patient : urgent);
  try {
    signal.throwIfAborted();
    const module = await compiledModule();
    const worker = idle.pop() ?? startWorker();
    const { data } = await ask(worker, { module, name, values }, transfer);
    idle.push(worker);
    if ("error" in data) throw new Error(data.error);
    return data.result;
  } finally {
    passTurn();
  }
}

/** @param {(() => void)[]} queue */
async function takeTurn(queue) {
  clearTimeout(retirement);
  if (running < MOST_WORKERS) running += 1;
  else await new Promise((resolve) => queue.push(() => resolve(undefined)));
}

function passTurn() {
  const next = urgent.shift() ?? patient.shift();
  if (next) return next();
  running -= 1;
  if (running === 0) {
    const retire = () => idle.splice(0).forEach((worker) => worker.terminate());
    retirement = setTimeout(retire, IDLE_MILLISECONDS);
  }
}

/**
 * @param {Worker} worker
 * @param {unknown} message
 * @param {Transferable[]} transfer
 * @returns {Promise<MessageEvent>}
 */
function ask(worker, message, transfer) {
  return new Promise((resolve, reject) => {
    worker.onmessage = resolve;
    worker.onerror = worker.onmessageerror = () => {
      worker.terminate();
      reject(new Error("the decoder's worker could not run"));
    };
    worker.postMessage(message, transfer);
  });
}

function startWorker() {
  const url = new URL("worker.js", import.meta.url);
  if (url.origin === location.origin) return new Worker(url, { type: "module" });
  // A worker must be of the page's origin, but it may import from another.
  const importer = new Blob([`import ${JSON.stringify(url)};`], { type: "text/javascript" });
  return new Worker(URL.createObjectURL(importer), { type: "module" });
}
