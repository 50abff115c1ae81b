// The band's incumbents: on the map with their margins, and in a table.
import { $, element, plain } from "./dom.js";

const [KEPT, BROKEN, UNKNOWN] = ["#00694b", "#b3261e", "#566173"];
const COLUMNS = ["I/N", "Limit", "Margin", "Kept", "Up to", "Parts"];

const signed = (db) => `${db < 0 ? "−" : "+"}${Math.abs(db).toFixed(1)} dB`;
const colourOf = (figures) => (!figures ? UNKNOWN : figures.protected ? KEPT : BROKEN);

// What `drawCity` takes. One that is outside the map, or in the sky, has an open star.
export function incumbentMarks(layout, result) {
  const marks = layout.incumbents.map((one, index) => ({ ...one, figures: result?.incumbents[index] }));
  const [west, east] = layout.box;
  const trace = {
    x: marks.map((mark) => mark.x), y: marks.map((mark) => mark.y), name: "incumbents", mode: "markers", showlegend: false, hoverinfo: "text",
    text: marks.map(({ name, kind, inside }) => plain(`${name}: ${kind}${inside ? "" : ", in this direction"}`)),
    marker: { size: 16, symbol: marks.map(({ inside }) => (inside ? "star" : "star-open")), color: marks.map(({ figures }) => colourOf(figures)) },
  };
  const annotations = marks.map(({ name, x, y, figures }) => {
    const isLeft = x < (west + east) / 2;
    return {
      x, y, text: plain(figures ? `${name} ${signed(figures.margin_db)}` : name), showarrow: false, xanchor: isLeft ? "left" : "right", xshift: isLeft ? 11 : -11,
      font: { color: "#fff", size: 11 }, bgcolor: colourOf(figures), borderpad: 2,
    };
  });
  return { traces: marks.length ? [trace] : [], annotations };
}

function row(one) {
  const parts = one.operators.filter(({ share }) => share > 0).map(({ name, share }) => `${name} ${Math.round(100 * share)}%`);
  const cells = [one.in_db.toFixed(1), one.limit_db.toFixed(1), signed(one.margin_db), one.protected ? "yes" : "NO", one.means, parts.join(", ")];
  return element("tr", { colour: colourOf(one) }, element("th", { scope: "row" }, one.name), ...cells.map((text) => element("td", {}, text)));
}

export function drawIncumbents(id, result) {
  $(id).hidden = !result?.incumbents.length;
  if ($(id).hidden) return;
  $(id).replaceChildren(
    element("caption", {}, "I/N in dB, as it is exceeded for each incumbent's share of the time, and the operators' parts in its mean."),
    element("thead", {}, element("tr", {}, ...["Incumbent", ...COLUMNS].map((name) => element("th", { scope: "col" }, name)))),
    element("tbody", {}, ...result.incumbents.map(row)),
  );
}
