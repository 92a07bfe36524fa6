// The solver's errors and warnings, in the command's own words.

import { byId, create } from "./dom";

/** A message names an option in backticks. Here that is the label of a list. */
function paragraph(className: string, label: string, message: string): HTMLParagraphElement {
  const parts = message
    .split(/`([^`]+)`/)
    .map((part, index) => (index % 2 ? create("code", {}, part) : part));
  return create("p", { className }, create("strong", {}, `${label}: `), ...parts);
}

export class Messages {
  private readonly errors = byId("errors", HTMLElement);
  private readonly warnings = byId("warnings", HTMLElement);

  clearErrors(): void {
    this.errors.replaceChildren();
  }

  clearWarnings(): void {
    this.warnings.replaceChildren();
  }

  showError(message: string, shortcuts: HTMLButtonElement[] = []): void {
    this.errors.append(paragraph("error", "Error", message), ...shortcuts);
    this.errors.scrollIntoView({ block: "nearest" });
  }

  /** A run's list of warnings only ever grows. */
  showWarnings(all: string[]): void {
    const added = all.slice(this.warnings.childElementCount);
    this.warnings.append(...added.map((message) => paragraph("warning", "Warning", message)));
  }
}
