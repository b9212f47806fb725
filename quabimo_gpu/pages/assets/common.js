// The scripts are joined into one module, in the order that page.py gives.
// Users' text goes into the page through textContent only.

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

// For searching: "Bombus.terrestris" is "bombus terrestris", and accents do not count.
export function folded(text) {
  return text
    .normalize("NFD")
    .replace(/\p{M}/gu, "")
    .replace(/[._\s]+/g, " ")
    .trim()
    .toLowerCase();
}

// Missing values come last either way.
export function inOrder(a, b, direction) {
  if (a === null || b === null) return (a === null) - (b === null);
  return direction * (typeof a === "number" ? a - b : a.localeCompare(b, "en", { numeric: true }));
}

// Calls `sort(column, direction)` when a heading is pressed: 1 at first, then -1 and 1 in turn.
export function sortByHeadings(table, sort) {
  const headings = [...table.tHead.rows[0].cells];
  for (const [column, heading] of headings.entries()) {
    heading.addEventListener("click", () => {
      const descending = heading.getAttribute("aria-sort") === "ascending";
      for (const each of headings) each.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
      sort(column, descending ? -1 : 1);
    });
  }
}

// What the views of one web tell each other: "choose" a species, "filter" to some.
export class Channel extends EventTarget {
  send(kind, detail) {
    this.dispatchEvent(new CustomEvent(kind, { detail }));
  }

  on(kind, listener) {
    this.addEventListener(kind, (event) => listener(event.detail));
  }
}

// The inverse of `_packed` in web_page.py: each link's place in reading order, and its weight.
export async function unpack(text) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = letters.charCodeAt(at);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const buffer = await new Response(stream).arrayBuffer();
  const [length] = new Uint32Array(buffer, 0, 1);
  const weights = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)));
  const numbers = new Uint32Array(buffer, 4 + length);
  const places = numbers.subarray(0, numbers.length / 2);
  for (let at = 1; at < places.length; at++) places[at] += places[at - 1];
  return { places, kinds: numbers.subarray(places.length), weights };
}
