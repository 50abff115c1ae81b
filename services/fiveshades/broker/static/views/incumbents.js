// The band's incumbents: their margins, whose those are, and what their protection costs.
import { fixed, percent, signed } from "../format.js";
import { html, nothing } from "../lit.js";
import { running, shownResult } from "../state.js";
import { cells, shownInWords, staleClass, swatch, table } from "./parts.js";

const KEPT = "#00694b";
const BROKEN = "#b3261e";
const UNKNOWN = "#566173";

export function marginColour(figures) {
  if (!figures) return UNKNOWN;
  return figures.protected ? KEPT : BROKEN;
}

export function marginInWords(figures) {
  return `${figures.below_floor ? "over " : ""}${signed(figures.margin_db)} dB`;
}

function row(figures, isStale) {
  const parts = figures.operators
    .filter(({ share }) => share > 0)
    .map(({ name, share }) => `${name} ${percent(share)}`);
  const level = figures.below_floor ? "none" : fixed(figures.in_db);
  return html`
    <tr>
      <th scope="row">${swatch(marginColour(isStale ? null : figures))}${figures.name}</th>
      ${cells([level, fixed(figures.limit_db), marginInWords(figures)])}
      <td>${figures.protected ? "yes" : "NO"}</td>
      <td class="words">${figures.means}</td>
      <td class="words">${parts.join(", ")}</td>
    </tr>
  `;
}

/** Return the incumbents' table of a result. `whose` says which result that is, and its span. */
export function incumbentsTable(id, result, whose, isStale) {
  if (!result.incumbents.length) return nothing;
  return html`
    <h3>Incumbents ${whose}</h3>
    ${table(id, `Incumbents ${whose}`, {
      head: ["Incumbent", "I/N", "Limit", "Margin", "Kept", "Up to", "Parts"],
      body: result.incumbents.map((figures) => row(figures, isStale)),
      caption:
        "I/N in dB, as it is exceeded for each incumbent's share of the time. Then the " +
        "furthest step that a BS took for it, and the operators' parts in its mean.",
    })}
  `;
}

/** Return the cost of protection. It is taken on one drop, where all else can be held equal. */
export function costOfProtection() {
  const comparison = running.comparison.value;
  if (!comparison?.shown?.incumbents.length) return nothing;
  const { protected: withIt, unprotected: without } = comparison;
  if (!withIt || !without) {
    return html`
      <p class="cost note">To see what protection costs, run this policy with it and without.</p>
    `;
  }
  const change = (name) => {
    const before = without.result.rate_mbps[name];
    const after = withIt.result.rate_mbps[name];
    const relative = before ? ` (${signed(100 * (after / before - 1))}%)` : "";
    return `the ${name} rate from ${fixed(before)} to ${fixed(after)} Mbit/s${relative}`;
  };
  return html`
    <p class="cost">
      In ${without.label} with full buffers, protection takes ${change("median")}, and
      ${change("mean")}. These are epochs ${without.result.epoch} and ${withIt.result.epoch}, on the
      same UEs.
    </p>
  `;
}

export function epochIncumbents() {
  return [
    incumbentsTable("incumbents", shownResult(), `in ${shownInWords()}`, Boolean(staleClass())),
    costOfProtection(),
  ];
}
