// Pieces that several cards use.
import { uesOf } from "../format.js";
import { html, nothing } from "../lit.js";
import { currentEpoch, isCurrent, layout, running, shownResult } from "../state.js";

export const shadeColour = (shade) => layout().shades.find((entry) => entry.shade === shade).colour;
export const operatorIndex = (name) => layout().operators.findIndex((entry) => entry.name === name);
export const operatorColour = (name) => layout().operators[operatorIndex(name)].colour;
export const swatch = (colour) => html`
  <span class="swatch" style="--colour: ${colour}"></span>
`;

/** Return the row of the shown result, which has its policy's label. */
export function shownRow() {
  const { rows, shown } = running.comparison.value;
  return rows.find((row) => row.result.epoch === shown.epoch);
}

/** Return the words that say whose figures the shown result's are. */
export function shownInWords() {
  const shown = shownResult();
  return `epoch ${shown.epoch}: ${shownRow().label}, on ${uesOf(shown)}`;
}

export const staleClass = () => (shownResult() && !isCurrent(shownResult()) ? "stale" : "");

function whyStale() {
  const { epoch, status } = currentEpoch();
  if (running.link !== "connected") return "The broker is out of reach.";
  const clause = {
    failed: "failed",
    degraded: "waits for a service",
    pending: "is being computed",
  }[status];
  return running.comparison.error?.message ?? `Epoch ${epoch} ${clause ?? "is being loaded"}.`;
}

/** Return the line that says which result a card shows, and whether that is what runs. */
export function provenance() {
  if (!shownResult())
    return html`
      <p class="provenance">No result yet. ${whyStale()}</p>
    `;
  const isStale = Boolean(staleClass());
  return html`
    <p class="provenance">
      ${
        isStale
          ? html`
              <b>Not current.</b>
              ${whyStale()} This is
            `
          : "This is"
      }
      ${shownInWords()}.
    </p>
  `;
}

/** Return a table with a caption. Where it is too wide, the keyboard can scroll it too. */
export function table(id, name, { head, body, caption }) {
  const heading = (text) =>
    typeof text === "string"
      ? html`
          <th scope="col">${text}</th>
        `
      : text;
  return html`
    <div class="scroll" role="region" aria-label=${name} tabindex="0">
      <table id=${id} aria-describedby="${id}-caption">
        <thead><tr>${head.map(heading)}</tr></thead>
        <tbody>${body}</tbody>
      </table>
    </div>
    <p id="${id}-caption" class="note">${caption}</p>
  `;
}

export const cells = (texts) =>
  texts.map(
    (text) => html`
      <td>${text}</td>
    `,
  );

export function warnings(id, texts) {
  if (!texts.length) return nothing;
  return html`
    <ul id=${id} class="warnings alarm">
      ${texts.map(
        (text) => html`
          <li>${text}</li>
        `,
      )}
    </ul>
  `;
}

/** Bring a card into view once it has been drawn, and give it the keyboard's focus. */
export function reveal(id) {
  requestAnimationFrame(() => {
    const card = document.getElementById(id);
    card?.focus({ preventScroll: true });
    card?.scrollIntoView({ block: "nearest" });
  });
}
