// Starts, steps and pauses a run. The user's wishes are only noted, and one loop serves them in turn.

import { type DeviceChoice, messageOf, type Outline, type Picture, type Turn } from "./protocol";
import { Solver } from "./solver";

export type State = "starting" | "paused" | "running" | "finished" | "failed";

export interface Setup {
  config: string;
  device: DeviceChoice;
}

/** The plane of phase space, if there is any, and the profile: by their places in the outline's lists. */
export interface Choices {
  plane: number | null;
  quantity: number;
}

/** The pictures of one time. */
export interface Pictures {
  t: number;
  choices: Choices;
  phaseSpace: Picture | null;
  profile: Picture;
}

/** Whoever shows the run. */
export interface Audience {
  showState(state: State): void;
  showStart(setup: Setup, outline: Outline, first: Turn): void;
  showTurn(turn: Turn): void;
  /** Shows the error bar, or how far the work on it or on the choice of the grid has come. */
  showAccuracy(text: string): void;
  choices(): Choices;
  showPictures(pictures: Pictures): void;
  showFailure(message: string): void;
}

/** Short of full speed, a run takes at least so long, since many would be over in a blink. */
const SECONDS_OF_A_RUN = 20;
/** The bounds on the seconds of steps between two pictures. */
const SHORTEST_TURN = 0.04;
const LONGEST_TURN = 1;
/** A new run waits so long for the solver, and then stops it. That loses the compiled kernels. */
const PATIENCE_MS = 1500;

function now(): number {
  return performance.now() / 1000;
}

function sleep(seconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, 1000 * seconds));
}

export class Player {
  private readonly solver = new Solver((phase) => {
    if (!this.isOutdated()) this.audience.showAccuracy(`Choosing the grid, ${phase}.`);
  });
  private working: Promise<void> | null = null;

  private nextSetup: Setup | null = null;
  private wantsPictures = false;
  private wantsErrorBar = false;
  private isAtFullSpeed = false;
  wantsToRun = false;

  private stage: "starting" | "live" | "finished" | "failed" = "starting";
  private t = 0;
  private end = 0;
  /** The time of the run and of the clock from which its pace is counted. */
  private origin = { t: 0, clock: 0 };
  private secondsOfPictures = 0;

  constructor(private readonly audience: Audience) {}

  get state(): State {
    if (this.stage !== "live") return this.stage;
    return this.wantsToRun ? "running" : "paused";
  }

  start(setup: Setup): void {
    this.nextSetup = setup;
    this.stage = "starting";
    setTimeout(() => {
      if (this.nextSetup === setup) this.solver.stop();
    }, PATIENCE_MS);
    this.serve();
  }

  setRunning(wantsToRun: boolean): void {
    this.wantsToRun = wantsToRun;
    this.resetPace();
    this.serve();
  }

  setFullSpeed(isAtFullSpeed: boolean): void {
    this.isAtFullSpeed = isAtFullSpeed;
    this.resetPace();
  }

  renewPictures(): void {
    this.wantsPictures = true;
    this.serve();
  }

  /** Pauses the run, and waits until the solver is idle. */
  async rest(): Promise<void> {
    this.setRunning(false);
    await this.working;
  }

  private resetPace(): void {
    this.origin = { t: this.t, clock: now() };
  }

  private serve(): void {
    this.audience.showState(this.state);
    this.working ??= this.work();
  }

  private async work(): Promise<void> {
    // The loop must not end before `serve` has stored its promise.
    await Promise.resolve();
    for (let job = this.nextJob(); job; job = this.nextJob()) {
      try {
        await job();
      } catch (error) {
        this.fail(messageOf(error));
      }
      this.audience.showState(this.state);
    }
    this.working = null;
  }

  private nextJob(): (() => Promise<void>) | null {
    const setup = this.nextSetup;
    if (setup) return () => this.begin(setup);
    if (this.wantsPictures && this.stage !== "failed" && this.stage !== "starting") return () => this.look();
    if (this.wantsErrorBar && this.stage === "finished") return () => this.findErrorBar();
    return this.state === "running" ? () => this.advance() : null;
  }

  /** Whether a newer run has been asked for. Then nothing more of the present one is shown. */
  private isOutdated(): boolean {
    return this.nextSetup !== null;
  }

  private fail(message: string): void {
    if (this.isOutdated()) return;
    this.stage = "failed";
    this.audience.showFailure(message);
  }

  private async begin(setup: Setup): Promise<void> {
    this.nextSetup = null;
    this.wantsErrorBar = true;
    this.audience.showAccuracy("");
    const outline = await this.solver.call("start", setup.config, setup.device);
    const first = await this.solver.call("takeATurn", 0, SHORTEST_TURN);
    if (this.isOutdated()) return;
    this.end = outline.end;
    this.audience.showAccuracy("");
    this.audience.showStart(setup, outline, first);
    await this.conclude(first);
    this.resetPace();
  }

  private async advance(): Promise<void> {
    const due = this.origin.t + ((now() - this.origin.clock) * this.end) / SECONDS_OF_A_RUN;
    const until = this.isAtFullSpeed ? this.end : due;
    if (until <= this.t) return sleep(SHORTEST_TURN / 2);

    // Pictures should take no more than a third of the time.
    const seconds = Math.min(Math.max(2 * this.secondsOfPictures, SHORTEST_TURN), LONGEST_TURN);
    const turn = await this.solver.call("takeATurn", until, seconds);
    if (this.isOutdated()) return;
    this.audience.showTurn(turn);
    await this.conclude(turn);
  }

  private async conclude(turn: Turn): Promise<void> {
    if (turn.failure !== null) {
      this.fail(turn.failure);
      return;
    }
    this.t = turn.t;
    await this.look();
    if (!this.isOutdated()) this.stage = turn.isFinished ? "finished" : "live";
  }

  private async findErrorBar(): Promise<void> {
    this.wantsErrorBar = false;
    this.audience.showAccuracy("Running a coarser twin, for the error bar…");
    const errorBar = await this.solver.call("errorBar");
    if (!this.isOutdated()) this.audience.showAccuracy(errorBar ?? "");
  }

  private async look(): Promise<void> {
    this.wantsPictures = false;
    const start = now();
    const choices = this.audience.choices();
    const { plane, quantity } = choices;
    const phaseSpace = plane === null ? null : await this.solver.call("phaseSpace", plane);
    const profile = await this.solver.call("profile", quantity);
    this.secondsOfPictures = now() - start;
    this.audience.showPictures({ t: this.t, choices, phaseSpace, profile });
  }
}
