// The list of cases, and the text of the chosen one.

import { type Case, Cases, textOf } from "./cases";
import { byId, create } from "./dom";

export interface EditorEvents {
  /** The text has changed. */
  onChange(): void;
  /** The user wants the text run from its start. */
  onApply(): void;
}

function optionFor(own: Case): HTMLOptionElement {
  return new Option(own.edited === undefined ? own.name : `${own.name} (edited)`, own.name);
}

export class Editor {
  private readonly cases = new Cases();
  private readonly list = byId("case", HTMLSelectElement);
  private readonly area = byId("config", HTMLTextAreaElement);
  private readonly revert = byId("revert", HTMLButtonElement);

  constructor(private readonly events: EditorEvents) {
    this.list.onchange = () => {
      this.cases.choose(this.list.value);
      this.replaceText();
    };
    this.revert.onclick = () => {
      this.cases.discardOrRestore();
      this.replaceText();
    };
    this.area.oninput = () => this.setText(this.area.value);
    this.area.onkeydown = (event) => {
      if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) events.onApply();
    };
    byId("apply", HTMLButtonElement).onclick = () => events.onApply();
    this.show();
  }

  get name(): string {
    return this.cases.chosen.name;
  }

  get text(): string {
    return textOf(this.cases.chosen);
  }

  setText(text: string): void {
    this.cases.edit(text);
    this.show();
    this.events.onChange();
  }

  openLink(text: string): void {
    this.cases.openLink(text);
    this.show();
  }

  /** Selects a line, counted from 1, and brings it into view. */
  selectLine(number: number): void {
    const lines = this.text.split("\n");
    const start = lines.slice(0, number - 1).reduce((length, line) => length + line.length + 1, 0);
    // A browser scrolls to the caret when a field gains the focus, and not when the selection changes.
    this.area.setSelectionRange(start, start);
    this.area.focus();
    this.area.setSelectionRange(start, start + (lines[number - 1]?.length ?? 0));
  }

  private replaceText(): void {
    this.show();
    this.events.onChange();
    this.events.onApply();
  }

  private show(): void {
    const { all, chosen } = this.cases;
    const groups = [...new Set(all.map((own) => own.group))].map((label) =>
      create("optgroup", { label }, ...all.filter((own) => own.group === label).map(optionFor)),
    );
    this.list.replaceChildren(...groups);
    this.list.value = chosen.name;
    const label = chosen.edited === undefined ? "" : "Before your edits: ";
    byId("description", HTMLElement).textContent = `${label}${chosen.description}.`;
    this.revert.disabled = (chosen.edited ?? chosen.discarded) === undefined;
    this.revert.textContent = chosen.discarded === undefined ? "Discard edits" : "Restore edits";
    // Setting the same text again would move the caret.
    if (this.area.value !== this.text) this.area.value = this.text;
  }
}
