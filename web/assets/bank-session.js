// The bank session of the Launch page: its countdown, its keep-alive calls and its flows.

import { control, listFlows, poll, Problem } from "./api.js";
import { byId, fill, find, h, sync } from "./dom.js";
import { endSession } from "./end-session.js";
import { flowRow } from "./flow-summary.js";
import { onClick } from "./widgets.js";

/** @type {{session: SessionInfo, stop: () => void} | undefined} */
let watched;

onClick(byId("end-session"), async () => {
  if (!watched) return;
  await endSession(watched.session.id);
  show({ ...watched.session, live: false });
});

/**
 * @param {SessionInfo} session
 * @param {string} provider
 */
export function watchSession(session, provider) {
  watched?.stop();
  byId("session").hidden = byId("activity").hidden = false;
  show(session);
  showFlows([], provider);
  const stop = poll(1000, async () => {
    const [now, flows] = await Promise.all([current(session), listFlows({ session: session.id })]);
    if (watched?.session.id !== session.id) return false;
    watched.session = now ?? watched.session;
    show(now ?? { ...watched.session, live: false });
    showFlows(flows, provider);
    return now !== undefined;
  });
  watched = { session, stop };
}

/**
 * @param {SessionInfo} session
 * @returns {Promise<SessionInfo | undefined>} Nothing once the mock has forgotten it.
 */
async function current({ id }) {
  try {
    return await control("GET", `sessions/${id}`);
  } catch (error) {
    if (error instanceof Problem && error.status === 404) return undefined;
    throw error;
  }
}

/** @param {SessionInfo} session */
function show({ live, expires_in, lifetime, keep_alives, last_keep_alive_ago }) {
  fill(byId("countdown"), live ? minutes(expires_in) : "Ended");
  fill(byId("keep-alives"), String(keep_alives));
  fill(
    byId("last-keep-alive"),
    typeof last_keep_alive_ago === "number" && `the last ${minutes(last_keep_alive_ago)} ago`,
  );
  Object.assign(find("#time-left", HTMLProgressElement), { max: lifetime, value: live ? expires_in : 0 });
  byId("end-session").toggleAttribute("disabled", !live);
}

/**
 * @param {Flow[]} flows
 * @param {string} provider
 */
function showFlows(flows, provider) {
  const list = byId("session-flows");
  const waiting = `None yet. If the app is open, see that it signs in with ${provider} at the institution that you chose, and that it is not signed in already.`;
  if (flows.length > 0)
    sync(
      list,
      flows,
      (flow) => flow.id,
      (flow) => flowRow(flow, "/flows"),
    );
  else if (list.textContent !== waiting) fill(list, h("p", "nothing muted", waiting));
}

/** @param {number} seconds */
const minutes = (seconds) => `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
