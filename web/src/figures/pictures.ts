// How a picture of f, of a field or of a density is drawn.

import type { Picture, PictureAxis } from "../protocol";
import { drawChart } from "./chart";
import { DIVERGING, drawHeatMap, RISING } from "./heat_map";
import { linear, linearAround, logarithmic, type Range, rangeOf, SteadyRange } from "./scale";

/** A wave's colours diverge from the middle of its range. */
export type Look = "linear" | "logarithmic" | "wave";

/** A logarithmic colour bar reaches so far below the peak. */
const FAINTEST = 1e-6;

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

/** A canvas that shows one picture after another. */
export class Screen {
  private readonly steady = new SteadyRange();
  private shown: { picture: Picture; look: Look; range: Range } | null = null;

  constructor(readonly canvas: HTMLCanvasElement) {}

  show(picture: Picture, look: Look): void {
    this.shown = { picture, look, range: rangeOf(picture.values) };
    this.steady.add(this.shown.range);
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
    const over = axes.map(({ name }) => name).join(" and ");
    const [low, high] = this.shown.range.map((value) => value.toPrecision(4));
    this.canvas.ariaLabel = `${symbol} over ${over}, from ${low} to ${high}`;
  }
}
