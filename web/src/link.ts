// A config as a link. It travels after the #, which a browser never sends to a server.

const MARK = "#config=";

/** The text goes as UTF-8 in URL-safe base64, which mail and chat programs leave whole. */
export function linkTo(config: string): string {
  const bytes = Array.from(new TextEncoder().encode(config), (byte) => String.fromCharCode(byte));
  const code = btoa(bytes.join("")).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  return new URL(MARK + code, location.href).href;
}

/** The config in the page's address, if it has one. */
export function linkedConfig(): string | null {
  if (!location.hash.startsWith(MARK)) return null;
  try {
    const bytes = atob(location.hash.slice(MARK.length).replaceAll("-", "+").replaceAll("_", "/"));
    const text = new TextDecoder("utf-8", { fatal: true }).decode(
      Uint8Array.from(bytes, (byte) => byte.charCodeAt(0)),
    );
    // The editor has only one kind of line end.
    return text.replace(/\r\n?/g, "\n");
  } catch (cause) {
    throw new Error("The link is damaged, so its config was not opened. Ask for the whole link again.", {
      cause,
    });
  }
}

/** Takes the config out of the address, once the page shows another. */
export function forgetLink(): void {
  if (location.hash.startsWith(MARK)) history.replaceState(null, "", location.pathname + location.search);
}
