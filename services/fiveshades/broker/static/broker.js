// The broker's API, and the stream of its status.

const SILENCE_MS = 10000; // the broker speaks every three seconds
const RECONNECT_MS = 1000;

export class Unauthorized extends Error {}

async function send(path, options = {}) {
  const token = sessionStorage.getItem("token");
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const response = await fetch(path, { ...options, headers });
  if (response.ok) return response;
  const { detail } = await response.json();
  throw new (response.status === 401 ? Unauthorized : Error)(detail);
}

export async function ask(path, method = "GET", body = undefined) {
  const response = await send(path, { method, body: JSON.stringify(body) });
  return response.status === 204 ? null : response.json();
}

// EventSource cannot send a token, so the stream is read by hand.
async function listen(onStatus) {
  const abort = new AbortController();
  let timer = setTimeout(() => abort.abort(), SILENCE_MS);
  try {
    const response = await send("/v1/events", { signal: abort.signal });
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let rest = "";
    for (let part = await reader.read(); !part.done; part = await reader.read()) {
      const events = (rest + part.value).split("\n\n");
      rest = events.pop();
      clearTimeout(timer);
      if (events.length) await onStatus(JSON.parse(events.at(-1).slice("data: ".length)));
      timer = setTimeout(() => abort.abort(), SILENCE_MS);
    }
  } finally {
    clearTimeout(timer);
    abort.abort();
  }
}

export async function follow(onStatus, onLoss) {
  for (;;) {
    onLoss(await listen(onStatus).catch((error) => error));
    await new Promise((resolve) => setTimeout(resolve, RECONNECT_MS));
  }
}
