// The forms that steer the testbed: its policy, its UEs and simulated time.
import * as commands from "../commands.js";
import { controlsOf, inPageWords } from "../edits.js";
import { uesOf } from "../format.js";
import { html, live, nothing } from "../lit.js";
import { currentEpoch, editing, layout, running } from "../state.js";
import { fields, foldedFields, formNotes, reviewOf } from "./fields.js";

const submitting = (command) => (event) => {
  event.preventDefault();
  command();
};

function shadeChoice({ shade, name, text, colour }) {
  const runningShade = currentEpoch().shade;
  const asked = editing.commands.findLast((command) => command.shade)?.shade ?? runningShade;
  const refusal = reviewOf("policy").idle_shades[shade];
  const mark = shade === runningShade ? "running" : shade === asked ? "asked for" : "";
  return html`
    <label class="shade ${shade === runningShade ? "running" : ""}" style="--colour: ${colour}">
      <input
        id=${shade}
        type="radio"
        name="shade"
        .checked=${live(shade === asked)}
        @change=${() => commands.switchShade(shade)}
      />
      <b>${shade} · ${name}</b>
      <i>${mark}</i>
      <span class=${refusal ? "refusal" : ""}>
        ${refusal ? inPageWords("policy", refusal) : text}
      </span>
    </label>
  `;
}

function policyForm() {
  return html`
    <div id="shades" role="radiogroup" aria-label="Shade">${layout().shades.map(shadeChoice)}</div>
    <form
      id="policy"
      class="card"
      aria-labelledby="policy-title"
      @submit=${submitting(commands.applyPolicy)}
    >
      <h2 id="policy-title">Weights and options</h2>
      <div class="row top">
        ${fields("policy", { isProminent: true })}
        <button class="primary">Apply</button>
      </div>
      ${foldedFields("policy", "Beyond the paper")} ${formNotes("policy")}
    </form>
  `;
}

function dropForm() {
  const seeds =
    running.comparison.value?.other_seeds.filter((seed) => seed !== currentEpoch().seed) ?? [];
  const back = (seed) => html`
    <button
      type="button"
      class="link"
      aria-label="Back to seed ${seed}"
      @click=${() => commands.drawUes(seed)}
    >
      ${seed}
    </button>
  `;
  return html`
    <form id="drop" aria-label="Seed of the UEs" @submit=${submitting(commands.drawTypedSeed)}>
      <div class="row top">
        ${fields("drop", { isProminent: true })}
        <button>Draw</button>
        <button type="button" @click=${() => commands.drawUes(null)}>New UEs</button>
        ${
          seeds.length
            ? html`
                <p class="seeds">Back to ${seeds.map(back)}</p>
              `
            : nothing
        }
      </div>
      ${formNotes("drop")}
    </form>
  `;
}

function liveForm() {
  const isLive = currentEpoch().ues_per_s > 0;
  const isIdle = controlsOf("live").every((control) => control.idle);
  return html`
    <form id="live" aria-label="Live mode" @submit=${submitting(commands.goLive)}>
      <div class="row top">
        ${fields("live", { isProminent: true })}
        <button ?disabled=${isIdle}>${isLive ? "Set the rate" : "Go live"}</button>
        <button
          type="button"
          aria-disabled=${!isLive}
          @click=${() => isLive && commands.stopLive()}
        >
          Stop
        </button>
      </div>
      ${formNotes("live")}
    </form>
  `;
}

function timelineForm() {
  if (layout().timeline_refusal)
    return html`
      <p class="note">${layout().timeline_refusal}</p>
    `;
  const timeline = running.status.timeline;
  const isStopped = ["paused", "failed"].includes(timeline?.status);
  // A disabled button would lose the keyboard's focus.
  const button = (text, command) => html`
    <button type="button" aria-disabled=${!timeline} @click=${() => timeline && command()}>
      ${text}
    </button>
  `;
  return html`
    <form id="timeline" aria-label="Timeline" @submit=${submitting(commands.startTimeline)}>
      <div class="row top">
        ${fields("timeline", { isProminent: true })}
        <div class="row">
          <button>${timeline ? "Start again" : "Start"}</button>
          ${button(isStopped ? "Resume" : "Pause", () => commands.runTimeline(isStopped))}
          ${button("Step", commands.stepTimeline)} ${button("End", commands.endTimeline)}
        </div>
      </div>
      ${foldedFields("timeline", "Duration and periods")} ${formNotes("timeline")}
    </form>
  `;
}

export function controlCards() {
  const current = currentEpoch();
  return html`
    <fieldset id="controls" ?disabled=${running.link !== "connected"}>
      <legend class="unseen">Controls</legend>
      ${policyForm()}
      <section class="card" aria-labelledby="ues-title">
        <h2 id="ues-title">
          UEs
          <small>${uesOf(current)}${current.ues_per_s ? ", live" : ""}</small>
        </h2>
        ${dropForm()} ${liveForm()}
      </section>
      <section class="card" aria-labelledby="clock-title">
        <h2 id="clock-title">Simulated time</h2>
        ${timelineForm()}
      </section>
    </fieldset>
  `;
}
