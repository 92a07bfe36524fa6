// All the figures of a run, with the lists that choose what they show.

import { byId } from "../dom";
import type { History } from "../history";
import type { Outline, Picture } from "../protocol";
import { perturbation, Screen } from "./pictures";
import { drawTimelines } from "./timelines";

/** Lists some names, and keeps the choice if they are the same as before. Says whether they were. */
function offer(list: HTMLSelectElement, names: string[]): boolean {
  const isSame =
    list.length === names.length && names.every((name, index) => list.options[index]?.value === name);
  if (!isSame) list.replaceChildren(...names.map((name) => new Option(name, name)));
  return isSame;
}

export class Board {
  private readonly plane = byId("plane", HTMLSelectElement);
  private readonly look = byId("look", HTMLSelectElement);
  private readonly quantity = byId("quantity", HTMLSelectElement);
  private readonly phaseSpace = new Screen(byId("phase-space", HTMLCanvasElement));
  private readonly profile = new Screen(byId("profile", HTMLCanvasElement));

  private history: History | null = null;
  private f: Picture | null = null;
  private isMoving = false;
  private isDue = false;

  /** `onChoice` should bring new pictures. */
  constructor(onChoice: () => void) {
    const renew = (screen: Screen) => (): void => {
      screen.forgetRange();
      onChoice();
    };
    this.plane.onchange = renew(this.phaseSpace);
    this.quantity.onchange = renew(this.profile);
    this.look.onchange = () => {
      this.phaseSpace.forgetRange();
      this.showF();
    };
    new ResizeObserver(() => this.redraw()).observe(byId("figures", HTMLElement));
  }

  /** The `history` has its first row. */
  begin(outline: Outline, history: History): void {
    this.history = history;
    offer(this.plane, outline.phaseSpaces);
    // Where B changes, it is mostly what the run is about.
    if (!offer(this.quantity, outline.profiles) && history.fieldEnergies.latest("Bz") !== undefined) {
      this.quantity.value = "Bz";
    }
    byId("phase-space-figure", HTMLElement).hidden = outline.phaseSpaces.length === 0;
    byId("inexact", HTMLElement).hidden = outline.conservesEnergy;
    this.phaseSpace.forgetRange();
    this.profile.forgetRange();
  }

  choices(): [number | null, number] {
    return [this.plane.length > 0 ? this.plane.selectedIndex : null, this.quantity.selectedIndex];
  }

  setMoving(isMoving: boolean): void {
    if (this.isMoving !== isMoving) this.redraw();
    this.isMoving = isMoving;
  }

  showPictures(f: Picture | null, profile: Picture): void {
    this.f = f;
    this.profile.show(profile, "wave");
    this.showF();
  }

  /** Draws at the screen's next refresh, however often it is called until then. */
  redraw(): void {
    if (this.isDue) return;
    this.isDue = true;
    requestAnimationFrame(() => {
      this.isDue = false;
      if (this.f) this.phaseSpace.draw(this.isMoving);
      this.profile.draw(this.isMoving);
      if (this.history) drawTimelines(this.history);
    });
  }

  private showF(): void {
    this.redraw();
    if (!this.f) return;
    // A mean along an axis of velocity means nothing.
    const isOverSpace = !this.f.axes[0].name.startsWith("v");
    byId("perturbation", HTMLOptionElement).disabled = !isOverSpace;
    if (!isOverSpace && this.look.value === "perturbation") this.look.value = "linear";

    if (this.look.value === "perturbation") this.phaseSpace.show(perturbation(this.f), "wave");
    else this.phaseSpace.show(this.f, this.look.value === "linear" ? "linear" : "logarithmic");
  }
}
