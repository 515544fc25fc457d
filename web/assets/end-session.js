// Ends a session. The server calls the apps that it can, and this browser loads the front-channel URLs of the others.

import { control } from "./api.js";
import { h } from "./dom.js";

const FRAME_MILLISECONDS = 10_000;

/** @param {string} id */
export async function endSession(id) {
  await control("DELETE", `sessions/${id}`);
  /** @type {SessionInfo} */
  const { frontchannel_logout_urls = [] } = await control("GET", `sessions/${id}`);
  for (const src of frontchannel_logout_urls) {
    const frame = h("iframe", { src, hidden: true, title: "Signs out of an app" });
    document.body.append(frame);
    setTimeout(() => frame.remove(), FRAME_MILLISECONDS);
  }
}
