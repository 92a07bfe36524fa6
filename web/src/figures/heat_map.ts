// Values over two axes as colours, with a colour bar.

import { rgb } from "d3-color";
import { interpolateInferno, interpolateRdBu } from "d3-scale-chromatic";

import type { PictureAxis } from "../protocol";
import { Box, Frame } from "./frame";
import { linear, type Scale } from "./scale";

const SHADES = 256;
const BAR = { gap: 10, width: 12 };

/** The red, green, blue and alpha bytes of each shade, from the lowest. */
export type Palette = Uint32Array;

function palette(colourAt: (place: number) => string): Palette {
  const bytes = new Uint8ClampedArray(4 * SHADES);
  for (let shade = 0; shade < SHADES; shade++) {
    const { r, g, b } = rgb(colourAt(shade / (SHADES - 1)));
    bytes.set([r, g, b, 255], 4 * shade);
  }
  return new Uint32Array(bytes.buffer);
}

/** For what rises from zero, and for what swings about a middle. The command's figures use the same. */
export const RISING = palette(interpolateInferno);
export const DIVERGING = palette((place) => interpolateRdBu(1 - place));

/** Stretches over the box an image whose pixel in a column, and in a row counted upward, has the shade of `placeAt`. */
function paint(
  frame: Frame,
  box: Box,
  [columns, rows]: [number, number],
  colours: Palette,
  placeAt: (column: number, row: number) => number,
): void {
  const image = new ImageData(columns, rows);
  const pixels = new Uint32Array(image.data.buffer);
  for (let column = 0; column < columns; column++) {
    for (let row = 0; row < rows; row++) {
      const shade = Math.round((SHADES - 1) * Math.min(Math.max(placeAt(column, row), 0), 1));
      // A value that is not a number has no shade, and stays clear.
      pixels[(rows - 1 - row) * columns + column] = colours[shade] ?? 0;
    }
  }
  const sheet = new OffscreenCanvas(columns, rows);
  sheet.getContext("2d")?.putImageData(image, 0, 0);
  frame.pen.drawImage(sheet, ...box.bounds);
}

export function drawHeatMap(
  canvas: HTMLCanvasElement,
  [first, second]: [PictureAxis, PictureAxis],
  values: Float64Array,
  scale: Scale,
  colours: Palette,
): void {
  const frame = new Frame(canvas);
  const x = linear(first.name, [first.min, first.max]);
  const y = linear(second.name, [second.min, second.max]);
  const box = frame.boxFor(y, BAR.gap + BAR.width + frame.roomFor(scale));
  paint(frame, box, [first.samples, second.samples], colours, (column, row) =>
    scale.place(values[column * second.samples + row] ?? NaN),
  );
  frame.drawAxes(box, x, y);

  const bar = new Box(box.x(1) + BAR.gap, box.top, BAR.width, box.height);
  paint(frame, bar, [1, SHADES], colours, (_, shade) => shade / (SHADES - 1));
  frame.drawUprightScale(bar, scale, "right");
}
