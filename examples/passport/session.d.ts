import type { SessionData as _ } from "express-session";

declare module "express-session" {
  interface SessionData {
    /** The sign-in that this browser has begun. */
    pending: { fi: string; nonce: string };
  }
}
