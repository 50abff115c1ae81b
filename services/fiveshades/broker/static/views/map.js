// A map of the scene, with its buildings, sectors and incumbents. Callers add their own layers.
import { html, nothing, render, svg } from "../lit.js";
import { layout } from "../state.js";
import { marginColour, marginInWords } from "./incumbents.js";

const MOST_ZOOM = 16;
const DRAG_PX = 5; // a shorter move is a click
const SECTOR_PX = 16;
const RING_PX = 10;
const HALF_SECTOR_DEG = 30;
const LETTER_PX = 6.6;
const STAR = "M0-9 2.6-3.2 9-2.8 4.2 1.4 5.6 7.7 0 4.4-5.6 7.7-4.2 1.4-9-2.8-2.6-3.2Z";
// The mark of each operator's UEs, about the origin.
export const SYMBOLS = [
  "M-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0-9 0",
  "M-4-4H4V4H-4Z",
  "M0-5.5 5.5 0 0 5.5-5.5 0Z",
  "M0-5 5 4H-5Z",
  "M0 5 5-4H-5Z",
  "M-5 0 4 5V-5Z",
  "M5 0-4 5V-5Z",
  "M-2.5-4.5H2.5L5 0 2.5 4.5H-2.5L-5 0Z",
];

/** A map that can be zoomed and moved. `layers` draws on it, given its projection to pixels. */
class MapElement extends HTMLElement {
  #layers = () => nothing;
  #zoom = 1;
  #offset = [0, 0]; // of the view's centre from the scene's, in metres
  #drag = null;
  #size = [0, 0];
  #resizes = new ResizeObserver(([{ contentRect }]) => {
    this.#size = [contentRect.width, contentRect.height];
    this.#draw();
  });

  set layers(layers) {
    this.#layers = layers;
    this.#draw();
  }

  connectedCallback() {
    this.#resizes.observe(this);
  }

  disconnectedCallback() {
    this.#resizes.disconnect();
  }

  #projection() {
    const [west, east, south, north] = layout().box;
    const [width, height] = this.#size;
    const pxPerM = this.#zoom * Math.min(width / (east - west), height / (north - south));
    const centreX = (west + east) / 2 + this.#offset[0];
    const centreY = (south + north) / 2 + this.#offset[1];
    const at = (x, y) => [width / 2 + (x - centreX) * pxPerM, height / 2 - (y - centreY) * pxPerM];
    // Marks shrink where the whole scene has little room.
    const markScale = Math.min(1, Math.max(0.6, (this.#zoom * width) / 600));
    return { at, pxPerM, width, height, markScale, zoom: this.#zoom };
  }

  /** Move the view by some pixels and scale it, but keep it over the scene. */
  #move(rightPx, downPx, factor = 1) {
    const [west, east, south, north] = layout().box;
    const { pxPerM } = this.#projection();
    this.#zoom = Math.min(Math.max(this.#zoom * factor, 1), MOST_ZOOM);
    const within = (offset, span) => {
      const most = (span / 2) * (1 - 1 / this.#zoom);
      return Math.min(Math.max(offset, -most), most);
    };
    const [x, y] = this.#offset;
    this.#offset = [
      within(x + rightPx / pxPerM, east - west),
      within(y - downPx / pxPerM, north - south),
    ];
    this.#draw();
  }

  #onKey = (event) => {
    const moves = {
      ArrowLeft: [-40, 0],
      ArrowRight: [40, 0],
      ArrowUp: [0, -40],
      ArrowDown: [0, 40],
    };
    if (this.#zoom === 1 || !moves[event.key]) return;
    event.preventDefault();
    this.#move(...moves[event.key]);
  };

  #onPointerMove = (event) => {
    const drag = this.#drag;
    if (!drag || !event.buttons || this.#zoom === 1) return;
    const shift = [drag.x - event.clientX, drag.y - event.clientY];
    if (!drag.hasMoved && Math.hypot(...shift) < DRAG_PX) return;
    // The capture also takes the click that ends a drag away from the marks.
    event.currentTarget.setPointerCapture(event.pointerId);
    this.#drag = { x: event.clientX, y: event.clientY, hasMoved: true };
    this.#move(...shift);
  };

  #draw() {
    if (!this.#size[0] || !layout()) return;
    const projection = this.#projection();
    const isZoomed = this.#zoom > 1;
    const zoomButton = (text, name, factor) => html`
      <button aria-label=${name} title=${name} @click=${() => this.#move(0, 0, factor)}>
        ${text}
      </button>
    `;
    const template = html`
      <svg
        role="img"
        aria-label=${this.dataset.description}
        class=${isZoomed ? "zoomed" : ""}
        @pointerdown=${(event) => (this.#drag = { x: event.clientX, y: event.clientY })}
        @pointermove=${this.#onPointerMove}
      >
        ${buildings(projection)} ${this.#layers(projection)} ${scaleBar(projection)}
      </svg>
      <div class="zoom" @keydown=${this.#onKey}>
        ${zoomButton("+", "Zoom in; the arrow keys then move the map", 2)}
        ${zoomButton("−", "Zoom out", 0.5)}
      </div>
    `;
    render(template, this);
  }
}
customElements.define("scene-map", MapElement);

export function sceneMap(id, description, layers) {
  const [west, east, south, north] = layout().box;
  const shape = Math.min(Math.max((east - west) / (north - south), 0.8), 1.6);
  return html`
    <scene-map
      id=${id}
      data-description=${description}
      style="aspect-ratio: ${shape}"
      .layers=${layers}
    ></scene-map>
  `;
}

function buildings({ at, pxPerM }) {
  const { city, box } = layout();
  if (!city) return nothing;
  const [west, east, south, north] = box;
  const [x, y] = at(west, north);
  return svg`<image href=${city} x=${x} y=${y} preserveAspectRatio="none"
    width=${(east - west) * pxPerM} height=${(north - south) * pxPerM} />`;
}

function scaleBar({ pxPerM, height }) {
  const decade = 10 ** Math.floor(Math.log10(110 / pxPerM));
  const metres = decade * [5, 2, 1].find((factor) => factor * decade * pxPerM <= 110);
  return svg`<g class="scale" transform="translate(10 ${height - 10})">
    <path d="M0-5V0H${metres * pxPerM}V-5" /><text x="5" y="-5">${metres} m</text>
  </g>`;
}

/** Return each sector's mast, and its inner and outer radius. Operators on one mast get rings. */
export function sectorPlaces({ at, markScale }) {
  const { stations } = layout();
  const masts = stations.map(({ position }) => at(...position));
  const isNear = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]) < RING_PX * markScale;
  const entries = stations.map((station, index) => {
    const inside = stations.filter(
      (other, n) => other.operator < station.operator && isNear(masts[n], masts[index]),
    );
    const ring = new Set(inside.map((other) => other.operator)).size;
    const outer = markScale * (SECTOR_PX + RING_PX * ring);
    const inner = ring ? outer - markScale * RING_PX : 0;
    const toward = (radius, degrees = 0) => {
      const angle = ((station.azimuth + degrees) * Math.PI) / 180;
      return [
        masts[index][0] + radius * Math.cos(angle),
        masts[index][1] - radius * Math.sin(angle),
      ];
    };
    return [
      station.name,
      { station, inner, outer, toward, centre: toward((inner + 2 * outer) / 3) },
    ];
  });
  return new Map(entries);
}

