// All the figures of a run, with the lists that choose what they show.

import { byId } from "../dom";
import type { History } from "../history";
import type { Choices, Pictures, State } from "../player";
import type { Outline } from "../protocol";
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
  private readonly phaseSpace = new Screen("phase-space");
  private readonly profile = new Screen("profile");

  private history: History | null = null;
  private pictures: Pictures | null = null;
  private isMoving = false;
  private isDue = false;

  /** `onChoice` should bring new pictures. */
  constructor(onChoice: () => void) {
    this.plane.onchange = onChoice;
    this.quantity.onchange = onChoice;
    this.look.onchange = () => {
      this.phaseSpace.forgetRange();
      this.showF();
    };
    new ResizeObserver(() => this.redraw()).observe(byId("figures", HTMLElement));
  }

  /** The `history` has its first row. */
  begin(outline: Outline, history: History): void {
    this.history = history;
    this.pictures = null;
    this.phaseSpace.clear();
    this.profile.clear();
    offer(this.plane, outline.phaseSpaces);
    // Where B changes, it is mostly what the run is about.
    if (!offer(this.quantity, outline.profiles) && history.fieldEnergies.latest("Bz") !== undefined) {
      this.quantity.value = "Bz";
    }
    byId("phase-space-figure", HTMLElement).hidden = outline.phaseSpaces.length === 0;
    byId("inexact", HTMLElement).hidden = outline.conservesEnergy;
  }

  choices(): Choices {
    return {
      plane: this.plane.length > 0 ? this.plane.selectedIndex : null,
      quantity: this.quantity.selectedIndex,
    };
  }

  showState(state: State): void {
    if (this.isMoving !== (state === "running")) this.redraw();
    this.isMoving = state === "running";

    // No other pictures can be had now, so the lists must go on naming those that are drawn.
    const isFrozen = state === "starting" || state === "failed";
    this.plane.disabled = isFrozen;
    this.quantity.disabled = isFrozen;
    if (isFrozen && this.pictures) {
      this.plane.selectedIndex = this.pictures.choices.plane ?? -1;
      this.quantity.selectedIndex = this.pictures.choices.quantity;
    }
  }

  showPictures(pictures: Pictures): void {
    const before = this.pictures?.choices;
    if (pictures.choices.plane !== before?.plane) this.phaseSpace.forgetRange();
    if (pictures.choices.quantity !== before?.quantity) this.profile.forgetRange();
    this.pictures = pictures;
    this.profile.show(pictures.profile, "wave", pictures.t);
    this.showF();
  }

  /** Draws at the screen's next refresh, however often it is called until then. */
  redraw(): void {
    if (this.isDue) return;
    this.isDue = true;
    requestAnimationFrame(() => {
      this.isDue = false;
      this.phaseSpace.draw(this.isMoving);
      this.profile.draw(this.isMoving);
      if (this.history) drawTimelines(this.history);
    });
  }

  private showF(): void {
    this.redraw();
    if (!this.pictures?.phaseSpace) return;
    const { phaseSpace: f, t } = this.pictures;
    // A mean along an axis of velocity means nothing.
    const isOverSpace = !f.axes[0].name.startsWith("v");
    byId("perturbation", HTMLOptionElement).disabled = !isOverSpace;
    if (!isOverSpace && this.look.value === "perturbation") this.look.value = "linear";

    if (this.look.value === "perturbation") this.phaseSpace.show(perturbation(f), "wave", t);
    else this.phaseSpace.show(f, this.look.value === "linear" ? "linear" : "logarithmic", t);
  }
}
