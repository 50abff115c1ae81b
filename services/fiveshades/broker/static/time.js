// Simulated time: its controls, the UEs on their way, and throughput over time.
import { ask } from "./broker.js";
import { $, axis, element, plain, plot } from "./dom.js";
import { drawIncumbents } from "./incumbents.js";
import { SYMBOLS, drawCity } from "./map.js";

const COLUMNS = ["UPT p5", "Median", "Mean", "Delay", "Offered", "Served", "Busy", "Overloaded", "Broker"];
const CURVES = { upt_mbps: "While waiting (Mbit/s)", served_mbps: "Served per UE (Mbit/s)" };
let drawn = ""; // the timeline and step that the plots show
let isRunning = false;

export function buildTime(layout, steer) {
  drawn = "";
  $("load").placeholder = layout.load_mbps;
  $("speed").value = layout.speed_kmh || (layout.can_move ? 30 : 0);
  $("speed").disabled = !layout.can_move;
  $("delay").value = 1000 * layout.broker_delay_s;
  $("clock").onsubmit = (event) => {
    event.preventDefault();
    const load_mbps = $("load").value === "" ? null : $("load").valueAsNumber;
    steer("/v1/timeline", "POST", { load_mbps, speed_kmh: $("speed").valueAsNumber, broker_delay_s: $("delay").valueAsNumber / 1000 });
  };
  $("pause").onclick = () => steer("/v1/timeline", "PUT", { running: !isRunning });
  $("step").onclick = () => steer("/v1/timeline/steps", "POST", { steps: 1 });
  $("end").onclick = () => steer("/v1/timeline", "DELETE");
}

function drawWalkers(layout, frame, result) {
  const operatorOf = new Map(layout.stations.map((station) => [station.name, station.operator]));
  const traces = layout.operators.map(({ colour }, index) => {
    const ues = [...frame.bs.keys()].filter((ue) => operatorOf.get(frame.bs[ue]) === index);
    return {
      x: ues.map((ue) => frame.position_m[ue][0]),
      y: ues.map((ue) => frame.position_m[ue][1]),
      text: ues.map((ue) => `UE ${ue} of ${frame.bs[ue]}${frame.has_data[ue] ? ", with data" : ""}`),
      hoverinfo: "text", mode: "markers", showlegend: false,
      marker: { symbol: SYMBOLS[index], size: 8, color: ues.map((ue) => (frame.has_data[ue] ? colour : "#fff")), line: { color: colour, width: 1.3 } },
    };
  });
  return drawCity("walkers", layout, result, traces);
}

function drawCurves(layout, { series, toggles, shade, duration_s }) {
  const x = series.map((sample) => sample.time_s);
  const line = (index, name, more) => ({
    x, y: series.map((sample) => sample.operators[index][name]), mode: "lines", legendgroup: `${index}`, showlegend: false,
    name: plain(`Operator ${layout.operators[index].name}`), hovertemplate: "%{y:.1f} Mbit/s at %{x} s", ...more,
  });
  const traces = layout.operators.flatMap(({ colour: color }, index) => [
    line(index, "upt_mbps", { line: { color, width: 2 }, showlegend: true }),
    line(index, "served_mbps", { line: { color, width: 2 }, yaxis: "y2" }),
    line(index, "offered_mbps", { line: { color, width: 1, dash: "dot" }, yaxis: "y2" }),
  ]);
  const start = x.length > 1 ? 2 * x[0] - x[1] : 0;
  const shown = toggles.filter((toggle) => toggle.time_s >= start);
  const first = { time_s: start, shade: shown[0]?.before ?? shade };
  const colourOf = (toggle) => layout.shades.find((s) => s.shade === toggle.shade).colour;
  return plot("curves", traces, {
    xaxis: axis("Simulated time (s)", { range: [start, duration_s], anchor: "y2" }),
    yaxis: axis(CURVES.upt_mbps, { domain: [0.53, 1], rangemode: "tozero" }),
    yaxis2: axis(CURVES.served_mbps, { domain: [0, 0.47], rangemode: "tozero" }),
    shapes: shown.map((t) => ({ type: "line", x0: t.time_s, x1: t.time_s, yref: "paper", y0: 0, y1: 1, line: { color: colourOf(t), width: 2, dash: "dash" } })),
    annotations: [first, ...shown].map((t) => ({
      x: t.time_s, yref: "paper", y: 1, xanchor: "left", yanchor: "top", showarrow: false, text: `<b>${t.shade}</b>`, font: { color: "#fff" }, bgcolor: colourOf(t),
    })),
    margin: { l: 50, r: 8, t: 30, b: 38 },
    uirevision: duration_s,
  });
}

function row(className, colour, name, metrics) {
  const { upt_mbps: upt, delay_ms: delay } = metrics;
  const figures = [upt?.p5, upt?.median, upt?.mean, delay?.median, metrics.offered_mbps, metrics.served_mbps].map((x) => x?.toFixed(1) ?? "-");
  const rest = [`${Math.round(100 * metrics.resource_use)}%`, metrics.overloaded_ues, (metrics.exchange_bps / 1e6).toFixed(1)];
  return element("tr", { className, colour }, element("th", { scope: "row" }, name), ...[...figures, ...rest].map((text) => element("td", {}, text)));
}

function drawTotals(layout, result) {
  const head = element("tr", {}, ...["Since the start", ...COLUMNS].map((name) => element("th", { scope: "col" }, name)));
  const operators = result.operators.map((own, index) => row("operator", layout.operators[index].colour, `Operator ${own.name}`, own));
  $("totals").replaceChildren(
    element("caption", {}, "User-perceived throughput (UPT), loads and the exchange in Mbit/s; the median file's delay in ms. Overloaded counts UEs. Dotted lines are what is offered."),
    element("thead", {}, head),
    element("tbody", {}, row("current", "#17212f", "All", result), ...operators),
  );
}

export async function showTime(layout, timeline) {
  isRunning = Boolean(timeline) && !["paused", "failed"].includes(timeline.status);
  for (const id of ["pause", "step", "end"]) $(id).disabled = !timeline;
  $("begin").textContent = timeline ? "Start again" : "Start";
  $("pause").textContent = timeline && !isRunning ? "Resume" : "Pause";
  $("time").hidden = !timeline;
  if (!timeline) return;
  $("now").textContent = `${timeline.time_s.toFixed(2)} s · ${timeline.status}`;
  $("hindrance").textContent = timeline.reason ?? "";
  const now = `${timeline.number} ${timeline.step}`;
  $("course").hidden = !timeline.step || (timeline.status === "failed" && !drawn);
  if ($("course").hidden || drawn === now) return;
  // Another page may have put a new timeline in its place, and the next status then tells.
  const answers = await Promise.all([ask("/v1/timeline"), ask("/v1/timeline/result")]).catch(() => null);
  if (!answers?.[0].frame) return;
  drawTotals(layout, answers[1]);
  drawIncumbents("vigil", answers[1]);
  await Promise.all([drawWalkers(layout, answers[0].frame, answers[1]), drawCurves(layout, answers[1])]);
  drawn = now;
}
