// All that the page asks the testbed to do.
import { ask } from "./broker.js";
import {
  controlsOf,
  editedValues,
  entryErrors,
  inPageWords,
  labelOf,
  readEntry,
  wordsOf,
} from "./edits.js";
import { freshStatus } from "./follow.js";
import { changed, currentEpoch, editing, running } from "./state.js";

let queue = Promise.resolve();

/** Return an action that makes one request, and has no note for the user. */
const requesting = (method, path, body) => async () => {
  await ask(path, { method, body });
};

function say(form, message) {
  editing.messages[form] = message;
  changed();
}

function refusalOf(form, error) {
  const text = inPageWords(form, error.message);
  if (!error.isTransient) return { text: `Refused: ${text}`, isError: true };
  const outcome = error.status ? "Nothing was changed." : "The page shows what runs once it does.";
  return { text: `${text} ${outcome}`, isError: true, isTransient: true };
}

/**
 * Carry out a command after the earlier ones. It counts as on its way until the status shows it.
 *
 * `act` may return a note for the user. If it succeeds, its `entries` stop being edits.
 */
function send(form, act, { entries = {}, ...details } = {}) {
  const command = { form, ...details };
  editing.commands.push(command);
  say(form, undefined);
  queue = queue.then(async () => {
    const outcome = await act().then(
      (note) => ({ note }),
      (error) => ({ error }),
    );
    await freshStatus();
    editing.commands.shift();
    changed();
    if (outcome.error) return say(form, refusalOf(form, outcome.error));
    for (const [id, entry] of Object.entries(entries)) {
      if (editing.edits[form][id] === entry) delete editing.edits[form][id];
    }
    return outcome.note && say(form, { text: outcome.note });
  });
}

/** Send a form's entries, unless one of them cannot be read. */
function submit(form, act, details) {
  const errors = entryErrors(form);
  if (errors.length) return say(form, { text: `Not sent: ${errors.join(" ")}`, isError: true });
  return send(form, act, { entries: { ...editing.edits[form] }, isSubmit: true, ...details });
}

/** Return the request that a form shows. */
function requestOf(form) {
  const valueOf = (control) => readEntry(form, control).value;
  return Object.fromEntries(controlsOf(form).map((control) => [control.name, valueOf(control)]));
}

/** Return whether the user agrees to a loss. `holds` says whether the question still applies. */
function confirmed(text, verb, holds = () => true) {
  return new Promise((resolve) => {
    const answer = (isAgreed) => {
      editing.question = null;
      changed();
      resolve(isAgreed);
    };
    editing.question = { text, verb, holds, answer };
    changed();
  });
}

async function patchPolicy(body) {
  const { left_out: leftOut } = await ask("/page/policy", { method: "PATCH", body });
  const dropped = controlsOf("policy").filter((control) => control.id in leftOut);
  const words = dropped.map(
    (control) => `${labelOf(control)} (${wordsOf(control, leftOut[control.id])})`,
  );
  return words.length
    ? `Left out, as the new policy does not take it over: ${words.join(", ")}.`
    : "";
}

/** Switch the shade, with the running options. Unapplied edits stay unapplied. */
export function switchShade(shade) {
  send("policy", () => patchPolicy({ shade }), { shade });
}

export function applyPolicy() {
  // Entries that equal what runs go too, as they may undo a command that is on its way.
  const entered = controlsOf("policy").filter((control) => control.id in editing.edits.policy);
  const isWaiting = editing.commands.some((command) => command.form === "policy");
  const all = entered.map((control) => [control.id, readEntry("policy", control).value]);
  const edits = isWaiting ? Object.fromEntries(all) : editedValues("policy");
  if (!Object.keys(edits).length && !entryErrors("policy").length) {
    return say("policy", { text: "Nothing is edited, so there is nothing to apply." });
  }
  return submit("policy", () => patchPolicy({ edits }));
}

export function tryAgain() {
  send("policy", () => patchPolicy({}));
}

/** Put a whole policy in force, such as one that was tried before. */
export function runPolicy(request) {
  send("policy", requesting("PUT", "/v1/shade", request), { shade: request.shade });
}

/** Return whether the user gives up the UEs that a stopped live mode has left. */
async function mayReplaceUes() {
  const { turnover, ues_per_s: rate } = currentEpoch();
  const text = "The live mode has changed these UEs, so no seed brings them back.";
  return !turnover || rate > 0 || confirmed(text, "Replace the UEs");
}

const postDrop = (body) => requesting("POST", "/v1/drops", body);

/** Draw the UEs of a seed, or with null those of the next. */
export async function drawUes(seed) {
  if (await mayReplaceUes()) send("drop", postDrop({ seed }));
}

export async function drawTypedSeed() {
  if (entryErrors("drop").length || (await mayReplaceUes()))
    submit("drop", postDrop(requestOf("drop")));
}

const putLive = (rate) => requesting("PUT", "/v1/live", { ues_per_s: rate });

export function goLive() {
  submit("live", putLive(requestOf("live").ues_per_s ?? controlsOf("live")[0].default));
}

export function stopLive() {
  send("live", putLive(0));
}

/** Return whether the user gives up any timeline, even one that another tab has just begun. */
async function mayDropTimeline(verb) {
  await freshStatus();
  const timeline = running.status.timeline;
  if (!timeline) return true;
  const text = `Timeline ${timeline.number} and its results will be lost.`;
  return confirmed(text, verb, () => running.status.timeline?.number === timeline.number);
}

export function startTimeline() {
  const body = requestOf("timeline");
  const entries = { ...editing.edits.timeline };
  const act = async () => {
    if (await mayDropTimeline("Replace it")) await ask("/v1/timeline", { method: "POST", body });
    else for (const id of Object.keys(entries)) delete entries[id]; // they stay edits
  };
  submit("timeline", act, { entries });
}

export function endTimeline() {
  send("timeline", async () => {
    if (await mayDropTimeline("End it")) await ask("/v1/timeline", { method: "DELETE" });
  });
}

export function runTimeline(isRunning) {
  send("timeline", requesting("PUT", "/v1/timeline", { running: isRunning }));
}

export function stepTimeline() {
  send("timeline", requesting("POST", "/v1/timeline/steps", { steps: 1, queue: true }));
}
