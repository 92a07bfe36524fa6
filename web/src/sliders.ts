// A slider for each free constant. It rewrites that value in the config's text, and leaves all else as it was typed.

import { byId, create } from "./dom";
import type { Constant } from "./protocol";

/** A slider has so many steps to each side, and reaches from a quarter of the value to four times it. */
const STEPS = 40;
const REACH = 4;

/** A constant that starts at 0 slides from -1 to 1. */
function valueAt(position: number, middle: number): number {
  if (position === 0) return middle;
  const value = middle === 0 ? position / STEPS : middle * REACH ** (position / STEPS);
  return Number(value.toPrecision(3));
}

/** The nearest position. A value of the other sign lies beyond the left end. */
function positionOf(value: number, middle: number): number {
  const share = middle === 0 ? value : Math.log(Math.max(value / middle, 0)) / Math.log(REACH);
  return Math.round(STEPS * Math.min(Math.max(share, -1), 1));
}

export class Sliders {
  private readonly box = byId("constants", HTMLFieldSetElement);
  /** The text that the constants were found in. */
  private original = "";
  private constants: Constant[] = [];
  private readonly changed = new Map<Constant, number>();

  constructor(private readonly onChange: (config: string) => void) {}

  /** Shows the constants of a config that has started. If the sliders wrote it, they stay as they are. */
  show(config: string, constants: Constant[]): void {
    if (config === this.text()) return;
    this.original = config;
    this.constants = constants;
    this.changed.clear();
    byId("sliders", HTMLElement).replaceChildren(...constants.flatMap((constant) => this.controls(constant)));
    byId("no-constants", HTMLElement).hidden = constants.length > 0;
  }

  /** The sliders would undo any other edit, so they are off while the editor has one. */
  follow(config: string): void {
    this.box.disabled = config !== this.text();
  }

  private text(): string {
    let text = this.original;
    // From the last to the first, so that the earlier places stay right.
    for (const constant of this.constants.toReversed()) {
      const value = this.changed.get(constant) ?? constant.value;
      if (value !== constant.value) {
        text = text.slice(0, constant.place.start) + String(value) + text.slice(constant.place.end);
      }
    }
    return text;
  }

  private controls(constant: Constant): HTMLElement[] {
    const { name, value: middle } = constant;
    const slider = create("input", {
      type: "range",
      min: `${-STEPS}`,
      max: `${STEPS}`,
      value: "0",
      ariaLabel: name,
    });
    const box = create("input", { type: "number", step: "any", ariaLabel: `Value of ${name}` });
    const display = (value: number): void => {
      // More digits could push an exponent out of the box. The config keeps them all.
      box.value = String(Number(value.toPrecision(5)));
      slider.ariaValueText = box.value;
    };
    const commit = (value: number): void => {
      display(value);
      this.changed.set(constant, value);
      this.onChange(this.text());
    };
    display(middle);
    slider.oninput = () => display(valueAt(slider.valueAsNumber, middle));
    slider.onchange = () => commit(valueAt(slider.valueAsNumber, middle));
    box.onchange = () => {
      if (Number.isFinite(box.valueAsNumber)) {
        slider.valueAsNumber = positionOf(box.valueAsNumber, middle);
        commit(box.valueAsNumber);
      } else {
        display(this.changed.get(constant) ?? middle);
      }
    };
    return [create("code", { title: name }, name), slider, box];
  }
}
