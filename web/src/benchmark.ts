// Times the GPU beside the CPU path, and writes a report in Markdown.

import build from "../generated/build.json";
import { describeSelfTest, PRECISIONS } from "./devices";
import { byId, copy } from "./dom";
import {
  type Backend,
  type DeviceChoice,
  messageOf,
  type Precision,
  type Probe,
  type Timing,
} from "./protocol";
import { Solver } from "./solver";

interface Measured extends Timing {
  backend: Backend;
}

const HEADINGS: string[] = ["device", "precision", "cells", "ms/step", "spread", "Mvalues/s", "speed-up"];

/** Over the CPU path on the same grid: in f32 for f32, and in f64 for pairs. */
function speedUp(own: Measured, all: Measured[]): string {
  const precision = own.precision === "f32" ? "f32" : "f64";
  const cpu = all.find(
    (other) => other.backend === "cpu" && other.precision === precision && other.values === own.values,
  );
  return own.backend === "gpu" && cpu ? (cpu.stepSeconds / own.stepSeconds).toPrecision(3) : "";
}

function table(all: Measured[]): string[] {
  const rows = all.map((own) => [
    own.backend,
    own.precision,
    own.cells.join("x"),
    (1e3 * own.stepSeconds).toFixed(3),
    `${(100 * own.spread).toFixed(0)} %`,
    (own.values / own.stepSeconds / 1e6).toFixed(1),
    speedUp(own, all),
  ]);
  const widths = HEADINGS.map((heading, column) =>
    Math.max(heading.length, ...rows.map((row) => row[column]?.length ?? 0)),
  );
  const line = (cells: string[]): string =>
    `| ${cells.map((cell, column) => cell.padStart(widths[column] ?? 0)).join(" | ")} |`;
  return [HEADINGS, widths.map((width) => ":".padStart(width, "-")), ...rows].map(line);
}

/** The worst of the self-tests in each precision. The shapes of the kernels, and so the tests, differ from grid to grid. */
function selfTests(all: Measured[]): string[] {
  const worst = new Map<Precision, number>();
  for (const { precision, selfTest } of all) {
    if (selfTest !== null) worst.set(precision, Math.max(selfTest, worst.get(precision) ?? 0));
  }
  return [...worst].map(
    ([precision, difference]) => `Self-test in ${precision}: ${describeSelfTest(difference)}.`,
  );
}

function report(probe: Probe, all: Measured[], remarks: string[]): string {
  const cpu = all.find(({ backend }) => backend === "cpu");
  const isSoftware = all.some(({ isSoftwareAdapter }) => isSoftwareAdapter);
  const facts = [
    `Browser: ${navigator.userAgent}`,
    probe.hasGpu ? `GPU: ${probe.name}; ${probe.limits}` : `GPU: none. ${probe.reason}.`,
    ...(isSoftware ? ["That is a software adapter, whose times say nothing about a real GPU."] : []),
    ...selfTests(all),
    ...(cpu ? [`${cpu.device}. The command can use wider vectors, and all cores.`] : []),
    "Strong Landau damping, with SL2 at degree 3. Each time is the median of five batches of steps.",
    ...remarks,
  ];
  const list = facts.map((fact) => `- ${fact}`);
  return [`### vlamp ${build.version} in a browser`, "", ...list, "", ...table(all), ""].join("\n");
}

export class Benchmark {
  /** A worker of its own can be stopped without ending the user's run. */
  private readonly solver = new Solver();
  private readonly button = byId("benchmark", HTMLButtonElement);
  private readonly status = byId("benchmark-status", HTMLElement);
  private readonly area = byId("report", HTMLTextAreaElement);
  private stage: "idle" | "timing" | "stopping" = "idle";
  private stopWaiting: (() => void) | null = null;

  /** `quieten` must bring all other work to rest. */
  constructor(
    private readonly probe: Probe,
    private readonly quieten: () => Promise<void>,
  ) {
    this.button.onclick = async () => {
      if (this.stage === "idle") return this.run();
      this.stage = "stopping";
      this.stopWaiting?.();
      this.solver.stop();
    };
    byId("copy-report", HTMLButtonElement).onclick = async () => {
      this.status.textContent = await copy(this.area);
    };
  }

  private isStopping(): boolean {
    return this.stage === "stopping";
  }

  private setStage(stage: "idle" | "timing"): void {
    this.stage = stage;
    this.button.textContent = stage === "idle" ? "Run the benchmark" : "Stop the benchmark";
    // A run beside the benchmark would spoil its times.
    for (const part of document.querySelectorAll<HTMLElement>(".of-the-run")) part.inert = stage !== "idle";
  }

  private async run(): Promise<void> {
    this.setStage("timing");
    this.status.textContent = "Waiting for the run to pause…";
    await new Promise<void>((resolve) => {
      this.stopWaiting = resolve;
      void this.quieten().then(resolve);
    });

    const all: Measured[] = [];
    const remarks: string[] = [];
    const backends: Backend[] = this.probe.hasGpu ? ["cpu", "gpu"] : ["cpu"];
    for (const device of backends.flatMap((backend) =>
      PRECISIONS[backend].map((precision) => ({ backend, precision })),
    )) {
      try {
        for await (const timing of this.series(device)) {
          all.push({ ...timing, backend: device.backend });
          this.show(all, remarks);
        }
      } catch (error) {
        // The report is wanted most when a device fails, so the others are still timed.
        if (!this.isStopping())
          remarks.push(`FAILED on the ${device.backend} in ${device.precision}: ${messageOf(error)}`);
      }
    }
    if (this.isStopping()) remarks.push("The benchmark was stopped before its end.");
    this.show(all, remarks);
    this.status.textContent = this.isStopping() ? "Stopped." : "Done.";
    this.solver.stop();
    this.setStage("idle");
  }

  /** Times ever larger grids, as far as is worth the wait. */
  private async *series(device: DeviceChoice): AsyncGenerator<Timing> {
    for (let index = 0; !this.isStopping(); index++) {
      this.status.textContent = `Timing grid ${index + 1} on the ${device.backend} in ${device.precision}…`;
      const timing = await this.solver.call("timeAGrid", index, device);
      yield timing;
      if (!timing.hasMore) return;
    }
  }

  private show(all: Measured[], remarks: string[]): void {
    this.area.value = report(this.probe, all, remarks);
    this.area.rows = this.area.value.split("\n").length;
    byId("benchmark-result", HTMLElement).hidden = false;
  }
}
