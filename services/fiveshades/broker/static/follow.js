// Keeping `running` equal to the broker's state.
import { ask } from "./broker.js";
import { editedValues } from "./edits.js";
import {
  changed,
  chosenUe,
  currentEpoch,
  editing,
  keyOf,
  layout,
  running,
  shownResult,
  view,
} from "./state.js";

// The page polls. A stream would queue old states on a slow link, and six tabs would use up all
// the connections that a browser gives one host.
const BUSY_POLL_MS = 150;
const IDLE_POLL_MS = 700;
const STATUS_TIMEOUT_MS = 10000;

let waiting = []; // callers of `freshStatus`
let wake = () => {};

/** Wait for a status that the broker gave after this call, or for the loss of the link. */
export function freshStatus() {
  const fresh = new Promise((resolve) => waiting.push(resolve));
  wake();
  return fresh;
}

async function pollStatus() {
  const before = JSON.stringify([running.link, running.status]);
  const wasReady = running.link === "connected" && running.status.ready;
  try {
    running.status = await ask("/v1/status", { timeoutMs: STATUS_TIMEOUT_MS });
    running.link = "connected";
  } catch (error) {
    running.link = error.status === 401 ? "locked" : "lost";
  }
  if (!wasReady && running.link === "connected" && running.status.ready) {
    for (const [form, message] of Object.entries(editing.messages)) {
      if (message?.isTransient) delete editing.messages[form];
    }
  }
  if (JSON.stringify([running.link, running.status]) !== before) changed();
}

/** Poll the status for ever, one request at a time, so that no answer overtakes another. */
export async function followStatus() {
  for (;;) {
    const callers = waiting;
    waiting = [];
    await pollStatus();
    for (const resolve of callers) resolve();
    if (waiting.length) continue;
    const isBusy =
      currentEpoch()?.status === "pending" || running.status?.timeline?.status === "running";
    await new Promise((resolve) => {
      wake = resolve;
      setTimeout(resolve, isBusy ? BUSY_POLL_MS : IDLE_POLL_MS);
    });
  }
}

const getter = (path) => (signal) => ask(path, { signal });

function wantReview(current) {
  const edits = editedValues("policy");
  const policy = layout().forms.policy.map((control) => current[control.name]);
  const load = (signal) => ask("/page/review", { method: "POST", body: { edits }, signal });
  running.review.want(current.setup, JSON.stringify([current.shade, policy, edits]), load);
}

function wantTimeline(timeline) {
  if (!timeline) return running.timeline.want(null);
  const load = async (signal) => {
    const { state, result, label } = await ask("/page/timeline", { signal });
    // Another tab may have begun a new timeline, and the next status then tells.
    return state.number === timeline.number ? { frame: state.frame, result, label } : null;
  };
  const subject = JSON.stringify([timeline.number, timeline.request]);
  return running.timeline.want(subject, timeline.step, timeline.step ? load : null);
}

function wantExplanation(shown, ue) {
  if (!ue) return running.explanation.want(null);
  const load = getter(`/v1/results/${shown.epoch}/ues/${ue.ue}`);
  return running.explanation.want(JSON.stringify([shown.seed, view.ue]), keyOf(shown), load);
}

function wantCell(current, ue) {
  if (!view.bs || !layout().stations.some((station) => station.name === view.bs)) {
    return running.cell.want(null);
  }
  const explanation = running.explanation.value;
  const isForUe = ue?.bs === view.bs && !running.explanation.error;
  const isExplained = isForUe && explanation?.epoch === current.epoch;
  let pattern = isExplained ? explanation.pattern : null;
  if (view.pattern?.epoch === keyOf(current)) pattern = view.pattern.index;
  const query = pattern === null ? "" : `?pattern=${pattern}`;
  // Beams wait for the epoch's result, so that looking at a BS never slows a toggle.
  const isReady =
    current.ues_per_s > 0 || (current.status === "applied" && (isExplained || !isForUe));
  const load = isReady ? getter(`/v1/cells/${encodeURIComponent(view.bs)}${query}`) : null;
  return running.cell.want(`${current.setup} ${view.bs}`, `${keyOf(current)} ${query}`, load);
}

/** Point every feed at what the state now calls for. */
export function syncFeeds() {
  const current = currentEpoch();
  if (!current) return;
  running.layout.want(current.setup, "", getter("/page/layout"));
  const version = `${keyOf(current)} ${current.status} ${running.status.warnings}`;
  running.comparison.want(current.setup, version, getter("/page/comparison"));
  if (!layout()) return;
  wantReview(current);
  wantTimeline(running.status.timeline);
  wantExplanation(shownResult(), chosenUe());
  wantCell(current, chosenUe());
}
