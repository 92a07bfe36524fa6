// Looks for a GPU, and then opens the page.

import { Benchmark } from "./benchmark";
import { Messages } from "./messages";
import { Page } from "./page";
import { messageOf, type Probe } from "./protocol";
import { Solver } from "./solver";

/** A browser may give a page WebGPU and yet deny it to workers, so a worker has to look. */
async function probeInAWorker(): Promise<Probe> {
  const solver = new Solver();
  try {
    return await solver.call("probe");
  } catch (error) {
    return { hasGpu: false, reason: `No GPU could be looked for (${messageOf(error)})` };
  } finally {
    solver.stop();
  }
}

// No fault of the page itself should leave it looking well.
addEventListener("error", (event) => new Messages().showError(`The page failed: ${event.message}`));

const probe = await probeInAWorker();
const page = new Page(probe);
new Benchmark(probe, () => page.player.rest());
