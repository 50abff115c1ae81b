// The policies that were tried, side by side: their figures, each operator's gain, and their CDFs.
import { runPolicy } from "../commands.js";
import { decibels, fixed, signed, size, uesOf } from "../format.js";
import { html, live, nothing, repeat } from "../lit.js";
import { keyOf, layout, running, setView, view } from "../state.js";
import { epochIncumbents } from "./incumbents.js";
import {
  cells,
  operatorColour,
  provenance,
  shadeColour,
  shownRow,
  staleClass,
  swatch,
  table,
  warnings,
} from "./parts.js";
import { axis, plain, plot } from "./plot.js";

const HEAD = ["Policy", "p10", "Median", "p95", "Mean", "SINR", "INR", "Shared"];
const QUANTITIES = {
  rate_mbps: "UE rate (Mbit/s)",
  sinr_db: "SINR (dB)",
  snr_db: "SNR (dB)",
  inr_db: "Inter-cell INR (dB)",
};
// The curves of one shade have its colour, and differ in these lengths of dash and gap.
const DASHES = ["", "9,4", "2,3", "10,3,2,3", "18,5", "6,3,2,3,2,3", "2,8", "14,3,5,3"];
const DEFAULT_CURVES = 6;

/** Return the dashes of the rows with curves: by default the baseline and the newest. */
function curvesOf(rows) {
  const newestFirst = rows.toSorted((a, b) => b.result.epoch - a.result.epoch);
  const byDefault = [...new Set([newestFirst[0], rows[0], ...newestFirst])].slice(
    0,
    DEFAULT_CURVES,
  );
  const dashes = new Map();
  for (const row of rows.filter((row) => view.curves[row.label] ?? byDefault.includes(row))) {
    const rank = [...dashes.keys()].filter(
      (other) => other.result.shade === row.result.shade,
    ).length;
    dashes.set(row, DASHES[rank % DASHES.length]);
  }
  return dashes;
}

function cdfFigure(dashes, shown) {
  const axes = {};
  const traces = Object.entries(QUANTITIES).flatMap(([quantity, title], panel) => {
    const n = panel ? panel + 1 : "";
    const isLeft = panel % 2 === 0;
    // The weakest links lie far below everything else.
    const limits = panel ? { autorangeoptions: { clipmin: -30 } } : { rangemode: "tozero" };
    axes[`xaxis${n}`] = axis(title, {
      domain: isLeft ? [0, 0.47] : [0.53, 1],
      anchor: `y${n}`,
      ...limits,
    });
    axes[`yaxis${n}`] = axis("", {
      domain: panel < 2 ? [0.59, 1] : [0, 0.41],
      anchor: `x${n}`,
      range: [0, 101],
      dtick: 25,
      ticksuffix: "%",
      showticklabels: isLeft,
    });
    return [...dashes].map(([{ label, result }, dash]) => ({
      x: result.percentiles[quantity],
      y0: 0,
      dy: 1,
      xaxis: `x${n}`,
      yaxis: `y${n}`,
      name: plain(label),
      mode: "lines",
      line: {
        color: shadeColour(result.shade),
        width: result.epoch === shown.epoch ? 3.2 : 1.7,
        dash: dash ? dash.replace(/\d+/g, "$&px") : "solid",
      },
      hovertemplate: `${plain(label)}<br>%{y} are below %{x:.1f}<extra></extra>`,
    }));
  });
  return { traces, layout: { ...axes, margin: { l: 40, r: 10, t: 8, b: 38 } } };
}

function showCurves(label, isShown) {
  setView({ curves: { ...view.curves, [label]: isShown } });
}

function legend(rows, dashes) {
  const entry = (row) => html`
    <label>
      <input
        type="checkbox"
        .checked=${live(dashes.has(row))}
        @change=${(event) => showCurves(row.label, event.target.checked)}
      />
      <svg
        class="line"
        viewBox="0 0 34 8"
        aria-hidden="true"
        visibility=${dashes.has(row) ? "visible" : "hidden"}
      >
        <path
          d="M0 4H34"
          stroke=${shadeColour(row.result.shade)}
          stroke-width="2.5"
          stroke-dasharray=${dashes.get(row) || "none"}
        />
      </svg>
      ${row.label}
    </label>
  `;
  return html`
    <div id="curve-choices" class="row legend" role="group" aria-label="Curves">
      ${repeat(rows, (row) => row.label, entry)}
    </div>
  `;
}

function figures({ rate_mbps: rate, sinr_db: sinr, inr_db: inr }) {
  return [
    ...[rate.p10, rate.median, rate.p95, rate.mean, sinr.median].map(fixed),
    decibels(inr.median),
  ];
}

function runButton({ label, request }) {
  return html`
    <button
      class="link"
      title="Run this policy"
      ?disabled=${running.link !== "connected"}
      @click=${() => runPolicy(request)}
    >
      ${label}
    </button>
  `;
}

function operatorRow(result, operator) {
  const audit = operator.leakage && (operator.leakage.flagged ? ", flagged" : ", keeps its word");
  return html`
    <tr class="operator">
      <th scope="row">${swatch(operatorColour(operator.name))}Operator ${operator.name}${audit}</th>
      ${cells([...figures(operator), ""])}
    </tr>
  `;
}

function policyRows(rows, shown) {
  const policyRow = (row) => {
    const { result } = row;
    const isShown = result.epoch === shown.epoch;
    return html`
      <tr class=${isShown ? "current" : ""} data-epoch=${result.epoch}>
        <th scope="row">
          ${swatch(shadeColour(result.shade))}${runButton(row)}
          ${
            result.turnover === shown.turnover
              ? nothing
              : html`
                  <small>${uesOf(result)}</small>
                `
          }
        </th>
        ${cells([...figures(result), size(result.exchanged_bytes)])}
      </tr>
      ${isShown ? result.operators.map((operator) => operatorRow(result, operator)) : nothing}
    `;
  };
  return repeat(rows, (row) => row.label, policyRow);
}

