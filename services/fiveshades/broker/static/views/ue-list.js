// The list of UEs, with the worst first.
import { decibels, percent, ueRate } from "../format.js";
import { html, nothing } from "../lit.js";
import { chosenUe, setView, shownResult, view } from "../state.js";
import { explain } from "./explanation.js";
import { cells, operatorColour, provenance, staleClass, swatch, table } from "./parts.js";

const ROWS = 8;
// A `sign` of 1 means that the lowest value is the worst.
const COLUMNS = {
  ue: { title: "UE", sign: 1 },
  rate_mbps: { title: "Rate", sign: 1, format: ueRate },
  scheduled_share: { title: "Time", sign: 1, format: percent },
  snr_db: { title: "SNR", sign: 1, format: decibels },
  sinr_db: { title: "SINR", sign: 1, format: decibels },
  inr_db: { title: "INR", sign: -1, format: decibels },
};

/** Return UEs in the order of `GET /v1/results/{epoch}/ues`, or in its reverse. */
function sorted(ues) {
  const badness = (ue) =>
    ue[view.sort] === null ? -Number.MAX_VALUE : COLUMNS[view.sort].sign * ue[view.sort];
  const worstFirst = ues.toSorted((a, b) => badness(a) - badness(b) || a.ue - b.ue);
  return view.isReversed ? worstFirst.reverse() : worstFirst;
}

function heading([name, { title, sign }]) {
  const isSorted = view.sort === name;
  const isAscending = sign > 0 !== view.isReversed;
  const sort = () => setView({ sort: name, isReversed: isSorted && !view.isReversed, firstRow: 0 });
  return html`
    <th scope="col" aria-sort=${isSorted ? (isAscending ? "ascending" : "descending") : nothing}>
      <button class="link" @click=${sort}>${title}</button>
    </th>
  `;
}

function row(ue, isChosen) {
  const [, ...columns] = Object.entries(COLUMNS);
  return html`
    <tr class="clickable ${isChosen ? "current" : ""}" data-ue=${ue.ue} @click=${() => explain(ue)}>
      <th scope="row">
        ${swatch(operatorColour(ue.operator))}
        <button class="link" aria-current=${isChosen}>UE ${ue.ue}</button>
        of ${ue.bs}
      </th>
      ${cells(columns.map(([name, { format }]) => format(ue[name])))}
    </tr>
  `;
}

function finder(ues) {
  const find = (event) => {
    event.preventDefault();
    explain(ues[event.target.elements.ue.valueAsNumber]);
  };
  return html`
    <form class="row" aria-label="Find a UE" @submit=${find}>
      <label>
        UE number
        <input name="ue" type="number" min="0" max=${ues.length - 1} required />
      </label>
      <button>Explain</button>
    </form>
  `;
}

function pager(first, count) {
  const button = (text, firstRow) => {
    const isPossible = firstRow >= 0 && firstRow < count;
    return html`
      <button aria-disabled=${!isPossible} @click=${() => isPossible && setView({ firstRow })}>
        ${text}
      </button>
    `;
  };
  return html`
    <div class="row">
      ${button("Previous", first - ROWS)} ${button("Next", first + ROWS)}
      <p>${first + 1} to ${Math.min(first + ROWS, count)} of ${count}</p>
    </div>
  `;
}

export function ueListCard() {
  const ues = shownResult()?.ues;
  if (!ues) return nothing;
  const first = view.firstRow < ues.length ? view.firstRow : 0;
  const chosen = chosenUe();
  const order =
    view.sort === "ue" ? "by number" : `the ${view.isReversed ? "best" : "worst"} first`;
  return html`
    <section
      id="ue-list"
      class="card ${staleClass()}"
      aria-labelledby="ue-list-title"
      tabindex="-1"
    >
      <h2 id="ue-list-title">UEs, ${order}</h2>
      ${provenance()}
      ${table("ues", "List of UEs", {
        head: Object.entries(COLUMNS).map(heading),
        body: sorted(ues)
          .slice(first, first + ROWS)
          .map((ue) => row(ue, ue === chosen)),
        caption:
          "The rate in Mbit/s, the share of time in which the UE is served, and its medians in " +
          "dB while it is. Click a UE to see why, or a heading to sort.",
      })}
      <div class="row spread">${pager(first, ues.length)} ${finder(ues)}</div>
    </section>
  `;
}
