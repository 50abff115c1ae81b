// The parts of lit-html that the page uses. A template takes values as text, never as markup.
export { html, nothing, render, svg } from "./lit-html/lit-html.js";
export { guard } from "./lit-html/directives/guard.js";
export { live } from "./lit-html/directives/live.js";
export { repeat } from "./lit-html/directives/repeat.js";
