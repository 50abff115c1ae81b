// Requests to the broker.

const TIMEOUT_MS = 60000;

/** A request that failed. Its `status` is the HTTP status, or 0 if no answer came. */
export class BrokerError extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }

  /** Whether the same request may succeed once the broker and its services are back. */
  get isTransient() {
    return [0, 401].includes(this.status) || this.status >= 500;
  }
}

/** Return the broker's answer, or throw a `BrokerError`. */
export async function ask(path, { method, body, signal, timeoutMs = TIMEOUT_MS } = {}) {
  const token = sessionStorage.getItem("token");
  let response;
  let answer;
  try {
    response = await fetch(path, {
      method,
      body: JSON.stringify(body),
      headers: token ? { Authorization: `Bearer ${token}` } : {},
      cache: "no-store",
      signal: AbortSignal.any([AbortSignal.timeout(timeoutMs), signal].filter(Boolean)),
    });
    answer = response.status === 204 ? null : await response.json();
  } catch {
    throw new BrokerError("The broker did not answer.", 0);
  }
  if (!response.ok) throw new BrokerError(answer.detail, response.status);
  return answer;
}
