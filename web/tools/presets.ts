// Gathers the presets for the page: their texts from configs/, and their groups and descriptions from the gallery.

import { readFileSync } from "node:fs";

export interface Preset {
  name: string;
  group: string;
  description: string;
  original: string;
}

export function readPresets(): Preset[] {
  const presets: Preset[] = [];
  let group = "";
  for (const line of readFileSync("../docs/gallery.md", "utf8").split("\n")) {
    group = /^## (.+)/.exec(line)?.[1] ?? group;
    const [, name, description] = /^\| `(\w+)` \| (.+?) \|/.exec(line) ?? [];
    if (name && description) {
      const original = readFileSync(`../configs/${name}.json`, "utf8");
      presets.push({ name, group, description: description.replaceAll("`", ""), original });
    }
  }
  return presets;
}
