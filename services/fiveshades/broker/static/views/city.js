// The city from above: UEs by their rates, who interferes with the chosen one, and whom a BS nulls.
import { ueRate } from "../format.js";
import { guard, html, live, nothing, svg } from "../lit.js";
import {
  chooseBs,
  chosenUe,
  isAboutUe,
  layout,
  running,
  setView,
  shownResult,
  view,
} from "../state.js";
import { INTERFERERS_SHOWN, explain, shownExplanation } from "./explanation.js";
import { SYMBOLS, incumbents, key, operatorKeys, sceneMap, sectorPlaces, sectors } from "./map.js";
import { operatorColour, operatorIndex, provenance, reveal, staleClass } from "./parts.js";

const VIRIDIS = ["#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#fde725"];
const MANY_UES = 400; // beyond which their marks shrink
const REACH_PX = 11; // of a click beside a UE

function rateColour(share) {
  const place = Math.min(share, 1) * (VIRIDIS.length - 1);
  const lower = Math.min(Math.floor(place), VIRIDIS.length - 2);
  const upperPercent = Math.round(100 * (place - lower));
  return `color-mix(in srgb, ${VIRIDIS[lower]}, ${VIRIDIS[lower + 1]} ${upperPercent}%)`;
}

/** Return the top of the colour scale, which is one for all policies on these UEs. */
function topRate() {
  return Math.ceil(
    Math.max(1, ...running.comparison.value.rows.map((row) => row.result.rate_mbps.p95)),
  );
}

function inspect(bs) {
  chooseBs(bs);
  reveal("cell");
}

function ueMarks({ at, markScale, zoom }, ues) {
  const top = topRate();
  const scale = markScale * (ues.length > MANY_UES * zoom ** 2 ? 0.7 : 1);
  return ues.map((ue) => {
    const fill =
      view.colour === "rate" ? rateColour(ue.rate_mbps / top) : operatorColour(ue.operator);
    return svg`<path class="ue" data-ue=${ue.ue} d=${SYMBOLS[operatorIndex(ue.operator)]}
      style="fill: ${fill}"
      transform="translate(${at(ue.x_m, ue.y_m)}) scale(${scale})" @click=${() => explain(ue)}>
      <title>UE ${ue.ue} of ${ue.bs}: ${ueRate(ue.rate_mbps)} Mbit/s</title></path>`;
  });
}

/** Return a backdrop that passes a click to the nearest UE, since a finger is wider than a mark. */
function backdrop({ at, width, height }, ues) {
  const pick = (event) => {
    const corner = event.target.getBoundingClientRect();
    const distances = ues.map((ue) => {
      const [x, y] = at(ue.x_m, ue.y_m);
      return Math.hypot(corner.left + x - event.clientX, corner.top + y - event.clientY);
    });
    const least = Math.min(...distances);
    if (least <= REACH_PX) explain(ues[distances.indexOf(least)]);
  };
  return svg`<rect width=${width} height=${height} fill="transparent" @click=${pick} />`;
}

function ring({ at }, ue, kind) {
  const [x, y] = at(ue.x_m, ue.y_m);
  const radius = kind === "chosen" ? 11 : 8;
  return svg`<circle class="ring ${kind}" data-ue=${ue.ue} cx=${x} cy=${y} r=${radius} />`;
}

/** Return the lines from the chosen UE's BS and its strongest interferers, with their ranks. */
function links({ at }, places, explanation) {
  const end = at(explanation.x_m, explanation.y_m);
  const line = (bs, kind, width) =>
    svg`<path class="path ${kind}" data-bs=${bs} d="M${places.get(bs).centre}L${end}"
      stroke-width=${width} />`;
  const drawn = explanation.interferers
    .slice(0, INTERFERERS_SHOWN)
    .map((interferer, rank) => ({ ...interferer, rank }))
    .filter(({ bs }) => places.has(bs));
  const badge = ({ bs, rank }) => {
    const { toward, outer } = places.get(bs);
    return svg`<g class="rank" transform="translate(${toward(outer + 8)})">
      <circle r="8" /><text y="4">${rank + 1}</text>
    </g>`;
  };
  return [
    drawn.map(({ bs, nulls, share }) =>
      line(bs, nulls ? "interfering nulling" : "interfering", 1.5 + 4 * share),
    ),
    line(explanation.bs, "serving", 3),
    drawn.toReversed().map(badge),
  ];
}

