// The live mode's rates, epoch after epoch.
import { html, nothing, svg } from "../lit.js";
import { layout, running } from "../state.js";
import { key } from "./map.js";
import { shadeColour, staleClass } from "./parts.js";
import { axis, plain, plot, policyMarks } from "./plot.js";

const INK = "#17212f";

function curves() {
  const operators = layout().operators.map(({ name, colour }, index) => ({
    name: `Median of ${name}`,
    pick: (moment) => moment.operator_medians_mbps[index],
    line: { color: colour, width: 1.2 },
  }));
  return [
    { name: "Median", pick: (moment) => moment.median_mbps, line: { color: INK, width: 2.5 } },
    {
      name: "10th percentile",
      pick: (moment) => moment.p10_mbps,
      line: { color: INK, width: 1.5, dash: "dot" },
    },
    ...operators,
  ];
}

function figure(history, width) {
  const x = history.map((moment) => new Date(moment.ended));
  const span = x.at(-1) - x[0] || 1;
  const changes = history.flatMap(({ label, shade }, index) =>
    label === history[index - 1]?.label
      ? []
      : [{ x: x[index], share: (x[index] - x[0]) / span, label, colour: shadeColour(shade) }],
  );
  const { shapes, annotations, topPx } = policyMarks(changes, width - 60);
  const traces = curves().map(({ name, pick, line }) => ({
    x,
    y: history.map(pick),
    mode: "lines+markers",
    line,
    marker: { size: 2 + 1.5 * line.width },
    text: history.map(({ label }) => plain(`${name} in ${label}`)),
    hovertemplate: "%{text}: %{y:.1f} Mbit/s<extra></extra>",
  }));
  const axes = {
    xaxis: axis("", { tickformat: "%H:%M:%S" }),
    yaxis: axis("Mbit/s", { rangemode: "tozero" }),
  };
  return {
    traces,
    layout: { ...axes, shapes, annotations, margin: { l: 50, r: 10, t: topPx, b: 24 } },
  };
}

export function historyCard() {
  const history = running.comparison.value?.history;
  if (!history?.length) return nothing;
  const keyOfCurve = ({ name, line }) =>
    key(
      svg`<path d="M-10 0H10" stroke=${line.color} stroke-width=${line.width + 0.5}
        stroke-dasharray=${line.dash ? "2,3" : "none"} />`,
      name,
    );
  return html`
    <section id="history" class="card ${staleClass()}" aria-labelledby="history-title">
      <h2 id="history-title">Rates as UEs come and go</h2>
      ${plot("history-plot", "Rates over time", [history], (width) => figure(history, width))}
      <div class="row legend">${curves().map(keyOfCurve)}</div>
      <p class="note">
        The UEs differ from point to point, so a step at a change of policy is not its gain alone.
      </p>
    </section>
  `;
}
