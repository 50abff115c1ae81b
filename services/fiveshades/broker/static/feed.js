// One thing that the page keeps asking the broker for.

const RETRY_MS = 1500;

/**
 * The newest answer about a subject, such as one BS.
 *
 * Another subject drops the answer at once, so it never shows under the wrong name. A new version
 * of the same subject keeps it until the next has come. One request is under way at a time, and
 * the versions that pass meanwhile are skipped, so the page never falls behind.
 */
export class Feed {
  value = null;
  error = null;
  #changed;
  #wanted = { subject: null };
  #answered = undefined; // the version of `value` or `error`
  #request = null;

  constructor(changed) {
    this.#changed = changed;
  }

  /** Whether `value` answers the version that is wanted. */
  get isFresh() {
    return this.value !== null && !this.error && this.#answered === this.#wanted.version;
  }

  /** Follow a subject, or none with null. Without `load`, keep what is there and ask nothing. */
  want(subject, version, load) {
    if (subject !== this.#wanted.subject) {
      this.#request?.abort();
      this.#request = null;
      this.#answered = undefined;
      this.value = null;
      this.error = null;
    }
    this.#wanted = { subject, version };
    if (load && !this.#request && version !== this.#answered) this.#fetch(version, load);
  }

  async #fetch(version, load) {
    const request = new AbortController();
    this.#request = request;
    const outcome = await load(request.signal).then(
      (value) => ({ value, error: null }),
      (error) => ({ error }),
    );
    if (request.signal.aborted) return;
    Object.assign(this, outcome);
    this.#answered = outcome.error?.isTransient ? undefined : version;
    if (outcome.error?.isTransient) {
      this.#changed();
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      if (request.signal.aborted) return;
    }
    this.#request = null;
    this.#changed();
  }
}
