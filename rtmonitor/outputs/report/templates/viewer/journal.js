// A list of records that outlives the page, in the browser's storage, and that all its tabs share.
// Each record has a key of its own, so no tab ever writes over another's.

const PREFIX = "rtmonitor:", ORDER_DIGITS = 15;
const tab = Math.random().toString(36).slice(2, 10);

function parsed(text) {
  try {
    const record = JSON.parse(text);
    return Array.isArray(record.withdrawn) && Array.isArray(record.made) ? record : null;
  } catch {
    return null;
  }
}

/** Of all journals. A browser may refuse even to show its storage. */
function storedRecords() {
  try {
    const keys = Object.keys(localStorage).filter((key) => key.startsWith(PREFIX));
    const stored = keys.map((key) => ({ key, record: parsed(localStorage.getItem(key)) }));
    return stored.filter(({ record }) => record);
  } catch {
    return [];
  }
}

/** A record whose `expiresMs` has passed takes all before it in its journal along, so storage does not fill up. */
function dropExpired() {
  const stored = storedRecords();
  for (const last of stored.filter(({ record }) => record.expiresMs < Date.now())) {
    const prefix = last.key.slice(0, last.key.lastIndexOf("/") + 1);
    for (const { key } of stored) if (key.startsWith(prefix) && key <= last.key) localStorage.removeItem(key);
  }
}

/** Each record is a change, with whatever else its user adds. */
export class Journal {
  /** Why some records are only in this page's memory, or nothing. */
  problem = "";
  #prefix;
  #records = new Map();
  #unstored = new Set();

  /** `onElsewhere` is called when another tab has added a record, or with the record that it has removed. */
  constructor(name, onElsewhere) {
    this.#prefix = `${PREFIX}${encodeURIComponent(name)}/`;
    dropExpired();
    for (const { key, record } of storedRecords()) {
      if (key.startsWith(this.#prefix)) this.#records.set(key, record);
    }
    addEventListener("storage", ({ key, newValue }) => {
      if (key === null) return this.#storeAgain(onElsewhere);
      if (!key.startsWith(this.#prefix)) return;
      const added = parsed(newValue), removed = added ? undefined : this.#records.get(key);
      if (added) this.#records.set(key, added);
      else this.#records.delete(key);
      onElsewhere(removed);
    });
    // A page that comes back from the browser's cache has missed what other tabs did.
    addEventListener("pageshow", ({ persisted }) => persisted && !this.problem && location.reload());
  }

  /** Each `key` with its `record`, the oldest first. */
  get all() {
    return [...this.#records.keys()].sort().map((key) => ({ key, record: this.#records.get(key) }));
  }

  add(record) {
    // Later than every other, even if the clock was set back.
    const lastOrder = parseInt(this.all.at(-1)?.key.slice(this.#prefix.length)) || 0;
    const order = String(Math.max(Date.now(), lastOrder + 1)).padStart(ORDER_DIGITS, "0");
    const key = `${this.#prefix}${order}-${tab}`;
    this.#records.set(key, record);
    this.#unstored.add(key);
    this.#store();
  }

  remove(key) {
    if (this.#records.delete(key) && !this.#unstored.delete(key)) localStorage.removeItem(key);
    this.#store();
  }

  /** Something has cleared the whole storage, which is no reason to lose what this page shows. */
  #storeAgain(onStored) {
    this.#unstored = new Set(this.all.map(({ key }) => key));
    this.#store();
    onStored();
  }

  /** In order, and no further than the first failure, so that what is stored is always a state that once was. */
  #store() {
    try {
      for (const key of this.#unstored) {
        localStorage.setItem(key, JSON.stringify(this.#records.get(key)));
        this.#unstored.delete(key);
      }
      this.problem = "";
    } catch (error) {
      this.problem = error.name === "QuotaExceededError"
        ? "its storage is full"
        : "it refuses to store anything";
    }
  }
}
