// Simulated time: the UEs on their way, throughput over time, and the totals.
import { fixed, number, percent } from "../format.js";
import { html, nothing, svg } from "../lit.js";
import { layout, running } from "../state.js";
import { costOfProtection, incumbentsTable } from "./incumbents.js";
import { SYMBOLS, incumbents, operatorKeys, sceneMap, sectorPlaces, sectors } from "./map.js";
import { cells, operatorColour, shadeColour, swatch, table, warnings } from "./parts.js";
import { axis, plain, plot, policyMarks } from "./plot.js";

const COLUMNS = [
  "UPT p5",
  "Median",
  "Mean",
  "Delay",
  "Offered",
  "Served",
  "Busy",
  "Overloaded",
  "Broker",
];
const SPANS_LISTED = 8;

function walkers(projection, { frame, result }) {
  const operatorOf = new Map(layout().stations.map((station) => [station.name, station.operator]));
  const marks = frame.bs.map((bs, ue) => {
    const operator = operatorOf.get(bs);
    const { colour } = layout().operators[operator];
    const place = projection.at(...frame.position_m[ue]);
    return svg`<path class="walker" d=${SYMBOLS[operator]} stroke=${colour}
      fill=${frame.has_data[ue] ? colour : "#fff"}
      transform="translate(${place}) scale(${projection.markScale})">
      <title>UE ${ue} of ${bs}${frame.has_data[ue] ? ", with data" : ""}</title></path>`;
  });
  return [sectors(sectorPlaces(projection)), marks, incumbents(projection, result)];
}

/** Return the spans of time in which each policy held. */
function spansOf({ result, label }) {
  const { toggles, shade, duration_s: duration } = result;
  // A toggle that an earlier release stored names only the shade and the options.
  const labelOf = (whole, ...parts) => whole || parts.filter(Boolean).join(", ");
  const first = toggles.length
    ? {
        shade: toggles[0].before,
        label: labelOf(toggles[0].policy_before, toggles[0].before, toggles[0].options_before),
      }
    : { shade, label };
  const later = toggles.map((toggle) => ({
    from: toggle.time_s,
    shade: toggle.shade,
    label: labelOf(toggle.policy, toggle.shade, toggle.options),
  }));
  const spans = [{ from: 0, ...first }, ...later];
  return spans.map((span, index) => ({ ...span, to: spans[index + 1]?.from ?? duration }));
}

function curvesFigure(snapshot, width) {
  const { result } = snapshot;
  const { series, duration_s: end } = result;
  const x = series.map((sample) => sample.time_s);
  const start = x.length > 1 ? Math.max(2 * x[0] - x[1], 0) : 0;
  const traces = layout().operators.flatMap(({ name, colour }, index) => {
    // Markers show a sample whose neighbours have no value.
    const trace = (quantity, line, yaxis) => ({
      x,
      y: series.map((sample) => sample.operators[index][quantity]),
      yaxis,
      line: { color: colour, ...line },
      mode: "lines+markers",
      marker: { size: line.dash ? 3 : 5 },
      hovertemplate: `${plain(name)}: %{y:.1f} Mbit/s at %{x} s<extra></extra>`,
    });
    return [
      trace("upt_mbps", { width: 2 }, "y"),
      trace("served_mbps", { width: 2 }, "y2"),
      trace("offered_mbps", { width: 1, dash: "dot" }, "y2"),
    ];
  });
  const changes = spansOf(snapshot)
    .filter(({ to }) => to > start)
    .map(({ from, shade, label }) => {
      const time = Math.max(from, start);
      return { x: time, share: (time - start) / (end - start), label, colour: shadeColour(shade) };
    });
  const { shapes, annotations, topPx } = policyMarks(changes, width - 60);
  if (result.warm_up_s > start) {
    shapes.push({
      type: "rect",
      x0: start,
      x1: Math.min(result.warm_up_s, end),
      yref: "paper",
      y0: 0,
      y1: 1,
      fillcolor: "#eceff3",
      line: { width: 0 },
      layer: "below",
    });
  }
  return {
    traces,
    layout: {
      xaxis: axis("Simulated time (s)", {
        anchor: "y2",
        autorangeoptions: { minallowed: start, maxallowed: end + (end - start) / 100 },
      }),
      yaxis: axis("While waiting (Mbit/s)", { domain: [0.53, 1], rangemode: "tozero" }),
      yaxis2: axis("Served per UE (Mbit/s)", { domain: [0, 0.47], rangemode: "tozero" }),
      margin: { l: 50, r: 10, t: topPx, b: 38 },
      shapes,
      annotations,
    },
  };
}

