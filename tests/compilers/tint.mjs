// Compiles every WGSL file of a folder with Tint, on Dawn's null device, and prints each error.
// Arguments: the folder of the npm package `webgpu`, and the folder of the files.

import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

const [dawn, folder] = process.argv.slice(2);
const { create } = await import(pathToFileURL(join(dawn, "index.js")));
const gpu = create(["backend=null"]);
const device = await (await gpu.requestAdapter()).requestDevice();
const files = readdirSync(folder).filter((name) => name.endsWith(".wgsl"));
for (const name of files) {
  device.pushErrorScope("validation");
  device.createShaderModule({ code: readFileSync(join(folder, name), "utf8") });
  const error = await device.popErrorScope();
  if (error) {
    console.log(`${name}: ${error.message}`);
  }
}
// Dawn keeps the process alive for as long as `gpu` is.
process.stdout.write(`${files.length} files\n`, () => process.exit(gpu ? 0 : 1));
