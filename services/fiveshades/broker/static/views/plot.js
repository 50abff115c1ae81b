// Plots, drawn by Plotly. It is large, so the rest of the page does not wait for it.
import { guard, html } from "../lit.js";

const RETRY_MS = 2000;

function loadPlotly(resolve) {
  const script = document.createElement("script");
  script.src = "/static/plotly.min.js";
  script.onload = () => resolve(window.Plotly);
  script.onerror = () => setTimeout(() => loadPlotly(resolve), RETRY_MS);
  document.head.append(script);
}

const plotly = new Promise(loadPlotly);

const BASE_LAYOUT = {
  font: { family: "system-ui, sans-serif", size: 12, color: "#17212f" },
  hovermode: "closest",
  showlegend: false, // legends are HTML, which wraps on a narrow screen
  uirevision: "keep the zoom",
};
const isTouchScreen = () => matchMedia("(pointer: coarse)").matches;

/** A plot that follows its `figure`, a function from its width to Plotly's traces and layout. */
class PlotElement extends HTMLElement {
  #figure = null;
  #isDue = false;
  #canvas = document.createElement("div");
  #resizes = new ResizeObserver(() => this.#drawSoon());

  set figure(figure) {
    this.#figure = figure;
    this.#drawSoon();
  }

  connectedCallback() {
    this.append(this.#canvas);
    this.#resizes.observe(this);
  }

  disconnectedCallback() {
    this.#resizes.disconnect();
    window.Plotly?.purge(this.#canvas);
  }

  /** Draw after the next paint, so that a click shows in the tables first. */
  async #drawSoon() {
    if (this.#isDue) return;
    this.#isDue = true;
    const Plotly = await plotly;
    await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
    this.#isDue = false;
    const { clientWidth: width, clientHeight: height } = this;
    if (!width) return;
    const { traces, layout, onClick } = this.#figure(width);
    // On a touch screen a drag scrolls the page.
    const dragmode = isTouchScreen() ? false : "zoom";
    const config = { displayModeBar: false, showTips: false };
    await Plotly.react(
      this.#canvas,
      traces,
      { ...BASE_LAYOUT, dragmode, width, height, ...layout },
      config,
    );
    this.#canvas.removeAllListeners?.("plotly_click");
    if (onClick) this.#canvas.on?.("plotly_click", (event) => onClick(event.points[0]));
  }
}
customElements.define("plot-figure", PlotElement);

/** Return a plot that is drawn anew only when one of its `inputs` has changed. */
export function plot(id, description, inputs, figure) {
  return html`
    <plot-figure
      id=${id}
      role="img"
      aria-label=${description}
      .figure=${guard(inputs, () => figure)}
    ></plot-figure>
  `;
}

export function axis(title, more = {}) {
  return {
    title: { text: title, standoff: 4 },
    gridcolor: "#e9edf2",
    zeroline: false,
    automargin: true,
    ...more,
  };
}

/** Return text that Plotly shows as it is, though it reads tags, entities and %{fields}. */
export const plain = (text) => text.replace(/[&<>%]/g, (sign) => `&#${sign.charCodeAt(0)};`);

const LANES = 3;
const LANE_PX = 19;
const LETTER_PX = 6.6;

/**
 * Return the shapes, annotations and top margin that mark changes of policy on an axis of time.
 *
 * Each change has its `x`, its `share` of the axis, a `label` and a `colour`. Labels go in lanes
 * above the plot, the newest first. One that finds no room leaves only its line.
 */
export function policyMarks(changes, widthPx) {
  const taken = Array.from({ length: LANES }, () => []);
  const annotations = changes.toReversed().flatMap(({ x, share, label, colour }) => {
    const letters = Math.floor(widthPx / 2 / LETTER_PX) - 2;
    const text = label.length > letters ? `${label.slice(0, letters - 1)}…` : label;
    const lengthPx = LETTER_PX * text.length + 12;
    const isLeftward = share * widthPx + lengthPx > widthPx;
    const start = share * widthPx - (isLeftward ? lengthPx : 0);
    const lane = taken.findIndex((spans) =>
      spans.every(([from, to]) => to <= start || from >= start + lengthPx),
    );
    if (lane < 0) return [];
    taken[lane].push([start, start + lengthPx]);
    return [
      {
        x,
        y: 1,
        yref: "paper",
        yshift: LANE_PX * lane,
        xanchor: isLeftward ? "right" : "left",
        yanchor: "bottom",
        text: plain(text),
        font: { size: 11 },
        showarrow: false,
        bgcolor: "#fff",
        bordercolor: colour,
        borderwidth: 1.5,
        borderpad: 0,
      },
    ];
  });
  const shapes = changes.map(({ x, colour }) => ({
    type: "line",
    x0: x,
    x1: x,
    yref: "paper",
    y0: 0,
    y1: 1,
    line: { color: colour, width: 2, dash: "dash" },
  }));
  return { shapes, annotations, topPx: 6 + LANE_PX * taken.filter((spans) => spans.length).length };
}
