// Writes the whole page into dist/, which any static server can serve from any folder.

import { copyFileSync, rmSync } from "node:fs";

import { build } from "esbuild";

rmSync("dist", { recursive: true, force: true });
await build({
  entryPoints: ["src/main.ts", "src/worker.ts", "src/style.css"],
  outdir: "dist",
  bundle: true,
  minify: true,
  format: "esm",
  target: "es2023",
});
copyFileSync("src/index.html", "dist/index.html");
copyFileSync("generated/vlamp_bg.wasm", "dist/vlamp_bg.wasm");