const splitBandName = ({ options }) => (options ? `S0, ${options}` : "S0");

/** Return the name of the split band that all gains are over, if there is only one. */
function commonBaseline(rows) {
  const gains = rows.flatMap((row) => row.gains);
  const names = new Set(gains.map((gain) => splitBandName(gain.best_split_band)));
  return names.size === 1 ? [...names][0] : null;
}

function gainCell(row, operator, index, namesBaseline) {
  const median = fixed(operator.rate_mbps.median);
  if (row.is_baseline)
    return html`
      <td>${median}</td>
    `;
  if (!row.gains.length)
    return html`
      <td>
        ${median}
        <small>no baseline</small>
      </td>
    `;
  const best = row.gains[index].best_split_band;
  const gain = best.gain_percent;
  const text = gain === null ? "from 0" : `${signed(gain, 0)}%`;
  return html`
    <td>
      ${median}
      <b class=${gain < 0 ? "alarm" : "gain"}>${text}</b>
      ${
        namesBaseline
          ? html`
              <small>over ${splitBandName(best)}</small>
            `
          : nothing
      }
    </td>
  `;
}

function gainsTable({ rows, shown, untried_baselines: untried }) {
  const heading = ({ name, colour }) => html`
    <th scope="col">${swatch(colour)}${name}</th>
  `;
  const baseline = commonBaseline(rows);
  const gainRow = (row) => html`
    <tr class=${row.result.epoch === shown.epoch ? "current" : ""} data-epoch=${row.result.epoch}>
      <th scope="row">${swatch(shadeColour(row.result.shade))}${row.label}</th>
      ${row.result.operators.map((operator, index) => gainCell(row, operator, index, !baseline))}
    </tr>
  `;
  const protection = layout().incumbents.length ? ", with the same protection" : "";
  return html`
    <h3>Each operator's gain</h3>
    ${table("gains", "Each operator's gain", {
      head: ["Policy", ...layout().operators.map(heading)],
      body: rows.map(gainRow),
      caption:
        "Median rates in Mbit/s, and the gain over the operator's best split band " +
        `among these rows${protection}${baseline ? `: ${baseline}` : ""}.`,
    })}
    ${
      untried.length
        ? html`
            <p id="untried" class="row note">
              For a fair baseline, also run: ${untried.map(runButton)}
            </p>
          `
        : nothing
    }
  `;
}

/** Return what the BSs chose, and how a cap was kept. */
/** Return what a bargain led to, and what each operator expected of it. */
function agreement({ bargain, private_share: share }) {
  const changes = Object.entries(bargain.alone_mbps).map(
    ([name, alone]) => `${name} from ${fixed(alone)} to ${fixed(bargain.shared_mbps[name])}`,
  );
  const expected = `Geometric means with sharing, by UEs' reports: ${changes.join(", ")} Mbit/s.`;
  if (share === 1) return `No share served every operator, so each keeps its band. ${expected}`;
  return `The operators agree on a private share of ${share}. ${expected}`;
}

function oversight(result) {
  if (result.bargain) return agreement(result);
  const { cells: stations, cap } = result;
  const chosen = stations.map((station) => station.weights).filter(Boolean);
  const span = (name) => {
    const values = chosen.map((weights) => Number(weights[name].toPrecision(2)));
    return [...new Set([Math.min(...values), Math.max(...values)])].join(" to ");
  };
  const weights = chosen.length
    ? `The BSs use μ ${span("mu")} and a median ξ of ${span("xi")}.`
    : "";
  if (!cap) return weights;
  const within = `${(100 * cap.compliance).toFixed(2)}% of scheduled UEs are within the cap`;
  return `${weights} ${within}; the worst sees ${fixed(cap.worst_inr_db)} dB.`;
}

function unlikeTable({ unlike, shown }) {
  if (!unlike.length) return nothing;
  return html`
    <h3>On other UEs: not comparable</h3>
    ${table("unlike", "Results on other UEs", {
      head: HEAD,
      body: policyRows(unlike, shown),
      caption:
        "UEs have come and gone since. To compare a policy, stop the live mode and click it.",
    })}
  `;
}

function results(comparison) {
  const { rows, shown } = comparison;
  const dashes = curvesOf(rows);
  const description = `CDFs of rate, SINR, SNR and INR, with ${shownRow().label} in bold`;
  const inputs = [keyOf(shown), rows.length, view.curves];
  return html`
    ${table("table", "Rates of each policy", {
      head: HEAD,
      body: policyRows(rows, shown),
      caption:
        "All on the same UEs. Rates in Mbit/s; median SINR and INR in dB. Click a policy to " +
        "run it again.",
    })}
    <p id="oversight" class="note">${oversight(shown)}</p>
    ${warnings("warnings", shown.warnings)} ${gainsTable(comparison)} ${epochIncumbents()}
    <h3>Distributions</h3>
    ${legend(rows, dashes)} ${plot("cdfs", description, inputs, () => cdfFigure(dashes, shown))}
    ${unlikeTable(comparison)}
  `;
}

export function comparisonCard() {
  const comparison = running.comparison.value;
  return html`
    <section id="outcome" class="card ${staleClass()}" aria-labelledby="outcome-title">
      <h2 id="outcome-title">What users get</h2>
      ${provenance()} ${comparison?.shown ? results(comparison) : nothing}
    </section>
  `;
}
