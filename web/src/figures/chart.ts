// Curves between two axes.

import { create } from "../dom";
import { Frame } from "./frame";
import type { Scale } from "./scale";

export interface Point {
  x: number;
  y: number;
}

export interface Curve {
  name: string;
  points: Point[];
}

/** Okabe and Ito's colours, which colour-blind readers can tell apart. */
const COLOURS: string[] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
/** Room for half of the last label along x. */
const RIGHT_MARGIN = 16;

function colourOf(index: number): string {
  return COLOURS[index % COLOURS.length] ?? "black";
}

/** With `marksEnds`, a dot shows where each curve has got to, even if it has only one point. */
export function drawChart(
  canvas: HTMLCanvasElement,
  x: Scale,
  y: Scale,
  curves: Curve[],
  { marksEnds } = { marksEnds: false },
): void {
  const frame = new Frame(canvas);
  const { pen } = frame;
  const box = frame.boxFor(y, RIGHT_MARGIN);
  frame.drawGrid(box, y);

  pen.save();
  pen.beginPath();
  pen.rect(...box.bounds);
  pen.clip();
  pen.lineWidth = 1.5;
  pen.lineJoin = "round";
  curves.forEach(({ points }, index) => {
    pen.strokeStyle = colourOf(index);
    pen.beginPath();
    for (const point of points) pen.lineTo(box.x(x.place(point.x)), box.y(y.place(point.y)));
    pen.stroke();
  });
  pen.restore();
  frame.drawAxes(box, x, y);

  curves.forEach(({ points }, index) => {
    const last = points.at(-1);
    if (!marksEnds || !last || y.place(last.y) < 0) return;
    pen.fillStyle = colourOf(index);
    pen.beginPath();
    pen.arc(box.x(x.place(last.x)), box.y(y.place(last.y)), 2.5, 0, 2 * Math.PI);
    pen.fill();
  });
}

/** The entries of a legend, for the curves of a chart in their order. */
export function legendOf(labels: string[]): HTMLElement[] {
  return labels.map((label, index) => {
    const entry = create("li", {}, label);
    entry.style.setProperty("--colour", colourOf(index));
    return entry;
  });
}
