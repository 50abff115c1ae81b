// The inputs of any form, drawn from the broker's description of its controls.
import {
  controlsOf,
  discard,
  edit,
  editedControls,
  entryOf,
  inPageWords,
  inputId,
  isEdited,
  isTyped,
  labelOf,
  readEntry,
  runningValue,
  shownEntry,
  wordsOf,
} from "../edits.js";
import { html, live, nothing } from "../lit.js";
import { editing, running } from "../state.js";

const NO_REVIEW = { errors: {}, idle: {}, idle_choices: {}, idle_shades: {}, outcome: {} };

/** Return the broker's review of a form's edits. An outdated one serves until the next has come. */
export const reviewOf = (form) => (form === "policy" && running.review.value) || NO_REVIEW;

const isSending = (form) =>
  editing.commands.some((command) => command.form === form && command.isSubmit);

/** Return how a control stands, and what the user should know about it. */
function standing(form, control) {
  const review = reviewOf(form);
  const now = runningValue(form, control);
  if (isEdited(form, control)) {
    const refusal = review.errors[control.id];
    const error = readEntry(form, control).error ?? (refusal && inPageWords(form, refusal));
    const before = now === null ? "" : ` Running: ${wordsOf(control, now)}.`;
    const note = `${isSending(form) ? "Being sent" : "Not applied"}.${before}`;
    return { kind: error ? "edited invalid" : "edited", note: error ?? note };
  }
  const outcome = review.outcome[control.id];
  const follows = running.review.isFresh && outcome !== undefined && outcome !== now;
  const change = follows ? `With the edits: ${wordsOf(control, outcome)}. ` : "";
  const idle = control.idle ?? review.idle[control.id];
  return { kind: idle ? "idle" : "", note: change + (idle ? inPageWords(form, idle) : "") };
}

function input(form, control, kind, noteId) {
  const id = inputId(form, control);
  const entry = shownEntry(form, control);
  const isIdle = kind === "idle";
  const isInvalid = kind.includes("invalid");
  if (control.kind === "switch") {
    return html`
      <input
        id=${id}
        type="checkbox"
        aria-label=${labelOf(control)}
        aria-describedby=${noteId}
        aria-invalid=${isInvalid}
        ?disabled=${isIdle}
        .checked=${live(entry)}
        @change=${(event) => edit(form, control, event.target.checked)}
      />
    `;
  }
  if (isTyped(control)) {
    const placeholder = control.placeholder || entryOf(control, control.default) || "not set";
    // A phone's keypad for decimals has no minus sign and no letters.
    const keypad = control.minimum >= 0 && !control.choices.length ? "decimal" : "text";
    return html`
      <input
        id=${id}
        type="text"
        inputmode=${keypad}
        autocomplete="off"
        placeholder=${placeholder}
        aria-describedby=${noteId}
        aria-invalid=${isInvalid}
        ?disabled=${isIdle}
        .value=${live(entry)}
        @input=${(event) => edit(form, control, event.target.value)}
      />
    `;
  }
  const refusals = reviewOf(form).idle_choices[control.id] ?? {};
  const option = (choice) => html`
    <option .selected=${live(choice === entry)}>
      ${choice ?? "not set"}${Object.hasOwn(refusals, choice) ? " (cannot act)" : ""}
    </option>
  `;
  return html`
    <select
      id=${id}
      aria-label=${labelOf(control)}
      aria-describedby=${noteId}
      aria-invalid=${isInvalid}
      ?disabled=${isIdle}
      @change=${(event) => edit(form, control, control.choices[event.target.selectedIndex])}
    >
      ${control.choices.map(option)}
    </select>
  `;
}

/** Return one field of a request. It has one control, or one for each operator. */
function field(form, controls, { hasHelp }) {
  const [{ name, title, help, operator }] = controls;
  const noteId = `${form}-${name}-note`;
  const standings = controls.map((control) => standing(form, control));
  const notes = standings.map(({ kind, note }, index) =>
    operator !== null && kind.includes("edited") ? `${controls[index].operator}: ${note}` : note,
  );
  const labelled = (control, index) => {
    const { kind } = standings[index];
    const text = html`
      <span>${control.operator ?? title}</span>
    `;
    const entry = input(form, control, kind, noteId);
    return html`
      <label class=${kind} title=${hasHelp ? nothing : help}>
        ${control.kind === "switch" ? [entry, text] : [text, entry]} ${control.unit}
      </label>
    `;
  };
  const isInvalid = standings.some(({ kind }) => kind.includes("invalid"));
  return html`
    <div class="field" role="group" aria-label=${operator === null ? nothing : title}>
      <div class="row">${operator === null ? nothing : title} ${controls.map(labelled)}</div>
      <p id=${noteId} class="note">
        ${hasHelp ? help : nothing}
        <em class=${isInvalid ? "alarm" : ""}>${[...new Set(notes)].join(" ")}</em>
      </p>
    </div>
  `;
}

/** Return a form's prominent fields, or those that are folded away, which show their help. */
export function fields(form, { isProminent }) {
  const controls = controlsOf(form).filter((control) => control.prominent === isProminent);
  const byName = Map.groupBy(controls, (control) => control.name);
  return [...byName.values()].map((group) => field(form, group, { hasHelp: !isProminent }));
}

/** Return the fields that are folded away, under a line that says which are set or edited. */
export function foldedFields(form, title) {
  const controls = controlsOf(form).filter((control) => !control.prominent);
  const set = controls.filter(
    (control) => ![null, control.default].includes(runningValue(form, control)),
  );
  const words = set.map((control) =>
    control.kind === "switch"
      ? labelOf(control)
      : `${labelOf(control)} ${wordsOf(control, runningValue(form, control))}`,
  );
  return html`
    <details id="${form}-more">
      <summary>
        ${title}:
        <b>${words.join(" · ") || "none set"}</b>
      </summary>
      <div class="folded">${fields(form, { isProminent: false })}</div>
    </details>
  `;
}

/** Return the list of a form's unapplied edits, and what became of its last command. */
export function formNotes(form) {
  const edited = editedControls(form).map(labelOf);
  const message = editing.messages[form];
  const discardAll = (event) => {
    event.target.form.querySelector("button").focus();
    discard(form);
  };
  return html`
    <div class="row form-notes">
      ${
        edited.length
          ? html`
              <p id="${form}-edited" class="edited">
                Edited, ${isSending(form) ? "being sent" : "not applied"}: ${edited.join(", ")}
              </p>
              <button type="button" @click=${discardAll}>Discard</button>
            `
          : nothing
      }
      <p id="${form}-message" class=${message?.isError ? "alarm" : ""} role="status">
        ${message?.text}
      </p>
    </div>
  `;
}
