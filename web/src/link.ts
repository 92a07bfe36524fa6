// A config as a link. It travels after the #, which a browser never sends to a server.

const MARK = "#config=";

/**
 * The text goes as UTF-8 in URL-safe base64, which mail and chat programs leave whole. Its length and a dot come first,
 * to show when a link has been cut short.
 */
export function linkTo(config: string): string {
  const bytes = Array.from(new TextEncoder().encode(config), (byte) => String.fromCharCode(byte));
  const code = btoa(bytes.join("")).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  return new URL(`${MARK}${code.length}.${code}`, location.href).href;
}

/** The config in the page's address, if it has a whole one. */
export function readLink(): { config?: string; isDamaged?: true } {
  if (!location.hash.startsWith(MARK)) return {};
  const [length, code] = location.hash.slice(MARK.length).split(".");
  if (code === undefined || code.length !== Number(length)) return { isDamaged: true };
  try {
    const bytes = Uint8Array.from(atob(code.replaceAll("-", "+").replaceAll("_", "/")), (byte) =>
      byte.charCodeAt(0),
    );
    // The editor has only one kind of line end.
    return { config: new TextDecoder("utf-8", { fatal: true }).decode(bytes).replace(/\r\n?/g, "\n") };
  } catch {
    return { isDamaged: true };
  }
}

/** Takes the config out of the address, once the page shows another. */
export function forgetLink(): void {
  if (location.hash.startsWith(MARK)) history.replaceState(null, "", location.pathname + location.search);
}
