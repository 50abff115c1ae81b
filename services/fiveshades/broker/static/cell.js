// One base station: its beams and its schedule.
import { ask } from "./broker.js";
import { $, axis, element, onClick, plot } from "./dom.js";

const MARKS = {
  served: { symbol: "star", size: 17, color: "#fff", line: { color: "#000", width: 1.2 } },
  "own victim": { symbol: "circle", size: 8, color: "#56b4e9", line: { color: "#fff", width: 1 } },
  "foreign victim": { symbol: "x", size: 9, color: "#e69f00", line: { color: "#fff", width: 0.8 } },
};
const RANGE_DB = 45;
let asked = 0;

function drawBeam(cell) {
  const peak = Math.max(0, ...cell.gain_dbi.map((row) => Math.max(...row)));
  const radiation = {
    type: "heatmap", x: cell.azimuth_deg, y: cell.elevation_deg, z: cell.gain_dbi, zsmooth: "best", zmin: peak - RANGE_DB, zmax: peak,
    colorscale: [[0, "#0b1220"], [0.45, "#1d3d63"], [0.75, "#3f86b8"], [1, "#eaf6ff"]],
    colorbar: { title: { text: "dBi" }, thickness: 10, outlinewidth: 0 }, hovertemplate: "%{z} dBi<extra></extra>",
  };
  const marks = Object.entries(MARKS).map(([role, marker]) => {
    const ues = cell.ues.filter((ue) => ue.role === role);
    return {
      x: ues.map((ue) => ue.azimuth_deg), y: ues.map((ue) => ue.elevation_deg), name: `${role} (${ues.length})`, mode: "markers", marker,
      text: ues.map((ue) => `UE ${ue.ue} gets ${ue.received_db.toFixed(1)} dB over the noise`), hoverinfo: "text",
    };
  });
  return plot("beam", [radiation, ...marks.reverse()], {
    xaxis: axis("Azimuth from boresight, as the BS sees it", { range: [90, -90], ticksuffix: "°", dtick: 30 }),
    yaxis: axis("Elevation", { range: [cell.elevation_deg[0], cell.elevation_deg.at(-1)], ticksuffix: "°" }),
    showlegend: true,
    margin: { l: 50, r: 8, t: 30, b: 40 },
  });
}

async function drawGrid(cell) {
  const over = (pick) => cell.grid.map((slot) => slot.map((p) => (p < 0 ? null : pick(cell.patterns[p].ues, p))));
  const layers = Math.max(1, ...cell.patterns.map((pattern) => pattern.ues.length));
  const blocks = {
    type: "heatmap", z: over((ues) => ues.length), zmin: 0, zmax: layers, ygap: 1, hoverongaps: false,
    text: over((ues, p) => `pattern ${p}: ${ues.length ? `UEs ${ues.join(", ")}` : "idle"}`),
    hovertemplate: "Slot %{y}, PRB %{x}, %{text}<extra></extra>", colorscale: [[0, "#e9edf2"], [1, "#0072b2"]],
    colorbar: { title: { text: "UEs" }, thickness: 10, dtick: 1, outlinewidth: 0 },
  };
  const shown = {
    type: "heatmap", z: over((_, p) => (p === cell.pattern ? 1 : null)), ygap: 1, showscale: false, hoverinfo: "skip",
    colorscale: [[0, "#e69f00"], [1, "#e69f00"]],
  };
  await plot("grid", [blocks, shown], {
    title: { text: "One frame. Orange is the pattern shown; click another.", x: 0, xref: "paper", font: { size: 12 } },
    xaxis: axis("PRB", { showgrid: false }),
    yaxis: axis("Slot", { showgrid: false, autorange: "reversed" }),
    margin: { l: 44, r: 8, t: 30, b: 40 },
  });
  onClick("grid", (point) => showCell(cell.bs, cell.grid[point.y][point.x]));
}

export async function showCell(bs, pattern = null) {
  const ticket = ++asked;
  $("cell").hidden = !bs;
  if (!bs) return;
  $("cell-title").textContent = `Base station ${bs}`;
  $("cell-note").textContent = "Asking its precoder…";
  $("cell").classList.add("stale");
  const query = pattern === null ? "" : `?pattern=${pattern}`;
  const cell = await ask(`/v1/cells/${encodeURIComponent(bs)}${query}`).catch((error) => error);
  if (ticket !== asked) return;
  if (cell instanceof Error) {
    $("cell-note").textContent = cell.message;
    return;
  }
  $("pattern").replaceChildren(...cell.patterns.map(({ share, ues }, p) =>
    element("option", { value: p, selected: p === cell.pattern }, `${p}: ${ues.length} UEs, ${(100 * share).toFixed(1)}%`)));
  await Promise.all([drawBeam(cell), drawGrid(cell)]);
  $("cell-note").textContent = `Epoch ${cell.epoch}. Active UEs are marked in their strongest direction.`;
  $("cell").classList.remove("stale");
}
