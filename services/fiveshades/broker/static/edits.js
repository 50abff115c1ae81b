// A form's values: those that run, and the user's edits. The broker describes the controls.
import { number } from "./format.js";
import { changed, currentEpoch, editing, layout, running } from "./state.js";

// By form: the fields of the request that would give what runs now.
const RUNNING_FIELDS = {
  policy: () => currentEpoch(),
  drop: () => currentEpoch(),
  live: () => ({ ues_per_s: currentEpoch().ues_per_s || null }),
  timeline: () => running.status.timeline?.request ?? {},
};
const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const AMBIGUOUS_COMMA = /^[+-]?[1-9]\d{0,2},\d{3}$/;

export const controlsOf = (form) => layout().forms[form];
export const isTyped = (control) => ["number", "integer"].includes(control.kind);
export const inputId = (form, control) => `${form}-${control.id}`;

export function labelOf({ title, operator }) {
  return operator === null ? title : `${title}: ${operator}`;
}

/** Return a control's value in what runs, in the API's units. */
export function runningValue(form, control) {
  const value = RUNNING_FIELDS[form]()[control.name] ?? null;
  if (control.operator === null) return value;
  if (control.kind === "switch") return value.includes(control.operator);
  return Object.hasOwn(value, control.operator) ? value[control.operator] : null;
}

/** Return a value as its input holds it, which for a number is text in the page's unit. */
export function entryOf(control, value) {
  if (!isTyped(control)) return value;
  return typeof value === "number" ? number(value / control.scale) : (value ?? "");
}

/** Return a value in words, with its unit. */
export function wordsOf(control, value) {
  if (control.kind === "switch") return value ? "on" : "off";
  return value === null ? "not set" : `${entryOf(control, value)} ${control.unit}`.trim();
}

function rangeOf(control) {
  const least = entryOf(control, control.minimum);
  const most = wordsOf(control, control.maximum);
  if (control.minimum === null) return `at most ${most}`;
  const above = `${control.minimum_is_excluded ? "above" : "at least"} ${least}`;
  if (control.maximum === null) return `${above} ${control.unit}`.trim();
  return control.minimum_is_excluded ? `${above}, and at most ${most}` : `from ${least} to ${most}`;
}

/** Return the `value` of an input's entry in the API's units, or the `error` in it. */
function parse(control, entry) {
  if (!isTyped(control)) return { value: entry };
  const text = entry.trim().replace("−", "-");
  const refusal = (clause) => ({ error: `${labelOf(control)} ${clause}.` });
  if (!text) return { value: null };
  if (control.choices.includes(text)) return { value: text };
  if (AMBIGUOUS_COMMA.test(text))
    return refusal("has a comma that may mark thousands: use a point, or none");
  const decimal = text.replace(",", ".");
  if (!DECIMAL.test(decimal))
    return refusal(`must be ${["a number", ...control.choices].join(" or ")}`);
  const value = Number(number(Number(decimal) * control.scale));
  const isTooLow = control.minimum_is_excluded
    ? value <= control.minimum
    : value < (control.minimum ?? -Infinity);
  if (isTooLow || value > (control.maximum ?? Number.MAX_VALUE))
    return refusal(`must be ${rangeOf(control)}`);
  if (control.kind === "integer" && !Number.isInteger(value)) {
    return refusal(`must be a multiple of ${wordsOf(control, 1)}`);
  }
  return { value };
}

/** Return what a control's input holds: the user's entry, or else the running value. */
export function shownEntry(form, control) {
  const edits = editing.edits[form];
  return control.id in edits ? edits[control.id] : entryOf(control, runningValue(form, control));
}

/** Return the `value` that a control's input stands for, or the `error` in the user's entry. */
export function readEntry(form, control) {
  const edits = editing.edits[form];
  if (control.id in edits) return parse(control, edits[control.id]);
  return { value: runningValue(form, control) };
}

export function isEdited(form, control) {
  return readEntry(form, control).value !== runningValue(form, control);
}

export const editedControls = (form) =>
  controlsOf(form).filter((control) => isEdited(form, control));

/** Return the values of a form's readable edits, by their controls' ids. */
export function editedValues(form) {
  const values = editedControls(form).map((control) => [
    control.id,
    readEntry(form, control).value,
  ]);
  return Object.fromEntries(values.filter(([, value]) => value !== undefined));
}

/** Return what is wrong with a form's entries, as far as the page can tell by itself. */
export function entryErrors(form) {
  return controlsOf(form).flatMap((control) => readEntry(form, control).error ?? []);
}

export function edit(form, control, entry) {
  editing.edits[form][control.id] = entry;
  delete editing.messages[form];
  changed();
}

export function discard(form) {
  editing.edits[form] = {};
  delete editing.messages[form];
  changed();
}

/** Forget entries that equal what runs, lest a later change turn them into edits. */
export function forgetIdleEntries() {
  for (const [form, edits] of Object.entries(editing.edits)) {
    // An entry that undoes a command on its way still equals what runs.
    if (editing.commands.some((command) => command.form === form)) continue;
    for (const control of controlsOf(form)) {
      const isBeingTyped =
        isTyped(control) && document.activeElement?.id === inputId(form, control);
      if (!isBeingTyped && !isEdited(form, control)) delete edits[control.id];
    }
  }
}

/** Return a message of the broker with its fields named as the page names them. */
export function inPageWords(form, message) {
  const titles = new Map(controlsOf(form).map(({ name, title }) => [name, title]));
  // Plain words such as "adaptive" are left alone, unless the message begins with them.
  return message.replace(/^[a-z_]+\b|\b(?:[a-z]+\.)?([a-z]+_[a-z_]+|mu|xi)\b/g, (whole, name) => {
    const title = titles.get(name ?? whole);
    return title ? `“${title}”` : whole;
  });
}
