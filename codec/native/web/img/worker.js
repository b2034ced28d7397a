// A worker of the pool: runs the task that each message names.

import { compiledModule } from "../library.js";
import * as tasks from "./tasks.js";

onmessage = async ({ data: { module, name, values } }) => {
  try {
    compiledModule(module);
    const result = await Reflect.get(tasks, name)(...values);
    // Samples are moved to the page, not copied.
    const transfer = [result].flat().flatMap((each) => each?.samples?.buffer ?? []);
    postMessage({ result }, { transfer });
  } catch (error) {
    postMessage({ error: error instanceof Error ? error.message : String(error) });
  }
};
