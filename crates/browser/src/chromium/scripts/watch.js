// Each page gets a copy of its own, so the helpers stay beside their use.
/* oxlint-disable unicorn/consistent-function-scoping */

/**
 * Runs before the scripts of each page, and counts the work that they begin, so that the check can wait for its end.
 * @param {number} longestDelay A longer timer is for something other than the sign-in, such as a token's renewal.
 */
export default function watch(longestDelay) {
  /** A timer that has been set this often, or for over `longestDelay` in all, is a clock or a poll. */
  const MOST_REPEATS = 10;
  const QUIET = 100;
  /** How long a page that never stops changing, or never loads its last image, is waited for. */
  const RESTLESS = 2000;

  const [setTimer, setClock, clearTimer, now] = [setTimeout, setInterval, clearTimeout, performance.now.bind(performance)];
  /** @type {Set<unknown>} */
  const pending = new Set();
  /** @type {Map<string, number>} */
  const repeats = new Map();
  /** @type {Map<number, string>} */
  const keys = new Map();
  let [lastWork, lastChange] = [0, 0];
  let hasClock = false;

  /** @param {unknown} work */
  const finish = (work) => {
    if (pending.delete(work)) lastWork = now();
  };

  /**
   * @param {TimerHandler} handler
   * @param {number} [delay]
   * @param {unknown[]} rest
   */
  function countedTimeout(handler, delay, ...rest) {
    const span = Number(delay) || 0;
    // A poll may vary its delay a little.
    const key = `${Math.round(Math.log2(span + 1))} ${String(handler).slice(0, 200)}`;
    const times = (repeats.get(key) ?? 0) + 1;
    repeats.set(key, times);
    if (typeof handler !== "function" || times * span > longestDelay || times > MOST_REPEATS) {
      hasClock ||= times > 1;
      return setTimer(handler, delay, ...rest);
    }
    const id = setTimer(() => {
      finish(id);
      keys.delete(id);
      handler.apply(globalThis, rest);
    }, delay);
    pending.add(id);
    keys.set(id, key);
    return id;
  }

  /** @param {Parameters<typeof setClock>} values */
  function notedInterval(...values) {
    hasClock = true;
    return setClock(...values);
  }

  /** @param {number} id */
  function countedClear(id) {
    // A timer that is put off, as by a debounce, has not run yet.
    const key = keys.get(id);
    if (key) repeats.set(key, Number(repeats.get(key)) - 1);
    keys.delete(id);
    pending.delete(id);
    clearTimer(id);
  }

  /**
   * @param {any} prototype
   * @param {string[]} names Methods that return a promise.
   */
  function countPromises(prototype, names) {
    for (const name of prototype ? names : []) {
      const original = prototype[name];
      prototype[name] = function (/** @type {unknown[]} */ ...values) {
        const work = original.apply(this, values);
        pending.add(work);
        return work.finally(() => finish(work));
      };
    }
  }

  /** Whether a `<meta>` refresh is about to take the page away. */
  function refreshesSoon() {
    const content = document.querySelector("meta[http-equiv=refresh i]")?.getAttribute("content") ?? "";
    return parseFloat(content) <= 1 && /[;,]/.test(content);
  }

  async function settled() {
    const began = now();
    const isStatic = () => !document.querySelector("script, [onload], [onclick]");
    for (;;) {
      const isPatient = now() - began < RESTLESS;
      const isLoading = document.readyState === "loading" || (isPatient && document.readyState !== "complete");
      const quietSince = Math.max(began, lastWork, isPatient ? lastChange : 0);
      const isQuiet = isStatic() || (pending.size === 0 && now() - quietSince >= QUIET);
      if (!isLoading && isQuiet && !(isPatient && refreshesSoon())) return true;
      await new Promise((resolve) => setTimer(resolve, 20));
    }
  }

  Object.assign(globalThis, { setTimeout: countedTimeout, setInterval: notedInterval });
  Object.assign(globalThis, { clearTimeout: countedClear, clearInterval: countedClear });
  countPromises(Response.prototype, ["json", "text", "arrayBuffer", "blob"]);
  const ofCrypto = ["digest", "importKey", "exportKey", "generateKey", "sign", "verify", "encrypt", "decrypt"];
  countPromises(globalThis.SubtleCrypto?.prototype, ofCrypto);
  new MutationObserver(() => (lastChange = now())).observe(document, {
    subtree: true,
    childList: true,
    characterData: true,
  });
  Object.defineProperty(globalThis, Symbol.for("mockidp.settled"), { value: settled });
  Object.defineProperty(globalThis, Symbol.for("mockidp.hasClock"), { value: () => hasClock });
}
