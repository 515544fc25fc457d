// Calls the control API.

/** A refusal by the control API, or the lack of any answer (status 0). */
export class Problem extends Error {
  /**
   * @param {string} detail
   * @param {number} status
   * @param {string} [field] A dotted path into the request.
   */
  constructor(detail, status, field) {
    super(detail);
    this.status = status;
    this.field = field;
  }
}

/**
 * @template [T=unknown]
 * @param {string} method
 * @param {string} path Under `/control/v1/`, unless it starts with a slash.
 * @param {object} [body]
 * @returns {Promise<T>}
 */
export async function control(method, path, body) {
  const content = body && { headers: { "content-type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(path.startsWith("/") ? path : `/control/v1/${path}`, { method, ...content }).catch(
    () => {
      throw new Problem("The mock does not answer. Is it still running?", 0);
    },
  );
  const answer = await response.json().catch(() => undefined);
  if (response.ok) return answer;
  throw new Problem(
    answer?.detail ?? `The mock answered with status ${response.status}.`,
    response.status,
    answer?.field,
  );
}

/** @returns {Promise<Info>} */
export const getInfo = () => control("GET", "info");

/** The console lists at most this many users. */
export const LISTED_USERS = 500;

/** @returns {Promise<User[]>} The listed users, and one more if there are more. */
export const getUsers = () => control("GET", `users?limit=${LISTED_USERS + 1}`);

/** By group, with the user's own first. */
export async function getScenarios() {
  /** @type {ScenarioInfo[]} */
  const all = await control("GET", "scenarios");
  return all.toSorted((a, b) => Number(a.built_in) - Number(b.built_in) || a.group.localeCompare(b.group));
}

/**
 * @param {string} id
 * @returns {Promise<Flow>}
 */
export const getFlow = (id) => control("GET", `flows/${encodeURIComponent(id)}`);

/**
 * Newest first, without headers and bodies.
 * @param {Record<string, string | undefined>} filter
 * @returns {Promise<Flow[]>}
 */
export const listFlows = (filter) => control("GET", `flows?${query({ ...filter, brief: "true" })}`);

/**
 * A query string of the values that are given.
 * @param {Record<string, string | undefined>} values
 */
export function query(values) {
  return new URLSearchParams(
    Object.entries(values).flatMap(([name, value]) => (value ? [[name, value]] : [])),
  ).toString();
}

/**
 * Runs `work` now and then after each pause, while the page is visible, until it returns false or is stopped.
 * A problem does not end it: the page's banner tells of a mock that is down.
 * @param {number} milliseconds
 * @param {() => Promise<boolean | void>} work
 * @returns {() => void} Stops it.
 */
export function poll(milliseconds, work) {
  let stopped = false;
  const turn = async () => {
    if (stopped) return;
    const again = document.hidden || (await work().catch(ignoreProblem));
    if (again !== false) setTimeout(turn, milliseconds);
  };
  void turn();
  return () => {
    stopped = true;
  };
}

/** @param {unknown} error */
export function ignoreProblem(error) {
  if (!(error instanceof Problem)) throw error;
}
