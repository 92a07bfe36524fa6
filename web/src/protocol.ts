// What the page may ask of the solver's worker. The answers mirror the structs of src/unstable/live.

export type Backend = "gpu" | "cpu";
export type Precision = "f32" | "f32x2" | "f64";

export interface DeviceChoice {
  backend: Backend;
  precision: Precision;
}

/** The browser's GPU, or why there is none. */
export type Probe = { hasGpu: true; name: string; limits: string } | { hasGpu: false; reason: string };

export interface Constant {
  name: string;
  value: number;
  /** Where its value stands in the config's text. */
  place: { start: number; end: number };
}

export interface Outline {
  method: string;
  end: number;
  device: string;
  precision: Precision;
  /** On a GPU, its largest difference from the CPU path in the self-test. */
  selfTest: number | null;
  conservesEnergy: boolean;
  constants: Constant[];
  phaseSpaces: string[];
  profiles: string[];
}

export interface Series {
  name: string;
  values: number[];
}

export interface Rows {
  csv: string;
  t: number[];
  fieldEnergies: Series[];
  energies: Series[];
  balances: Series[];
}

export interface Turn {
  t: number;
  steps: number;
  isFinished: boolean;
  rows: Rows;
  warnings: string[];
  failure: string | null;
}

export interface PictureAxis {
  name: string;
  min: number;
  max: number;
  samples: number;
}

/** Values at the centres of equal parts of one axis or two. The last axis is contiguous. */
export interface Picture {
  symbol: string;
  axes: [PictureAxis] | [PictureAxis, PictureAxis];
  values: Float64Array;
}

export interface Timing {
  device: string;
  precision: Precision;
  isSoftwareAdapter: boolean;
  selfTest: number | null;
  cells: [number, number];
  values: number;
  stepSeconds: number;
  spread: number;
  hasMore: boolean;
}

export interface Calls {
  probe(): Promise<Probe>;
  /** Ends any earlier run. */
  start(config: string, device: DeviceChoice): Promise<Outline>;
  takeATurn(until: number, seconds: number): Promise<Turn>;
  /** Runs the twin of a run that has ended, and gives its error bar as a sentence, unless the config wants none. */
  errorBar(): Promise<string | null>;
  phaseSpace(choice: number): Promise<Picture>;
  profile(choice: number): Promise<Picture>;
  timeAGrid(index: number, device: DeviceChoice): Promise<Timing>;
}

export interface Request {
  name: keyof Calls;
  parameters: unknown[];
}

/** A `phase` names the run that a search for the grid has begun, and the call goes on. After a crash, the worker is of no more use. */
export type Reply = { phase: string } | { value: unknown } | { error: string } | { crash: string };

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
