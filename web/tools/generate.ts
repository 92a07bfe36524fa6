// Writes what the page takes from the rest of the project into generated/, beside the solver's module.

import { readFileSync, writeFileSync } from "node:fs";

import { readPresets } from "./presets";

const version = /^version = "(.+)"/m.exec(readFileSync("../Cargo.toml", "utf8"))?.[1];
if (version === undefined) throw new Error("Cargo.toml has no version");
writeFileSync("generated/build.json", JSON.stringify({ version }));
writeFileSync("generated/presets.json", JSON.stringify(readPresets()));
