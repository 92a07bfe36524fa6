// How a picture of f, of a field or of a density is drawn.

import { byId } from "../dom";
import type { Picture, PictureAxis } from "../protocol";
import { drawChart } from "./chart";
import { DIVERGING, drawHeatMap, RISING } from "./heat_map";
import { brief, linear, linearAround, logarithmic, type Range, rangeOf, SteadyRange } from "./scale";

/** A wave's colours diverge from the middle of its range. */
export type Look = "linear" | "logarithmic" | "wave";

/** A logarithmic colour bar reaches so far below the peak. */
const FAINTEST = 1e-6;
/** A negative f looks like a true hole. The note tells of one that is deeper than this share of the peak. */
const NOTABLE_DIP = 0.01;

/** A picture less its mean along its first axis, which shows a weak wave. */
export function perturbation({ symbol, axes, values }: Picture): Picture {
  const rows = values.length / axes[0].samples;
  const means = new Float64Array(rows);
  values.forEach((value, at) => (means[at % rows] = (means[at % rows] ?? 0) + value / axes[0].samples));
  return {
    symbol: `${symbol} − ⟨${symbol}⟩`,
    axes,
    values: values.map((value, at) => value - (means[at % rows] ?? 0)),
  };
}

/** A range that has both signs is centred on zero. */
function centred([low, high]: Range): Range {
  const reach = Math.max(-low, high);
  return low < 0 && high > 0 ? [-reach, reach] : [low, high];
}

function centreOfSample({ min, max, samples }: PictureAxis, index: number): number {
  return min + ((index + 0.5) * (max - min)) / samples;
}

/** A canvas that shows one picture after another, with a note below it. */
export class Screen {
  private readonly canvas: HTMLCanvasElement;
  private readonly note: HTMLElement;
  private readonly steady = new SteadyRange();
  private shown: { picture: Picture; look: Look; t: number; range: Range } | null = null;

  constructor(id: string) {
    this.canvas = byId(id, HTMLCanvasElement);
    this.note = byId(`${id}-note`, HTMLElement);
  }

  show(picture: Picture, look: Look, t: number): void {
    this.shown = { picture, look, t, range: rangeOf(picture.values) };
    this.steady.add(this.shown.range);
  }

  clear(): void {
    this.shown = null;
    this.canvas.getContext("2d")?.reset();
    this.note.textContent = "";
  }

  /** Lets the next pictures have a range of their own. */
  forgetRange(): void {
    this.steady.forget();
  }

  /** A picture that stands still fills its scale. */
  draw(isMoving: boolean): void {
    if (!this.shown) return;
    const { picture, look } = this.shown;
    const { symbol, axes, values } = picture;
    const range = isMoving ? this.steady.around(this.shown.range) : this.shown.range;
    const peak = range[1] > 0 ? range[1] : 1;
    if (axes.length === 1) {
      const [axis] = axes;
      const points = Array.from(values, (y, index) => ({ x: centreOfSample(axis, index), y }));
      const x = linear(axis.name, [axis.min, axis.max]);
      drawChart(this.canvas, x, linearAround(symbol, centred(range)), [{ name: symbol, points }]);
    } else if (look === "wave") {
      drawHeatMap(this.canvas, axes, values, linear(symbol, centred(range)), DIVERGING);
    } else if (look === "linear") {
      drawHeatMap(this.canvas, axes, values, linear(symbol, [0, peak]), RISING);
    } else {
      drawHeatMap(this.canvas, axes, values, logarithmic(symbol, [FAINTEST * peak, peak]), RISING);
    }

    const [low, high] = this.shown.range;
    const over = axes.map(({ name }) => name).join(" and ");
    this.canvas.ariaLabel = `${symbol} over ${over}, from ${brief(low)} to ${brief(high)}`;
    const hidesNegatives = look !== "wave" && low < -NOTABLE_DIP * high;
    const remark = hidesNegatives ? `; dips to ${low.toPrecision(2)}, drawn as 0` : "";
    this.note.textContent = `t = ${brief(this.shown.t)}${remark}`;
  }
}
