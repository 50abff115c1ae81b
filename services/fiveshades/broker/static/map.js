// The city from above.
import { $, onClick, plain, plot } from "./dom.js";
import { incumbentMarks } from "./incumbents.js";

export const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "x", "star"];

function toward(station, degrees, metres) {
  const angle = ((station.azimuth + degrees) * Math.PI) / 180;
  return [station.position[0] + metres * Math.cos(angle), station.position[1] + metres * Math.sin(angle)];
}

// Operators on one mast get rings of their own.
function radius(layout, station) {
  const [west, east, south, north] = layout.box;
  const here = layout.stations.filter((s) => `${s.position}` === `${station.position}` && s.operator > station.operator);
  return (Math.max(east - west, north - south) / 34) * (1 + 0.6 * new Set(here.map((s) => s.operator)).size);
}

function sector(layout, station, chosen) {
  const arc = [-30, -15, 0, 15, 30].map((degrees) => toward(station, degrees, radius(layout, station)));
  return {
    type: "path",
    path: `M${[toward(station, 0, 0), ...arc].join("L")}Z`,
    fillcolor: layout.operators[station.operator].colour,
    line: { color: station.name === chosen ? "#000" : "#fff", width: station.name === chosen ? 2.5 : 1 },
  };
}

function ueTrace(operator, index, result, chosen) {
  const ues = (result?.ues ?? []).filter((ue) => ue.operator === operator.name);
  const byRate = $("colour").value === "rate";
  return {
    x: ues.map((ue) => ue.x_m),
    y: ues.map((ue) => ue.y_m),
    text: ues.map((ue) => `UE ${ue.ue} of ${ue.bs}: ${ue.rate_mbps.toFixed(1)} Mbit/s`),
    customdata: ues.map((ue) => ue.bs),
    hoverinfo: "text",
    mode: "markers",
    showlegend: false,
    marker: {
      symbol: SYMBOLS[index],
      size: ues.map((ue) => (ue.bs === chosen ? 13 : 8)),
      opacity: 1,
      line: { color: "#17212f", width: ues.map((ue) => (ue.bs === chosen ? 2 : 0.5)) },
      ...(byRate ? { color: ues.map((ue) => ue.rate_mbps), coloraxis: "coloraxis" } : { color: operator.colour }),
    },
  };
}

// Traces over the buildings and the sectors, with a legend of the operators and a result's incumbents.
export function drawCity(id, layout, result, traces, onTop = [], chosen = "", more = {}) {
  const [west, east, south, north] = layout.box;
  const legend = layout.operators.map(({ name, colour }, index) => ({
    x: [null], y: [null], name: plain(`Operator ${name}`), mode: "markers", marker: { color: colour, size: 10, symbol: SYMBOLS[index] },
  }));
  const metres = { ticksuffix: " m", showgrid: false, zeroline: false, constrain: "domain", tickfont: { size: 10, color: "#566173" } };
  const incumbents = incumbentMarks(layout, result);
  return plot(id, [...traces, ...incumbents.traces, ...legend, ...onTop], {
    xaxis: { ...metres, range: [west, east] },
    yaxis: { ...metres, range: [south, north], scaleanchor: "x" },
    margin: { l: 46, r: 0, t: 30, b: 22 },
    plot_bgcolor: "#fbfcfd",
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
    annotations: incumbents.annotations,
    shapes: layout.stations.map((station) => sector(layout, station, chosen)),
    images: layout.city
      ? [{ source: layout.city, xref: "x", yref: "y", x: west, y: north, sizex: east - west, sizey: north - south, sizing: "stretch", layer: "below" }]
      : [],
    ...more,
  });
}

export async function drawMap(layout, result, topRate, chosen, choose) {
  const centres = layout.stations.map((station) => toward(station, 0, 0.75 * radius(layout, station)));
  const names = layout.stations.map((station) => station.name);
  const ues = layout.operators.map((operator, index) => ueTrace(operator, index, result, chosen));
  const targets = [
    // Shapes take no clicks, so unseen markers lie on them.
    {
      x: centres.map(([x]) => x), y: centres.map(([, y]) => y), name: "stations", customdata: names, text: names,
      hovertemplate: "%{text}: click for its beams<extra></extra>", mode: "markers", showlegend: false, marker: { size: 16, opacity: 0 },
    },
  ];
  await drawCity("map", layout, result, ues, targets, chosen, {
    coloraxis: { colorscale: "Viridis", cmin: 0, cmax: topRate, colorbar: { title: { text: "Mbit/s" }, thickness: 10, len: 0.6, outlinewidth: 0 } },
  });
  onClick("map", (point) => point.customdata && choose(point.customdata));
}
