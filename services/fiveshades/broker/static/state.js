// The page's one state. Every view is a function of it, and `changed` draws them all again.
import { Feed } from "./feed.js";

const listeners = [];
let isDue = false;

export function onChange(listener) {
  listeners.push(listener);
}

/** Tell the listeners that the state has changed: once, after the code that is running now. */
export function changed() {
  if (isDue) return;
  isDue = true;
  queueMicrotask(() => {
    isDue = false;
    for (const listener of listeners) listener();
  });
}

/** What runs. All of it comes from the broker, and no control writes to it. */
export const running = {
  link: "connecting", // or connected, lost, or locked for want of a token
  status: null, // the last answer of /v1/status
  layout: new Feed(changed),
  comparison: new Feed(changed),
  review: new Feed(changed), // of the policy's edits
  timeline: new Feed(changed),
  explanation: new Feed(changed),
  cell: new Feed(changed),
};

/** What the user has entered or asked for, and the broker has not yet confirmed. */
export const editing = {
  edits: { policy: {}, drop: {}, live: {}, timeline: {} }, // by form, then by control
  commands: [], // on their way, the oldest first
  messages: {}, // by form: what became of its last command
  question: null, // before a loss
};

/** How the user looks at what runs. A reload keeps it. */
export const view = {
  ue: null, // its number, BS and place, since numbers shift as UEs come and go
  bs: null,
  pattern: null, // with the epoch in which it was picked
  sort: "rate_mbps",
  isReversed: false,
  firstRow: 0,
  showsAllInterferers: false,
  colour: "rate",
  curves: {}, // by a policy's label, where the user has ticked or unticked its curves
  ...JSON.parse(sessionStorage.getItem("view-1")),
};

export function setView(changes) {
  Object.assign(view, changes);
  sessionStorage.setItem("view-1", JSON.stringify(view));
  changed();
}

export const layout = () => running.layout.value;
export const currentEpoch = () => running.status?.current;
export const shownResult = () => running.comparison.value?.shown;

/** Return a key of an epoch. Its number alone would recur in a testbed with a new state. */
export const keyOf = (epoch) => `${epoch.epoch} ${epoch.started}`;

/** Return whether a result is of what runs. In live mode the next UEs are always being computed. */
export function isCurrent(result) {
  const current = currentEpoch();
  if (running.link !== "connected") return false;
  if (keyOf(result) === keyOf(current)) return true;
  const names = ["shade", "seed", ...layout().forms.policy.map((control) => control.name)];
  const isAlike = names.every(
    (name) => JSON.stringify(result[name]) === JSON.stringify(current[name]),
  );
  const isAdvancing = current.ues_per_s > 0 && ["pending", "applied"].includes(current.status);
  return isAlike && isAdvancing && current.turnover >= result.turnover;
}

/** Return the chosen UE's figures in the shown result, if it is among that result's UEs. */
export function chosenUe() {
  const ues = shownResult()?.ues ?? [];
  const chosen = view.ue;
  const isChosen = (ue) => ue?.bs === chosen.bs && ue.x_m === chosen.x_m && ue.y_m === chosen.y_m;
  if (!chosen) return undefined;
  return isChosen(ues[chosen.ue]) ? ues[chosen.ue] : ues.find(isChosen);
}

/** Return whether the inspected BS is there to explain the chosen UE, which it serves. */
export const isAboutUe = () => Boolean(view.ue) && view.ue.bs === view.bs;

/** Choose a UE, and with it the BS that serves it. */
export function chooseUe({ ue, bs, x_m, y_m }) {
  setView({ ue: { ue, bs, x_m, y_m }, bs, pattern: null });
}

export function chooseBs(bs) {
  setView({ bs, pattern: null });
}