/** Return the inspected BS's state, if it is of the shown result. */
function shownCell() {
  const cell = running.cell.value;
  return cell?.epoch === shownResult()?.epoch && running.cell.isFresh ? cell : null;
}

function overlay(projection, places, ues) {
  const explanation = shownExplanation();
  const cell = shownCell();
  const chosen = chosenUe();
  const servedWithUe = isAboutUe() && explanation ? explanation.served_with : [];
  const served = cell?.patterns[cell.pattern].ues ?? servedWithUe;
  // The BS's many nulls would hide a UE's interferers.
  const nulled = isAboutUe() ? [] : (cell?.ues.filter((ue) => ue.nulled) ?? []);
  return svg`<g class="overlay">
    ${nulled.map(({ ue }) => ring(projection, ues[ue], "nulled"))}
    ${served.map((ue) => ring(projection, ues[ue], "served"))}
    ${explanation ? links(projection, places, explanation) : nothing}
    ${chosen ? ring(projection, chosen, "chosen") : nothing}
  </g>`;
}

function layers(projection) {
  const result = shownResult();
  const ues = result?.ues ?? [];
  const places = sectorPlaces(projection);
  // Only a new result or a new view moves the UEs, of which there may be a thousand.
  const inputs = [result, view.colour, projection.pxPerM, ...projection.at(0, 0)];
  return [
    backdrop(projection, ues),
    sectors(places, view.bs, inspect),
    svg`${guard(inputs, () => (result ? ueMarks(projection, ues) : nothing))}`,
    incumbents(projection, staleClass() ? null : result),
    overlay(projection, places, ues),
  ];
}

function overlayKeys() {
  const chosen = chosenUe();
  const line = (kind) => svg`<path class="path ${kind}" d="M-10 0H10" stroke-width="2.5" />`;
  const circle = (kind) => svg`<circle class="ring ${kind}" r="7" />`;
  const ofUe = [
    key(line("serving"), `serves UE ${chosen?.ue}`),
    key(line("interfering"), "interferes"),
    key(line("interfering nulling"), "interferes, though it nulls the UE"),
  ];
  return [
    chosen ? ofUe : nothing,
    view.bs ? key(circle("served"), `served by ${view.bs} in one pattern`) : nothing,
    view.bs && !isAboutUe() ? key(circle("nulled"), "active, and nulled by it") : nothing,
  ];
}

function colourScale() {
  if (view.colour !== "rate" || !shownResult()) return nothing;
  return html`
    <span>
      0
      <span class="ramp" style="background: linear-gradient(to right, ${VIRIDIS.join()})"></span>
      ${topRate()} Mbit/s or more
    </span>
  `;
}

export function cityCard() {
  const pickBs = ({ target }) =>
    chooseBs(layout().stations[target.selectedIndex - 1]?.name ?? null);
  const description = "Map of sites and UEs. The list of UEs and the menu of BSs reach the same.";
  const option = (value, chosen) => html`
    <option .selected=${live(value === chosen)}>${value}</option>
  `;
  return html`
    <section id="city" class="card ${staleClass()}" aria-labelledby="city-title" tabindex="-1">
      <div class="row head">
        <h2 id="city-title">The city</h2>
        <label>
          Colour UEs by
          <select @change=${(event) => setView({ colour: event.target.value })}>
            ${["rate", "operator"].map((colour) => option(colour, view.colour))}
          </select>
        </label>
        <label>
          Inspect
          <select id="station" @change=${pickBs}>
            <option .selected=${live(!view.bs)}>a base station…</option>
            ${layout().stations.map(({ name }) => option(name, view.bs))}
          </select>
        </label>
      </div>
      ${provenance()} ${sceneMap("map", description, (projection) => layers(projection))}
      <div class="row legend">${colourScale()} ${operatorKeys()} ${overlayKeys()}</div>
      <p class="note">
        Click a UE to see why it gets its rate, or a sector for its beams. ${layout().credit}
      </p>
    </section>
  `;
}
