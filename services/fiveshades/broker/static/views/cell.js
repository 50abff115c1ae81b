// One base station: its beams, whom it nulls, and its operator's schedule.
import { fixed, percent } from "../format.js";
import { html, live, nothing, svg } from "../lit.js";
import {
  chooseBs,
  chosenUe,
  currentEpoch,
  keyOf,
  layout,
  running,
  setView,
  shownResult,
  view,
} from "../state.js";
import { key } from "./map.js";
import { reveal } from "./parts.js";
import { axis, plot } from "./plot.js";

const RANGE_DB = 45;
const cross = (color) => ({
  marker: { symbol: "x", size: 9, color, line: { color: "#fff", width: 0.8 } },
  drawing: svg`<path d="M-5-5 5 5M-5 5 5-5" stroke=${color} stroke-width="3.5" />`,
});
const dot = (color) => ({
  marker: { symbol: "circle", size: 7, color, line: { color: "#fff", width: 0.8 } },
  drawing: svg`<circle r="4.5" fill=${color} />`,
});
const star = {
  marker: { symbol: "star", size: 17, color: "#fff", line: { color: "#000", width: 1.2 } },
  drawing: svg`<text y="6" text-anchor="middle" font-size="19">☆</text>`,
};
const GROUPS = [
  { name: "served", role: "served", nulled: false, ...star },
  { name: "own, nulled", role: "own victim", nulled: true, ...cross("#2fa3dd") },
  { name: "own, not nulled", role: "own victim", nulled: false, ...dot("#2fa3dd") },
  { name: "foreign, nulled", role: "foreign victim", nulled: true, ...cross("#e69f00") },
  { name: "foreign, not nulled", role: "foreign victim", nulled: false, ...dot("#e69f00") },
];

/** Return the groups of UEs that a cell has, each with its `ues`. */
function groupsOf(cell) {
  const membersOf = ({ role, nulled }) =>
    cell.ues.filter((ue) => ue.role === role && ue.nulled === nulled);
  return GROUPS.map((group) => ({ ...group, ues: membersOf(group) })).filter(
    ({ ues }) => ues.length,
  );
}

function choosePattern(index) {
  setView({ pattern: { epoch: keyOf(currentEpoch()), index } });
}

function beamFigure(cell, chosen) {
  const peak = Math.max(0, ...cell.gain_dbi.map((row) => Math.max(...row)));
  const radiation = {
    type: "heatmap",
    x: cell.azimuth_deg,
    y: cell.elevation_deg,
    z: cell.gain_dbi,
    zsmooth: "best",
    zmin: peak - RANGE_DB,
    zmax: peak,
    colorscale: [
      [0, "#0b1220"],
      [0.45, "#1d3d63"],
      [0.75, "#3f86b8"],
      [1, "#eaf6ff"],
    ],
    colorbar: { title: { text: "dBi" }, thickness: 10, outlinewidth: 0 },
    hovertemplate: "%{z} dBi<extra></extra>",
  };
  const marks = groupsOf(cell).map(({ ues, marker }) => ({
    x: ues.map((ue) => ue.azimuth_deg),
    y: ues.map((ue) => ue.elevation_deg),
    mode: "markers",
    marker,
    text: ues.map((ue) => `UE ${ue.ue} gets ${fixed(ue.received_db)} dB over the noise`),
    hoverinfo: "text",
  }));
  const annotations = cell.ues
    .filter(({ ue }) => ue === chosen)
    .map((ue) => ({
      x: ue.azimuth_deg,
      y: ue.elevation_deg,
      text: `UE ${ue.ue}`,
      bgcolor: "#fff",
      arrowcolor: "#fff",
      standoff: 8,
      ax: 44,
      ay: -34,
    }));
  return {
    traces: [radiation, ...marks.reverse()],
    layout: {
      xaxis: axis("Azimuth from boresight", { range: [90, -90], ticksuffix: "°", dtick: 30 }),
      yaxis: axis("Elevation", {
        range: [cell.elevation_deg[0], cell.elevation_deg.at(-1)],
        ticksuffix: "°",
      }),
      margin: { l: 50, r: 8, t: 8, b: 40 },
      annotations,
    },
  };
}

