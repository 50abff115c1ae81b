// Figures and names as the page writes them.

const FLOOR_DB = -100; // which stands for no power at all

/** Return a number in full, without the noise that a change of unit leaves. */
export const number = (value) => String(Number(value.toPrecision(15)));

/** Return a figure with one decimal, or a dash if there is none. */
export const fixed = (value) => value?.toFixed(1) ?? "–";

/** Return a UE's rate, with enough digits to tell the worst UEs apart. */
export const ueRate = (mbps) => mbps.toFixed(mbps > 0 && mbps < 1 ? 3 : 1);

export const decibels = (value) => (value !== null && value <= FLOOR_DB ? "none" : fixed(value));
export const signed = (value, digits = 1) => `${value < 0 ? "" : "+"}${value.toFixed(digits)}`;
export const percent = (share) => `${(100 * share).toFixed(share > 0 && share < 0.1 ? 1 : 0)}%`;

export function size(bytes) {
  if (bytes < 1e3) return `${bytes} B`;
  return bytes < 1e6 ? `${fixed(bytes / 1e3)} kB` : `${fixed(bytes / 1e6)} MB`;
}

/** Return the words for an epoch's UEs. */
export function uesOf({ seed, turnover }) {
  if (!turnover) return `seed ${seed}`;
  return `seed ${seed} after ${turnover} ${turnover === 1 ? "arrival" : "arrivals"}`;
}

/** Return a few names, and the count of the others. */
export function someOf(names, most = 3) {
  const more = names.length > most ? ` and ${names.length - most} more` : "";
  return names.slice(0, most).join(", ") + more;
}
