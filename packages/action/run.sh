#!/usr/bin/env bash
# The one step of action.yml, which describes the variables. It exits as `mockidp check` does.
# It keeps to Bash 3.2, which is what macOS has.
set -eo pipefail

fail() {
  echo "error: $1" >&2
  [ -z "$2" ] || cat "$2" >&2
  exit 2
}

# Splits text into the array `words` as a shell would, but expands nothing.
split() {
  words=()
  [[ $1 =~ [^[:space:]] ]] || return 0
  xargs printf '%s\0' <<<"$1" >"$scratch/words" || fail "cannot read these flags: $1"
  while IFS= read -r -d '' word; do words+=("$word"); done <"$scratch/words"
}

# Each background job leads a process group, so this also stops what the app's command has started.
stop_jobs() {
  for job in $app $mock; do kill -- "-$job" 2>/dev/null || true; done
}

build_if_missing() {
  command -v mockidp >/dev/null && return
  command -v cargo >/dev/null || fail "there is neither mockidp nor cargo on the PATH. Install mockidp first"
  echo "There is no mockidp on the PATH, so it is compiled. An earlier step can install its wheel in seconds."
  cargo install --locked --path "$GITHUB_ACTION_PATH/crates/mockidp" --root "$scratch"
  PATH=$scratch/bin:$PATH
}

start_mock() {
  mockidp serve --json "${server_flags[@]}" >"$scratch/addresses" 2>"$REPORTS/mockidp.log" &
  mock=$!
  until grep -q '}' "$scratch/addresses"; do
    kill -0 $mock 2>/dev/null || fail "mockidp did not start" "$REPORTS/mockidp.log"
    sleep 0.1
  done
  MOCKIDP_URL=$(sed 's/.*"url":"\([^"]*\)".*/\1/' "$scratch/addresses")
  # The console also answers plain HTTP under --tls.
  console_url=$(sed 's/.*"console_url":"https\{0,1\}\([^"]*\)".*/http\1/' "$scratch/addresses")
}

start_app() {
  mockidp export --public-url "$MOCKIDP_URL" "${server_flags[@]}" -- "$scratch/handover" >/dev/null
  MOCKIDP_EXPORT=$scratch/handover MOCKIDP_URL=$MOCKIDP_URL bash -ec "$START_APP" >"$REPORTS/app.log" 2>&1 </dev/null &
  app=$!
}

# Any answer will do, and nothing secret is sent, so the app's certificate need not be trusted yet.
wait_for_app() {
  local deadline=$((SECONDS + WAIT_SECONDS))
  until curl --silent --insecure --noproxy '*' --max-time 5 --output /dev/null --url "$PROBE_URL"; do
    # A command such as `docker compose up --detach` ends with status 0, and leaves the app starting.
    if [ -n "$app" ] && ! kill -0 "$app" 2>/dev/null; then
      wait "$app" || fail "the command in start-app ended with status $?" "$REPORTS/app.log"
    fi
    ((SECONDS < deadline)) || fail "nothing answered at $PROBE_URL within $WAIT_SECONDS s" "${app:+$REPORTS/app.log}"
    sleep 0.2
  done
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

[ -n "$PROBE_URL" ] || fail "the input probe-url is missing. Give a page that only a signed-in user can see"
[[ $WAIT_SECONDS =~ ^[0-9]+$ ]] || fail "the input wait-seconds must be a whole number"
scratch=$(mktemp -d "${RUNNER_TEMP:-/tmp}/mockidp.XXXXXX")
mkdir -p "$REPORTS"
rm -f "$REPORTS"/report.{json,xml,html}
touch "$scratch/addresses"
split "$SERVER_FLAGS"
server_flags=("${words[@]}")
flags_shared_with_the_check "${server_flags[@]}"
split "$CHECK_FLAGS"
check_flags=("${words[@]}")
# As a variable, the seed gives way to any flag that says where keys come from.
export MOCKIDP_SEED=${MOCKIDP_SEED:-ci}

build_if_missing
app='' mock=''
set -m
trap stop_jobs EXIT
start_mock
[ -z "$START_APP" ] || start_app
set +m
wait_for_app

status=0
mockidp check --server "$console_url" "${shared[@]}" --probe-url "$PROBE_URL" ${LOGIN_URL:+--login-url "$LOGIN_URL"} \
  --json "$REPORTS/report.json" --junit "$REPORTS/report.xml" --html "$REPORTS/report.html" "${check_flags[@]}" |
  tee "$REPORTS/report.txt" || status=$?
# Indented text is a code block in Markdown, whatever it holds.
[ -z "$GITHUB_STEP_SUMMARY" ] || sed 's/^/    /' "$REPORTS/report.txt" >>"$GITHUB_STEP_SUMMARY"
exit $status