export function sectors(places, chosen, onClick) {
  const sector = ({ station, inner, outer, toward }) => {
    const half = HALF_SECTOR_DEG;
    const outerArc = `M${toward(outer, -half)}A${outer} ${outer} 0 0 0 ${toward(outer, half)}`;
    const innerArc = `L${toward(inner, half)}A${inner} ${inner} 0 0 1 ${toward(inner, -half)}`;
    return svg`<path class="sector ${station.name === chosen ? "chosen" : ""}"
      data-bs=${station.name} d="${outerArc}${innerArc}Z"
      fill=${layout().operators[station.operator].colour} @click=${() => onClick?.(station.name)}>
      <title>${station.name}</title></path>`;
  };
  return [...places.values()].map(sector);
}

/** Return the incumbents' stars, with their margins in a result, if one is given. */
export function incumbents({ at, width }, result) {
  const taken = [];
  return layout().incumbents.map(({ name, kind, x: east, y: north, inside }, index) => {
    const figures = result?.incumbents[index];
    const colour = marginColour(figures);
    const text = figures ? `${name} ${marginInWords(figures)}` : name;
    const [x, y] = at(east, north);
    const length = LETTER_PX * text.length;
    const left = x < width / 2 ? x + 12 : x - 12 - length;
    const isFree = (row) =>
      taken.every(
        (label) =>
          Math.abs(label.row - row) >= 14 || label.left > left + length || label.right < left,
      );
    const row = [y, y + 14, y - 14].find(isFree);
    if (row !== undefined) taken.push({ row, left, right: left + length });
    const label = svg`<text x=${x < width / 2 ? left : x - 12} y=${row + 4}
      text-anchor=${x < width / 2 ? "start" : "end"}>${text}</text>`;
    return svg`<g class="incumbent" fill=${colour}>
      <path d=${STAR} transform="translate(${x} ${y})" fill=${inside ? colour : "#fff"}
        stroke=${colour}><title>${text}: ${kind}</title></path>
      ${row === undefined ? nothing : label}
    </g>`;
  });
}

/** Return a legend's entry: a small drawing about the origin, and its meaning. */
export function key(drawing, text) {
  return html`
    <span>
      <svg class="key" viewBox="-10 -10 20 20" aria-hidden="true">${drawing}</svg>
      ${text}
    </span>
  `;
}

export function operatorKeys() {
  const stars = key(
    svg`<path d=${STAR} fill=${marginColour(null)} />`,
    "incumbent and its margin; open if it lies beyond the map, that way",
  );
  return [
    layout().operators.map(({ name, colour }, index) =>
      key(
        svg`<path d=${SYMBOLS[index]} fill=${colour} transform="scale(1.4)" />`,
        `Operator ${name}`,
      ),
    ),
    layout().incumbents.length ? stars : nothing,
  ];
}
