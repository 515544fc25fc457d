#!/usr/bin/env bash
# The one step of action.yml, which describes the variables. It exits as `mockidp check` does.
# It keeps to Bash 3.2, which is what macOS has.
set -eo pipefail

fail() {
  echo "error: $1" >&2
  exit 2
}

# Splits text into the array `words` as a shell would, but expands nothing.
split() {
  words=()
  [[ $1 =~ [^[:space:]] ]] || return 0
  xargs printf '%s\0' <<<"$1" >"$scratch/words" || fail "cannot read these flags: $1"
  while IFS= read -r -d '' word; do words+=("$word"); done <"$scratch/words"
}

build_if_missing() {
  command -v mockidp >/dev/null && return
  command -v cargo >/dev/null || fail "there is neither mockidp nor cargo on the PATH. Install mockidp first"
  echo "There is no mockidp on the PATH, so it is compiled. An earlier step can install its wheel in seconds."
  cargo install --locked --path "$GITHUB_ACTION_PATH/crates/mockidp" --root "$scratch"
  PATH=$scratch/bin:$PATH
}

# For an app that an earlier step started. Nothing secret is sent, so its certificate need not be trusted yet.
wait_for_app() {
  local deadline=$((SECONDS + WAIT_SECONDS))
  until curl --silent --insecure --noproxy '*' --max-time 5 --output /dev/null --url "$PROBE_URL"; do
    ((SECONDS < deadline)) || fail "nothing answered at $PROBE_URL within $WAIT_SECONDS s"
    sleep 0.2
  done
}

# What `mockidp run` runs. It gives the check the step's own standard error, and leaves the mock's log apart.
grade() {
  exec 2>&3 3>&-
  [ -n "$START_APP" ] || wait_for_app
  mockidp check "$@" | tee "$REPORTS/report.txt"
}

# What `mockidp check --app` runs. A command such as `docker compose up --detach` ends, and leaves the app starting.
run_app() {
  bash -ec "$START_APP" 2>&1 | tee "$REPORTS/app.log" && sleep 86400
}

# The check reads the mock's config and needs its admin token. The other server flags mean nothing to it.
flags_shared_with_the_check() {
  shared=()
  while [ $# -gt 0 ]; do
    case $1 in
      --config | --admin-token) shared+=("$1=$2") ;;
      --config=* | --admin-token=*) shared+=("$1") ;;
    esac
    shift
  done
}

# The script runs itself with the name of one of the functions above.
if [ $# -gt 0 ]; then
  "$@"
  exit
fi

[ -n "$PROBE_URL" ] || fail "the input probe-url is missing. Give a page that only a signed-in user can see"
[[ $WAIT_SECONDS =~ ^[0-9]+$ ]] || fail "the input wait-seconds must be a whole number"
scratch=$(mktemp -d "${RUNNER_TEMP:-/tmp}/mockidp.XXXXXX")
mkdir -p "$REPORTS"
rm -f "$REPORTS"/report.{json,xml,html,txt,md,sarif}
split "$SERVER_FLAGS"
server_flags=("${words[@]}")
flags_shared_with_the_check "${server_flags[@]}"
split "$CHECK_FLAGS"
check_flags=("${words[@]}")
for flag in "${check_flags[@]}"; do [ "$flag" != --proxy ] || server_flags+=(--proxy); done
# As a variable, the seed gives way to any flag that says where keys come from.
export MOCKIDP_SEED=${MOCKIDP_SEED:-ci}

build_if_missing
export ACTION_SCRIPT=$0
[ -z "$START_APP" ] || shared+=(--app 'exec bash "$ACTION_SCRIPT" run_app' --app-wait "$WAIT_SECONDS")

status=0
mockidp run "${server_flags[@]}" -- bash "$0" grade \
  "${shared[@]}" --list-passes --probe-url "$PROBE_URL" ${LOGIN_URL:+--login-url "$LOGIN_URL"} \
  --json "$REPORTS/report.json" --junit "$REPORTS/report.xml" --html "$REPORTS/report.html" \
  --markdown "$REPORTS/report.md" --sarif "$REPORTS/report.sarif" "${check_flags[@]}" \
  3>&2 2>"$REPORTS/mockidp.log" || status=$?
if [ ! -e "$REPORTS/report.txt" ]; then
  cat "$REPORTS/mockidp.log" >&2
  exit 2
fi
[ -z "$GITHUB_STEP_SUMMARY" ] || [ ! -e "$REPORTS/report.md" ] || cat "$REPORTS/report.md" >>"$GITHUB_STEP_SUMMARY"
exit $status
