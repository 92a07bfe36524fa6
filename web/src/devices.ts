// The choice of back end and precision, and what the page says of the device in use.

import { byId } from "./dom";
import type { Backend, DeviceChoice, Outline, Precision, Probe } from "./protocol";

/** The most accurate comes first. WebGPU has no f64, and the CPU has no need of pairs. */
export const PRECISIONS: Record<Backend, [Precision, Precision]> = {
  gpu: ["f32x2", "f32"],
  cpu: ["f64", "f32"],
};

export function describeSelfTest(difference: number): string {
  return `passed, within ${difference.toExponential(1)} of the CPU path`;
}

export class DevicePanel {
  private readonly backend = byId("backend", HTMLSelectElement);
  private readonly precision = byId("precision", HTMLSelectElement);
  private readonly line = byId("device", HTMLElement);

  constructor(
    private readonly probe: Probe,
    private readonly onChange: () => void,
  ) {
    const backends: Backend[] = probe.hasGpu ? ["gpu", "cpu"] : ["cpu"];
    this.backend.replaceChildren(...backends.map((name) => new Option(name)));
    this.listPrecisions();
    this.backend.onchange = () => this.useBackend(this.choice.backend);
    this.precision.onchange = onChange;
    this.say(probe.hasGpu ? [`The GPU is ${probe.name}.`] : []);
  }

  get choice(): DeviceChoice {
    return { backend: this.backend.value as Backend, precision: this.precision.value as Precision };
  }

  useBackend(backend: Backend): void {
    this.backend.value = backend;
    this.listPrecisions();
    this.onChange();
  }

  show({ device, precision, selfTest }: Outline): void {
    const sentences = [`On ${device}, in ${precision}.`];
    if (selfTest !== null) sentences.push(`The self-test ${describeSelfTest(selfTest)}.`);
    this.say(sentences);
  }

  private say(sentences: string[]): void {
    const fallback = this.probe.hasGpu ? [] : [`${this.probe.reason}, so the page uses the CPU path.`];
    this.line.textContent = [...fallback, ...sentences].join(" ");
  }

  private listPrecisions(): void {
    this.precision.replaceChildren(...PRECISIONS[this.choice.backend].map((name) => new Option(name)));
  }
}
