// The Check page: `mockidp check` from a form.

import { control, getInfo, getUsers, poll, Problem } from "./api.js";
import { showNoRun, showRun } from "./check-results.js";
import { offer, offerUsers, providerChoices } from "./choices.js";
import { byId, fill, find, fragment } from "./dom.js";
import { items, onSubmit, remember, showField, values } from "./forms.js";
import { source } from "./highlight.js";
import { command, shell } from "./quote.js";

const [info, users] = await Promise.all([getInfo(), getUsers()]);
const form = find("#check", HTMLFormElement);
/** @type {(() => void) | undefined} */
let stopWatching;

offer(find("#provider", HTMLSelectElement), providerChoices(info));
offer(
  find("#sp", HTMLSelectElement),
  info.saml.service_providers.map(({ name }) => [name, name]),
);
offerUsers(find("#user", HTMLSelectElement), users, "The default user");
Object.assign(find("#timeout", HTMLInputElement), { min: "0", step: "any" });
Object.assign(find("#jobs", HTMLInputElement), { min: "1" });
remember(form, update, ["headers", "fill"]);
addEventListener("hashchange", watch);
watch();

onSubmit(form, async () => {
  /** @type {Promise<CheckRun>} */
  const started = control("POST", "checks", settings());
  location.hash = (await started.catch(blameFlag)).id;
  byId("summary").scrollIntoView({ block: "nearest" });
});

function settings() {
  const { way, bearer_url, launch, browser, allow_host, click, then_click, fill: pairs, ...others } = values(form);
  const { only, skip, headers, timeout, jobs, ...texts } = others;
  return {
    ...texts,
    ...(bearer_url && { probe_url: bearer_url }),
    launch: launch !== "tab" && way !== "Aspect" ? launch : undefined,
    browser: ((browser || launch === "phone") && way !== "Aspect") || undefined,
    allow_host: items(allow_host, /[\s,]/),
    click: items(click, /\n/),
    then_click: items(then_click, /\n/),
    fill: items(pairs, /\n/),
    only: items(only, /[\s,]/),
    skip: items(skip, /[\s,]/),
    headers: items(headers, /\n/),
    timeout: timeout && Number(timeout),
    jobs: jobs && Number(jobs),
  };
}

function update() {
  const isSaml = values(form).provider === "saml";
  const lacksSp = isSaml && info.saml.service_providers.length === 0;
  showField("way", Boolean(info.providers[values(form).provider ?? ""]?.aspect_endpoint));
  const isAspect = values(form).way === "Aspect";
  for (const name of ["aspect_url", "bearer_url"]) showField(name, isAspect);
  for (const name of ["probe_url", "identity", "then_click", "fill", "first_url"]) showField(name, !isAspect);
  for (const name of ["login_url", "click"]) showField(name, !isSaml && !isAspect);
  byId("opening").hidden = isAspect;
  showField("allow_host", !isAspect);
  showField("sp", isSaml && !lacksSp);
  byId("no-sp").hidden = !lacksSp;
  byId("run").toggleAttribute("disabled", lacksSp);
  const flags = Object.entries({ server: info.console_url, ...settings() }).flatMap(([name, value]) => {
    const flag = name === "headers" ? "header" : name.replaceAll("_", "-");
    if (value === true) return [`--${flag}`];
    return [value ?? []].flat().map((each) => `--${flag} ${shell(String(each))}`);
  });
  fill(byId("command"), source("The same in CI", command(["mockidp check", ...flags]), "script"));
}

/**
 * A check names its settings by their flags.
 * @param {unknown} error
 * @returns {never}
 */
function blameFlag(error) {
  if (error instanceof Problem && !error.field) {
    error.field = /--([a-z-]+)/
      .exec(error.message)?.[1]
      ?.replaceAll("-", "_")
      .replace(/^header$/, "headers");
  }
  throw error;
}

/** The run's id is in the address, so that it outlasts a reload. */
function watch() {
  stopWatching?.();
  showNoRun();
  const id = fragment();
  if (!id) return;
  stopWatching = poll(300, async () => {
    try {
      /** @type {CheckRun} */
      const run = await control("GET", `checks/${encodeURIComponent(id)}`);
      if (id === fragment()) showRun(run);
      return run.state === "running";
    } catch (error) {
      if (error instanceof Problem && error.status === 404) return false;
      throw error;
    }
  });
}
