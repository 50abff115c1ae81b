// The testbed's health: the banner, the services, and what asks for the user's attention.
import { tryAgain } from "../commands.js";
import { freshStatus } from "../follow.js";
import { size, someOf } from "../format.js";
import { html, nothing } from "../lit.js";
import { currentEpoch, editing, layout, running } from "../state.js";

/** Return the testbed's state as a kind, which gives its colour, and in words. */
function summary() {
  if (running.link === "connecting") return ["connecting", "Connecting…"];
  if (running.link === "locked") return ["disconnected", "Token needed"];
  if (running.link === "lost")
    return ["disconnected", "Disconnected from the broker. Trying again…"];
  const { current, missing } = running.status;
  const absent = someOf(missing);
  if (!current) return ["degraded", `Waiting for ${absent}`];
  const epoch = `Epoch ${current.epoch} · ${current.shade}`;
  if (current.status === "failed") return ["failed", `${epoch} · failed`];
  if (current.status === "pending") {
    return ["pending", `${epoch} · ${absent ? `waiting for ${absent}` : "computing…"}`];
  }
  if (absent) return ["degraded", `${epoch} · degraded: ${absent} missing`];
  return [current.status, `${epoch} · ${current.status}`];
}

function scenarioInWords() {
  const { name, operators, stations, antennas, radio, carrier_hz: carrierHz, engine } = layout();
  const chains = antennas.join(" or ");
  const arrays = radio.length ? `${chains} chains (${radio.join(", ")})` : `${chains} antennas`;
  const network = `${operators.length} operators, ${stations.length} base stations of ${arrays}`;
  return `${name}: ${network}, ${carrierHz / 1e9} GHz, ${engine} engine`;
}

export function banner() {
  const [kind, text] = summary();
  const progress = kind === "pending" ? Math.max(currentEpoch().progress, 0.02) : 0;
  // Live mode begins an epoch each second, which is too often to read out.
  const politeness = currentEpoch()?.ues_per_s && running.status.ready ? "off" : "polite";
  return html`
    <header>
      <h1>fiveshades</h1>
      <p id="scenario">${layout() ? scenarioInWords() : ""}</p>
      <p id="state" role="status" aria-live=${politeness} data-state=${kind}>${text}</p>
      <progress aria-label="Progress of the epoch" max="1" value=${progress}></progress>
    </header>
  `;
}

export function login() {
  if (running.link !== "locked") return nothing;
  const connect = async (event) => {
    event.preventDefault();
    const input = event.target.elements.token;
    sessionStorage.setItem("token", input.value.trim());
    await freshStatus();
    input.setCustomValidity("The broker refuses this token. It is the value of FIVESHADES_TOKEN.");
    if (running.link === "locked") input.reportValidity();
    else input.setCustomValidity("");
  };
  return html`
    <form class="card row" @submit=${connect}>
      <label for="token">This testbed needs its token</label>
      <input
        id="token"
        type="password"
        autocomplete="off"
        required
        pattern="[ -ÿ]*"
        @input=${(event) => event.target.setCustomValidity("")}
      />
      <button>Connect</button>
    </form>
  `;
}

export function troubles() {
  const status = running.link === "connected" ? running.status : null;
  const current = status?.current;
  const hasFailed = current?.status === "failed";
  const texts = [
    ...(status?.warnings ?? []),
    hasFailed && `Epoch ${current.epoch} failed. ${current.reason}`,
    current?.status === "degraded"
      ? current.reason
      : status?.services.find(({ reason }) => reason)?.reason,
    status && running.layout.error?.message,
  ].filter(Boolean);
  return html`
    <div id="troubles" class=${texts.length ? "card row alarm" : "unseen"} role="status">
      ${texts.map(
        (text) => html`
          <p>${text}</p>
        `,
      )}
      ${
        hasFailed
          ? html`
              <button @click=${tryAgain}>Try again</button>
            `
          : nothing
      }
    </div>
  `;
}

export function questionDialog() {
  const question = editing.question;
  const answering = (isAgreed) => () => editing.question?.answer(isAgreed);
  return html`
    <dialog class="card" aria-labelledby="question" @cancel=${answering(false)}>
      <p id="question">${question?.text}</p>
      <div class="row">
        <button autofocus @click=${answering(false)}>Cancel</button>
        <button id="agree" class="primary" @click=${answering(true)}>${question?.verb}</button>
      </div>
    </dialog>
  `;
}

function serviceChip({ name, role, up, reason }) {
  const short = { ric: "RIC", precoder: name.split("-").slice(2).join("-") }[role] ?? name;
  return html`
    <li class=${up ? "" : "down"} title=${reason ?? name}>${short}${up ? "" : " missing"}</li>
  `;
}

export function servicesCard() {
  if (running.link !== "connected") return nothing;
  const { services, exchanged_bytes: bytes } = running.status;
  const groups = Map.groupBy(services, ({ operator }) =>
    operator ? `Operator ${operator}: RIC and precoders` : "Shared",
  );
  return html`
    <section id="services" class="card" aria-labelledby="services-title">
      <div class="row head">
        <h2 id="services-title">Services</h2>
        <p id="bytes">${size(bytes)} crossed the broker in this epoch</p>
        <a href="/docs">API</a>
      </div>
      <div class="row">
        ${[...groups].map(
          ([title, members]) => html`
            <div>
              <h3>${title}</h3>
              <ul>
                ${members.map(serviceChip)}
              </ul>
            </div>
          `,
        )}
      </div>
    </section>
  `;
}
