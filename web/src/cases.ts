// The configs to choose from. Each keeps its edits while the tab is open, through a reload or a crash.

import presets from "../generated/presets.json";

export interface Case {
  name: string;
  group: string;
  description: string;
  original: string;
  edited?: string;
  /** The edits that were discarded, until there are new ones. */
  discarded?: string;
}

/** What the tab stores. */
interface Stored {
  chosen: string;
  /** The text of each link that has been opened. */
  links: string[];
  edits: Record<string, string>;
}

const STORAGE_KEY = "vlamp";
const LINKS = "From links";
/** It is small, it has constants to slide, and its beams roll up into a vortex. */
const FIRST_CASE = "two_beams";

export function textOf(own: Case): string {
  return own.edited ?? own.original;
}

export class Cases {
  readonly all: Case[] = presets.map((preset) => ({ ...preset }));
  chosen: Case = this.named(FIRST_CASE);

  constructor() {
    try {
      const text = sessionStorage.getItem(STORAGE_KEY);
      if (text !== null) this.restore(JSON.parse(text) as Stored);
    } catch {
      // A browser may forbid storage. The page then starts as it does at a first visit.
    }
  }

  choose(name: string): void {
    this.chosen = this.named(name);
    this.store();
  }

  edit(text: string): void {
    this.chosen.edited = text === this.chosen.original ? undefined : text;
    this.chosen.discarded = undefined;
    this.store();
  }

  discardOrRestore(): void {
    const { edited, discarded } = this.chosen;
    this.chosen.edited = discarded;
    this.chosen.discarded = edited;
    this.store();
  }

  /** Chooses the case with this text, which is added if there is none. */
  openLink(text: string): void {
    this.choose((this.all.find((own) => textOf(own) === text) ?? this.addLink(text)).name);
  }

  private named(name: string): Case {
    const found = this.all.find((own) => own.name === name);
    if (!found) throw new Error(`there is no case named ${name}`);
    return found;
  }

  private links(): Case[] {
    return this.all.filter((own) => own.group === LINKS);
  }

  private addLink(original: string): Case {
    const name = `link_${this.links().length + 1}`;
    const added = { name, group: LINKS, description: "A config that came in a link", original };
    this.all.push(added);
    return added;
  }

  private restore({ chosen, links, edits }: Stored): void {
    for (const text of links) this.addLink(text);
    for (const own of this.all) own.edited = edits[own.name];
    this.chosen = this.named(chosen);
  }

  private store(): void {
    const edits: Record<string, string> = {};
    for (const { name, edited } of this.all) {
      if (edited !== undefined) edits[name] = edited;
    }
    const stored: Stored = {
      chosen: this.chosen.name,
      links: this.links().map((own) => own.original),
      edits,
    };
    try {
      sessionStorage.setItem(STORAGE_KEY, JSON.stringify(stored));
    } catch {
      // Storage is forbidden or full. The edits still last until a reload.
    }
  }
}
