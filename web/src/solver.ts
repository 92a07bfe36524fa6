// The page's handle on a worker that runs the solver.

import type { Calls, Reply, Request } from "./protocol";

interface Pending {
  resolve: (value: unknown) => void;
  reject: (error: Error) => void;
}

export class Solver {
  private worker: Worker | null = null;
  private pending: Pending | null = null;
  /** Why the worker ended between two calls. The next call is told. */
  private untold: Error | null = null;

  /** `onPhase` is told of each run of a search for the grid. */
  constructor(private readonly onPhase?: (phase: string) => void) {}

  /** One call must end before the next begins. The first starts the worker. */
  call<Name extends keyof Calls>(
    name: Name,
    ...parameters: Parameters<Calls[Name]>
  ): ReturnType<Calls[Name]> {
    if (this.pending) throw new Error(`the solver was asked for ${name} while it was busy`);
    const answer = new Promise((resolve, reject) => {
      if (this.untold) reject(this.untold);
      else this.send({ name, parameters }, { resolve, reject });
      this.untold = null;
    });
    return answer as ReturnType<Calls[Name]>;
  }

  /** Ends the worker wherever it is, and frees all its memory. A call under way fails with this `reason`. */
  stop(reason = "The solver was stopped."): void {
    this.worker?.terminate();
    this.worker = null;
    this.takePending()?.reject(new Error(reason));
  }

  private crash(cause: string): void {
    const advice = "If memory ran out, use fewer cells. Otherwise please report this, with the config";
    const reason = `The solver crashed (${cause}). ${advice}.`;
    if (!this.pending) this.untold = new Error(reason);
    this.stop(reason);
  }

  private send(request: Request, pending: Pending): void {
    this.worker ??= this.startWorker();
    this.pending = pending;
    this.worker.postMessage(request);
  }

  private takePending(): Pending | null {
    const pending = this.pending;
    this.pending = null;
    return pending;
  }

  private startWorker(): Worker {
    const worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
    worker.onmessage = ({ data }: MessageEvent<Reply>) => {
      if ("phase" in data) {
        this.onPhase?.(data.phase);
      } else if ("crash" in data) {
        this.crash(data.crash);
      } else if ("error" in data) {
        this.takePending()?.reject(new Error(data.error));
      } else {
        this.takePending()?.resolve(data.value);
      }
    };
    // The worker handles its own errors, so this one means that it never began.
    worker.onerror = () => this.stop("The solver could not be loaded. Check the connection, and restart.");
    return worker;
  }
}
