// Joins the controls, the player and the figures.

import { DevicePanel } from "./devices";
import { byId, copy, create, download, setText } from "./dom";
import { Editor } from "./editor";
import { Board } from "./figures/board";
import { brief } from "./figures/scale";
import { History } from "./history";
import { forgetLink, linkTo, readLink } from "./link";
import { Messages } from "./messages";
import { type Audience, type Choices, type Pictures, Player, type Setup, type State } from "./player";
import { type Outline, type Probe, type Turn } from "./protocol";
import { Sliders } from "./sliders";

const STATES: Record<State, string> = {
  starting: "Starting…",
  paused: "Paused",
  running: "Running",
  finished: "Finished",
  failed: "Stopped by an error",
};

/** The run whose figures and CSV the page has. It outlives a failure, and a config that would not start. */
interface Shown {
  setup: Setup;
  outline: Outline;
  history: History;
}

export class Page implements Audience {
  readonly player = new Player(this);
  private readonly messages = new Messages();
  private readonly board = new Board(() => this.player.renewPictures());
  private readonly editor = new Editor({
    onChange: () => this.followEditor(),
    onApply: () => this.restart(),
  });
  private readonly sliders = new Sliders((config) => {
    this.editor.setText(config);
    this.restart();
  });
  private readonly devices: DevicePanel;

  /** The latest run that was asked for. */
  private wanted: Setup | null = null;
  private shown: Shown | null = null;

  constructor(probe: Probe) {
    this.devices = new DevicePanel(probe, () => this.restart());
    const fullSpeed = byId("full-speed", HTMLInputElement);
    fullSpeed.onchange = () => this.player.setFullSpeed(fullSpeed.checked);
    byId("run", HTMLButtonElement).onclick = () => this.runOrPause();
    byId("restart", HTMLButtonElement).onclick = () => this.restart();
    byId("share", HTMLButtonElement).onclick = () => this.share();
    byId("download-config", HTMLButtonElement).onclick = () =>
      download(`${this.editor.name}.json`, "application/json", [this.editor.text]);
    byId("download-csv", HTMLButtonElement).onclick = () =>
      download("diagnostics.csv", "text/csv", this.shown?.history.csv ?? []);
    addEventListener("hashchange", () => this.openLink());
    this.openLink();
  }

  showState(state: State): void {
    const isOnGpu = this.devices.choice.backend === "gpu";
    document.body.dataset.state = state;
    setText(
      byId("state", HTMLElement),
      state === "starting" && isOnGpu ? "Testing the GPU, and starting…" : STATES[state],
    );
    setText(byId("run", HTMLElement), this.isUnderWay() ? "Pause" : "Run");
    byId("figures", HTMLElement).classList.toggle("outdated", this.shown?.setup !== this.wanted);
    byId("earlier", HTMLElement).hidden =
      state !== "failed" || !this.shown || this.shown.setup === this.wanted;
    this.board.showState(state);
  }

  showStart(setup: Setup, outline: Outline, first: Turn): void {
    this.shown = { setup, outline, history: new History(outline.end) };
    this.messages.clearWarnings();
    this.showTurn(first);
    this.board.begin(outline, this.shown.history);
    this.devices.show(outline);
    this.sliders.show(setup.config, outline.constants);
    this.sliders.follow(this.editor.text);
    byId("method", HTMLElement).textContent = `${outline.method}.`;
    byId("download-csv", HTMLButtonElement).disabled = false;
  }

  showTurn({ t, steps, rows, warnings }: Turn): void {
    if (!this.shown) return;
    const { outline, history } = this.shown;
    history.add(rows);
    this.board.redraw();
    this.messages.showWarnings(warnings);

    byId("time", HTMLElement).textContent = `t = ${brief(t)} of ${brief(outline.end)}, step ${steps}`;
    byId("progress", HTMLProgressElement).value = outline.end > 0 ? t / outline.end : 1;
  }

  showAccuracy(text: string): void {
    setText(byId("accuracy", HTMLElement), text);
  }

  choices(): Choices {
    return this.board.choices();
  }

  showPictures(pictures: Pictures): void {
    this.board.showPictures(pictures);
  }

  showFailure(message: string): void {
    this.messages.showError(message, this.shortcutsFor(message));
  }

  /** Buttons for what an error points to: a line of the config, or the other back end. */
  private shortcutsFor(message: string): HTMLButtonElement[] {
    const buttons: HTMLButtonElement[] = [];
    const line = /\bline (\d+)/.exec(message)?.[1];
    if (line !== undefined) {
      buttons.push(
        create("button", { onclick: () => this.editor.selectLine(Number(line)) }, `Show line ${line}`),
      );
    }
    if (this.devices.choice.backend === "gpu" && message.includes("`backend` cpu")) {
      const onclick = (): void => {
        this.devices.useBackend("cpu");
        // This button goes with its error, and would drop the keyboard's place.
        byId("run", HTMLElement).focus();
      };
      buttons.push(create("button", { onclick }, "Use the CPU"));
    }
    return buttons;
  }

  private isUnderWay(): boolean {
    const { state, wantsToRun } = this.player;
    return state === "running" || (state === "starting" && wantsToRun);
  }

  private isEdited(): boolean {
    return this.editor.text !== this.wanted?.config;
  }

  private runOrPause(): void {
    const wantsToRun = !this.isUnderWay();
    const isOver = this.player.state === "finished" || this.player.state === "failed";
    if (wantsToRun && (isOver || this.isEdited())) this.restart();
    this.player.setRunning(wantsToRun);
  }

  private restart(): void {
    this.wanted = { config: this.editor.text, device: this.devices.choice };
    this.messages.clearErrors();
    this.player.start(this.wanted);
    this.showEdits();
  }

  private showEdits(): void {
    this.sliders.follow(this.editor.text);
    byId("unapplied", HTMLElement).hidden = !this.isEdited();
  }

  /** Any link, in the address or on the page, is now that of another config. */
  private followEditor(): void {
    forgetLink();
    byId("shared", HTMLElement).hidden = true;
    this.showEdits();
  }

  /** Opens any config in the address, paused. Without one, the first call starts the editor's. */
  private openLink(): void {
    const link = readLink();
    if (link.config !== undefined) {
      this.editor.openLink(link.config);
      this.player.setRunning(false);
      byId("shared", HTMLElement).hidden = true;
    }
    if (link.config !== undefined || !this.wanted) this.restart();
    if (link.isDamaged) {
      this.messages.showError(
        "The link is damaged or cut short, so its config was not opened. Ask for the whole link.",
      );
    }
  }

  private async share(): Promise<void> {
    const field = byId("link", HTMLInputElement);
    field.value = linkTo(this.editor.text);
    byId("shared", HTMLElement).hidden = false;
    byId("link-status", HTMLElement).textContent = await copy(field);
  }
}