function gridFigure(cell) {
  const over = (pick) =>
    cell.grid.map((slot) =>
      slot.map((index) => (index < 0 ? null : pick(cell.patterns[index].ues, index))),
    );
  const layers = Math.max(1, ...cell.patterns.map((pattern) => pattern.ues.length));
  const blocks = {
    type: "heatmap",
    z: over((ues) => ues.length),
    zmin: 0,
    zmax: layers,
    ygap: 1,
    hoverongaps: false,
    text: over(
      (ues, index) => `pattern ${index}: ${ues.length ? `UEs ${ues.join(", ")}` : "idle"}`,
    ),
    hovertemplate: "Slot %{y}, PRB %{x}, %{text}<extra></extra>",
    colorscale: [
      [0, "#e9edf2"],
      [1, "#0072b2"],
    ],
    colorbar: { title: { text: "UEs" }, thickness: 10, dtick: 1, outlinewidth: 0 },
  };
  const shown = {
    type: "heatmap",
    z: over((_, index) => (index === cell.pattern ? 1 : null)),
    ygap: 1,
    showscale: false,
    hoverinfo: "skip",
    colorscale: [
      [0, "#e69f00"],
      [1, "#e69f00"],
    ],
  };
  return {
    traces: [blocks, shown],
    layout: {
      xaxis: axis("PRB", { showgrid: false }),
      yaxis: axis("Slot", { showgrid: false, autorange: "reversed" }),
      margin: { l: 44, r: 8, t: 8, b: 40 },
    },
    onClick: ({ x, y }) =>
      cell.grid[y][x] >= 0 && isOfCurrentEpoch(cell) && choosePattern(cell.grid[y][x]),
  };
}

const isOfCurrentEpoch = (cell) =>
  cell.epoch === currentEpoch().epoch && running.link === "connected";

function patternMenu(cell) {
  const picked = view.pattern?.epoch === keyOf(currentEpoch()) ? view.pattern.index : cell.pattern;
  const option = ({ share, ues }, index) => html`
    <option .selected=${live(index === picked)}>
      ${index}: ${ues.length} UEs, ${percent(share)}
    </option>
  `;
  return html`
    <label>
      Pattern
      <select
        id="pattern"
        ?disabled=${!isOfCurrentEpoch(cell)}
        @change=${(event) => choosePattern(event.target.selectedIndex)}
      >
        ${cell.patterns.map(option)}
      </select>
    </label>
  `;
}

/** Return the line that says which beams these are, or why there are none. */
function cellNote(cell, chosen) {
  const { error } = running.cell;
  const { epoch, status } = currentEpoch();
  let cause = error?.message ?? "Asking its precoder…";
  if (status === "failed") cause = `Epoch ${epoch} failed, so it has no beams.`;
  if (running.link !== "connected") cause = "The broker is out of reach.";
  if (!cell) return cause;
  const { ues } = cell.patterns[cell.pattern];
  const serves = ues.length
    ? `serves ${ues.length === 1 ? "UE" : "UEs"} ${ues.join(", ")}`
    : "serves no UE";
  const misses = chosen !== null && !ues.includes(chosen) ? `, and not UE ${chosen}` : "";
  const pattern = `In pattern ${cell.pattern} the BS ${serves}${misses}.`;
  const whose = `This is epoch ${cell.epoch}. ${pattern}`;
  return isStale()
    ? html`
        <b>Not current.</b>
        ${cause} ${whose}
      `
    : whose;
}

function isStale() {
  const isKeepingUp =
    currentEpoch().ues_per_s > 0 && !running.cell.error && currentEpoch().status !== "failed";
  return running.link !== "connected" || !(running.cell.isFresh || isKeepingUp);
}

function figures(cell, chosen) {
  const beams = () => beamFigure(cell, chosen);
  return html`
    ${plot("beam", "Gain by direction, with the active UEs", [cell, chosen], beams)}
    <div id="beam-keys" class="row legend">
      ${groupsOf(cell).map(({ name, drawing, ues }) => key(drawing, `${name} (${ues.length})`))}
    </div>
    <p class="note">
      Active UEs are marked in their strongest direction, as the BS sees it. The other operators are
      in their likeliest patterns.
    </p>
    ${plot("grid", "The schedule by slot and PRB", [cell], () => gridFigure(cell))}
    <p class="note">One frame. Orange is the pattern shown; click another.</p>
  `;
}

export function cellCard() {
  if (!layout().stations.some((station) => station.name === view.bs)) return nothing;
  const cell = running.cell.value;
  // A UE's number holds in one epoch only.
  const ue = cell?.epoch === shownResult()?.epoch ? chosenUe() : undefined;
  const chosen = ue?.bs === view.bs ? ue.ue : null;
  const close = () => {
    chooseBs(null);
    reveal("city");
  };
  return html`
    <section
      id="cell"
      class="card ${cell && isStale() ? "stale" : ""}"
      aria-labelledby="cell-title"
      tabindex="-1"
    >
      <div class="row head">
        <h2 id="cell-title">Base station ${view.bs}</h2>
        ${cell ? patternMenu(cell) : nothing}
        <button aria-label="Close the base station" @click=${close}>Close</button>
      </div>
      <p id="cell-note" class="provenance">${cellNote(cell, chosen)}</p>
      ${cell ? figures(cell, chosen) : nothing}
    </section>
  `;
}
