// The solver runs here, so that no step or start can hold up the page.

import loadModule, { Device, type Run } from "../generated/vlamp.js";
import { probe } from "./adapter";
import {
  type Backend,
  type Calls,
  messageOf,
  type Outline,
  type Picture,
  type Reply,
  type Request,
  type Timing,
  type Turn,
} from "./protocol";

/**
 * The memory that a run may take: half of the machine's, and at most 2 GB of the 4 that WebAssembly can address.
 * Where a browser does not tell the machine's memory, that is taken to be 2 GB.
 */
const MOST_BYTES = 1e9 * Math.min(2, ((navigator as { deviceMemory?: number }).deviceMemory ?? 2) / 2);

/** Each keeps its compiled kernels, and the results of their self-tests. */
const devices = new Map<Backend, Device>();
let run: Run | null = null;

async function load(): Promise<void> {
  try {
    await loadModule({ module_or_path: new URL("vlamp_bg.wasm", import.meta.url) });
  } catch (cause) {
    const advice = "It needs WebAssembly with SIMD. Check the connection, or try a newer browser";
    throw new Error(`The solver could not be loaded (${messageOf(cause)}). ${advice}.`, { cause });
  }
}

async function openGpu(): Promise<Device> {
  const found = await probe();
  if (!found.hasGpu) throw new Error(`${found.reason}; use \`backend\` cpu`);
  return Device.gpu(found.name);
}

/** Opens a device at its first use, and again after it has been lost. */
async function deviceFor(backend: Backend): Promise<Device> {
  await load();
  const known = devices.get(backend);
  if (known?.isUsable()) return known;
  const opened = backend === "gpu" ? await openGpu() : Device.cpu();
  known?.free();
  devices.set(backend, opened);
  return opened;
}

function started(): Run {
  if (!run) throw new Error("no run has been started");
  return run;
}

/** The module gives a picture's values as their bytes. */
function withNumbers(picture: unknown): Picture {
  const { values, ...rest } = picture as Omit<Picture, "values"> & { values: Uint8Array };
  return { ...rest, values: new Float64Array(values.buffer) };
}

const calls: Calls = {
  probe,
  async start(config, { backend, precision }) {
    run?.free();
    run = null;
    run = await (
      await deviceFor(backend)
    ).start(config, precision, MOST_BYTES, (phase: string) => reply({ phase }));
    return run.outline() as Outline;
  },
  takeATurn: async (until, seconds) => (await started().takeATurn(until, seconds)) as Turn,
  errorBar: async () => (await started().errorBar()) as string | null,
  phaseSpace: async (choice) => withNumbers(await started().phaseSpace(choice)),
  profile: async (choice) => withNumbers(await started().profile(choice)),
  timeAGrid: async (index, { backend, precision }) =>
    (await (await deviceFor(backend)).timeAGrid(index, precision, MOST_BYTES)) as Timing,
};

function reply(message: Reply): void {
  postMessage(message);
}

addEventListener("message", ({ data: { name, parameters } }: MessageEvent<Request>) => {
  const call = calls[name].bind(calls) as (...parameters: unknown[]) => Promise<unknown>;
  call(...parameters).then(
    (value) => reply({ value }),
    (error: unknown) => reply({ error: messageOf(error) }),
  );
});

// A panic or a failed allocation leaves its call unanswered, and arrives as one of these.
addEventListener("error", (event) => {
  event.preventDefault();
  reply({ crash: event.message });
});
addEventListener("unhandledrejection", (event) => {
  event.preventDefault();
  reply({ crash: messageOf(event.reason) });
});
