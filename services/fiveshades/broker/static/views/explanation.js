// Why one UE gets its rate.
import { decibels, percent, ueRate, uesOf } from "../format.js";
import { html, nothing } from "../lit.js";
import { chooseUe, chosenUe, layout, running, setView, shownResult, view } from "../state.js";
import {
  cells,
  operatorColour,
  provenance,
  reveal,
  shadeColour,
  staleClass,
  swatch,
  table,
} from "./parts.js";

export const INTERFERERS_SHOWN = 6;

export function explain(ue) {
  chooseUe(ue);
  reveal("explanation");
}

/** Return the explanation, if it is of the shown result. */
export function shownExplanation() {
  const explanation = running.explanation.value;
  return explanation?.epoch === shownResult()?.epoch ? explanation : null;
}

function sumDb(interferers, name) {
  return (
    10 * Math.log10(interferers.reduce((sum, interferer) => sum + 10 ** (interferer[name] / 10), 0))
  );
}

function interfererRow({ bs, operator, inr_db: inr, mean_inr_db: mean, share, nulls }, rank) {
  const isBs = layout().stations.some((station) => station.name === bs);
  return html`
    <tr class="interferer">
      <th scope="row">${rank + 1}. ${bs}</th>
      <td class="words">${swatch(operatorColour(operator))}${operator}</td>
      ${cells([decibels(inr), percent(share), decibels(mean), isBs && nulls ? "yes" : "no"])}
    </tr>
  `;
}

function interferersTable({ interferers, inr_db: inr, mean_inr_db: mean }) {
  if (inr === null)
    return html`
      <p>It is served in none of the joint states, so it has no INR.</p>
    `;
  if (!interferers.length)
    return html`
      <p>No other BS reaches it.</p>
    `;
  const listed = view.showsAllInterferers ? interferers : interferers.slice(0, INTERFERERS_SHOWN);
  const rest = interferers.slice(listed.length);
  const restShare = rest.reduce((sum, { share }) => sum + share, 0);
  const summary = (name, texts) => html`
    <tr class="sum">
      <th scope="row">${name}</th>
      ${cells(["", ...texts, ""])}
    </tr>
  `;
  return table("interferers", "Interferers", {
    head: ["Interferer", "Operator", "INR", "Part", "Mean INR", "Nulls it"],
    body: [
      listed.map(interfererRow),
      rest.length
        ? summary(`${rest.length} more`, [
            decibels(sumDb(rest, "inr_db")),
            percent(restShare),
            decibels(sumDb(rest, "mean_inr_db")),
          ])
        : nothing,
      summary("All", [decibels(inr), "100%", decibels(mean)]),
    ],
    caption:
      "INR in dB, in the joint state that gives the UE its median INR, and as a mean over " +
      "its states. The map has the strongest by their numbers.",
  });
}

function shadesTable({ shades, epoch }) {
  const labels = new Map(running.comparison.value.rows.map((row) => [row.result.epoch, row.label]));
  const labelOf = (figures) =>
    labels.get(figures.epoch) ?? `${figures.shade} in epoch ${figures.epoch}`;
  const row = (figures) => html`
    <tr class=${figures.epoch === epoch ? "current" : ""}>
      <th scope="row">${swatch(shadeColour(figures.shade))}${labelOf(figures)}</th>
      ${cells([ueRate(figures.rate_mbps), percent(figures.scheduled_share)])}
      ${cells([figures.snr_db, figures.sinr_db, figures.inr_db].map(decibels))}
      <td class="words">${figures.cause?.kind.replaceAll("_", " ")}</td>
    </tr>
  `;
  const order = [...labels.keys()];
  return table("ue-shades", "The UE under each policy", {
    head: ["Policy", "Rate", "Time", "SNR", "SINR", "INR", "Limit"],
    body: shades.toSorted((a, b) => order.indexOf(a.epoch) - order.indexOf(b.epoch)).map(row),
    caption: "This UE under each policy that was tried on the same UEs.",
  });
}

function allInterferersSwitch() {
  const show = (event) => setView({ showsAllInterferers: event.target.checked });
  return html`
    <label>
      <input type="checkbox" .checked=${view.showsAllInterferers} @change=${show} />
      List all interferers
    </label>
  `;
}

function streamsNote({ streams }) {
  if (!(streams > 1)) return nothing;
  const text = `It gets ${streams.toFixed(1)} streams on average. Its ratios are those of one.`;
  return html`
    <p id="streams">${text}</p>
  `;
}

function details(ue) {
  const { value: explanation, error } = running.explanation;
  if (!ue)
    return html`
      <p>UE ${view.ue.ue} of ${view.ue.bs} is not among the UEs of ${uesOf(shownResult())}.</p>
    `;
  if (error)
    return html`
      <p class="alarm">${error.message}</p>
    `;
  if (!explanation)
    return html`
      <p class="loading">Asking the broker…</p>
    `;
  const isBehind = !shownExplanation();
  return html`
    ${
      isBehind
        ? html`
            <p class="provenance">This is epoch ${explanation.epoch}. The next is being loaded.</p>
          `
        : provenance()
    }
    <p id="cause" data-kind=${explanation.cause.kind}>${explanation.cause.text}</p>
    ${streamsNote(explanation)} ${shadesTable(explanation)} ${interferersTable(explanation)}
    <div class="row">
      ${explanation.interferers.length > INTERFERERS_SHOWN ? allInterferersSwitch() : nothing}
      <button class="link" @click=${() => reveal("city")}>To the map</button>
      <button
        class="link"
        @click=${() => {
          setView({ bs: ue.bs, pattern: null });
          reveal("cell");
        }}
      >
        To the beams that serve it
      </button>
    </div>
  `;
}

export function explanationCard() {
  if (!view.ue || !shownResult()) return nothing;
  const ue = chosenUe();
  const title = ue
    ? `Why UE ${ue.ue} of ${ue.bs} gets ${ueRate(ue.rate_mbps)} Mbit/s`
    : "This UE has gone";
  const close = () => {
    setView({ ue: null, bs: view.bs === view.ue.bs ? null : view.bs });
    reveal("ue-list");
  };
  return html`
    <section
      id="explanation"
      class="card ${staleClass()}"
      aria-labelledby="explanation-title"
      tabindex="-1"
    >
      <div class="row head">
        <h2 id="explanation-title">${title}</h2>
        <button aria-label="Close the explanation" @click=${close}>Close</button>
      </div>
      ${details(ue)}
    </section>
  `;
}
