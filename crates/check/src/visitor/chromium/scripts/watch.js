// Runs before the scripts of each page. It counts the work that they have begun, so that the check can wait for its end.
// The outer scope is the page's own, so nothing may be declared there.
/* oxlint-disable unicorn/consistent-function-scoping */
(() => {
  /** A longer timer is for something other than the sign-in, such as a token's renewal. */
  const LONGEST_DELAY = 3000;
  /** A timer that has been set this often is a clock or a poll. */
  const MOST_REPEATS = 5;
  const QUIET = 100;
  /** How long a page that never stops changing, or never loads its last image, is waited for. */
  const RESTLESS = 2000;

  const [setTimer, clearTimer, now] = [setTimeout, clearTimeout, performance.now.bind(performance)];
  /** @type {Set<unknown>} */
  const pending = new Set();
  /** @type {Map<string, number>} */
  const repeats = new Map();
  let [lastWork, lastChange] = [0, 0];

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
    const key = `${delay} ${String(handler).slice(0, 200)}`;
    repeats.set(key, (repeats.get(key) ?? 0) + 1);
    if (typeof handler !== "function" || Number(delay) > LONGEST_DELAY || Number(repeats.get(key)) > MOST_REPEATS) {
      return setTimer(handler, delay, ...rest);
    }
    const id = setTimer(() => {
      finish(id);
      handler.apply(globalThis, rest);
    }, delay);
    pending.add(id);
    return id;
  }

  /** @param {number} id */
  function countedClear(id) {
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

  Object.assign(globalThis, { setTimeout: countedTimeout, clearTimeout: countedClear, clearInterval: countedClear });
  countPromises(Response.prototype, ["json", "text", "arrayBuffer", "blob"]);
  const ofCrypto = ["digest", "importKey", "exportKey", "generateKey", "sign", "verify", "encrypt", "decrypt"];
  countPromises(globalThis.SubtleCrypto?.prototype, ofCrypto);
  new MutationObserver(() => (lastChange = now())).observe(document, {
    subtree: true,
    childList: true,
    characterData: true,
  });
  Object.defineProperty(globalThis, Symbol.for("mockidp.settled"), { value: settled });
})();