function spanList(snapshot) {
  const spans = spansOf(snapshot);
  const earlier = spans.length - SPANS_LISTED;
  const item = ({ from, to, shade, label }) => html`
    <li>
      ${swatch(shadeColour(shade))}${number(from)} to ${number(to)} s:
      <b>${label}</b>
    </li>
  `;
  return html`
    <ul id="spans" class="row legend">
      ${
        earlier > 0
          ? html`
              <li>${earlier} earlier policies, then</li>
            `
          : nothing
      }
      ${spans.slice(-SPANS_LISTED).map(item)}
    </ul>
  `;
}

function totalsRow(metrics) {
  const { name, leakage, upt_mbps: upt, delay_ms: delay } = metrics;
  const figures = [
    upt?.p5,
    upt?.median,
    upt?.mean,
    delay?.median,
    metrics.offered_mbps,
    metrics.served_mbps,
  ].map(fixed);
  const audit = leakage ? (leakage.flagged ? ", flagged" : ", keeps its word") : "";
  return html`
    <tr class=${name === undefined ? "current" : "operator"}>
      <th scope="row">
        ${
          name === undefined
            ? "All"
            : html`
                ${swatch(operatorColour(name))}Operator ${name}${audit}
              `
        }
      </th>
      ${cells([...figures, percent(metrics.resource_use), metrics.overloaded_ues])}
      <td>${fixed(metrics.exchange_bps / 1e6)}</td>
    </tr>
  `;
}

function totals(snapshot) {
  const { result } = snapshot;
  const { warm_up_s: warmUp, duration_s: end, cap } = result;
  if (end <= warmUp) return nothing; // a warning says so
  const policies = spansOf(snapshot).filter(({ to }) => to > warmUp);
  const span = `from ${number(warmUp)} to ${number(end)} s${warmUp ? ", after the warm-up" : ""}`;
  const whose =
    policies.length > 1
      ? `${span}, over all the policies of that time`
      : `${span}, in ${policies[0].label}`;
  return html`
    <h3 id="totals-title">Totals ${whose}</h3>
    ${table("totals", "Totals of the timeline", {
      head: ["UEs", ...COLUMNS],
      body: [result, ...result.operators].map(totalsRow),
      caption:
        "User-perceived throughput (UPT), loads and the exchange in Mbit/s; the median file's " +
        "delay in ms. Overloaded counts UEs.",
    })}
    ${
      cap
        ? html`
            <p class="note">
              ${(100 * cap.compliance).toFixed(2)}% of scheduled UEs were within the cap; the worst
              saw ${fixed(cap.worst_inr_db)} dB.
            </p>
          `
        : nothing
    }
    ${incumbentsTable("timeline-incumbents", result, whose, false)} ${costOfProtection()}
  `;
}

function course(snapshot) {
  const layers = (projection) => walkers(projection, snapshot);
  const curves = (width) => curvesFigure(snapshot, width);
  const { result } = snapshot;
  return html`
    <div class="columns">
      <div>
        ${sceneMap("walkers", "Map of the moving UEs", layers)}
        <div class="row legend">
          ${operatorKeys()}
          <span>Filled UEs have data waiting.</span>
          ${
            result.incumbents.length
              ? html`
                  <span>
                    Margins are from ${number(result.warm_up_s)} to ${number(result.duration_s)} s.
                  </span>
                `
              : nothing
          }
        </div>
      </div>
      <div>
        ${plot("curves", "Throughput over time, with the changes of policy", [result], curves)}
        ${spanList(snapshot)}
        <p class="note">
          Colours are the operators', and dotted lines what is
          offered.${result.warm_up_s ? " Grey is the warm-up." : ""}
        </p>
      </div>
    </div>
    ${warnings("timeline-warnings", result.warnings)} ${totals(snapshot)}
  `;
}

export function timelineCard() {
  const { timeline } = running.status;
  if (!timeline) return nothing;
  const { value: snapshot, error } = running.timeline;
  const isLost = running.link !== "connected";
  const isDrawable = snapshot?.frame.bs.every((bs) =>
    layout().stations.some((station) => station.name === bs),
  );
  const until = timeline.until_s > timeline.time_s ? `, until ${number(timeline.until_s)} s` : "";
  return html`
    <section id="time" class="card ${isLost ? "stale" : ""}" aria-labelledby="time-title">
      <div class="row head">
        <h2 id="time-title">
          Timeline ${timeline.number}
          <small>seed ${timeline.request.seed}</small>
        </h2>
        <p id="now">
          ${number(timeline.time_s)} s · ${isLost ? "out of reach" : timeline.status + until}
        </p>
      </div>
      <p id="hindrance" class="alarm" role="status">${timeline.reason ?? error?.message}</p>
      ${isDrawable ? course(snapshot) : nothing}
    </section>
  `;
}
