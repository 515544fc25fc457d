name: mockidp check
description: Starts a mock identity provider and your app, and grades how the app handles each failed or forged sign-in
branding:
  icon: shield
  color: blue

inputs:
  login-url:
    description: The app's page that starts an OpenID Connect sign-in
  probe-url:
    description: A page that only a signed-in user can see. The action waits until it answers
    required: true
  start-app:
    description: >-
      A Bash command that runs your app. It starts after the mock, with the bank's files in the folder MOCKIDP_EXPORT
      and the other variables of `mockidp run`. Leave it out if the app is running already
  wait-seconds:
    description: How long the app may take to start
    default: "120"
  server-flags:
    description: More flags of `mockidp run`, as on a command line. It has the seed `ci`, and the ports 9000 and 8000
  check-flags:
    description: More flags of `mockidp check`, as on a command line
  reports:
    description: The folder for report.json, report.xml, report.html, report.md, report.sarif and the logs
    default: mockidp-reports

outputs:
  reports:
    description: The folder that holds the reports
    value: ${{ inputs.reports }}

runs:
  using: composite
  steps:
    - name: Start the mock and the app, and grade the app
      shell: bash
      # The inputs travel in variables, so that no text in them is run as part of this script.
      env:
        LOGIN_URL: ${{ inputs.login-url }}
        PROBE_URL: ${{ inputs.probe-url }}
        START_APP: ${{ inputs.start-app }}
        WAIT_SECONDS: ${{ inputs.wait-seconds }}
        SERVER_FLAGS: ${{ inputs.server-flags }}
        CHECK_FLAGS: ${{ inputs.check-flags }}
        REPORTS: ${{ inputs.reports }}
      run: bash "$GITHUB_ACTION_PATH/packages/action/run.sh"
