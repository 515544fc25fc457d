name: Test
on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  # The two suites run side by side, in Debian, because Ubuntu's Chromium is a snap.
  # Debug information would only cost them time, and room in the cache.
  test:
    runs-on: ubuntu-24.04
    container: rust:1.95-bookworm
    env:
      CARGO_PROFILE_DEV_DEBUG: "false"
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 20
      - run: rustup component add clippy rustfmt
      - run: git config --global --add safe.directory "$PWD"
      - uses: Swatinem/rust-cache@v2
      - run: make test

  # The test of the container image needs the privileges to mount.
  test-system:
    runs-on: ubuntu-24.04
    container:
      image: rust:1.95-bookworm
      options: --privileged
    env:
      CARGO_PROFILE_DEV_DEBUG: "false"
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 20
      - uses: actions/setup-go@v6
        with:
          go-version-file: examples/go-oidc/go.mod
          cache: false
      - run: .ci/apt-install default-jdk-headless maven
      - run: git config --global --add safe.directory "$PWD"
      - uses: Swatinem/rust-cache@v2
      - run: make test-system

  # The tests that need nothing of Debian, on the other platforms that are released.
  platform:
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04-arm, macos-15, windows-2025]
    runs-on: ${{ matrix.runner }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 20
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: rustup default 1.95
      - uses: Swatinem/rust-cache@v2
      - run: cargo test --locked --workspace
      - run: pip install --requirement requirements-dev.txt && npm ci && playwright install chromium
      - run: pytest -m "not system" tests/packages --ignore tests/packages/test_action.py tests/oidc/test_flask_app.py

  minimum-rust:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - run: rustup default "$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)"
      - uses: Swatinem/rust-cache@v2
      - run: cargo check --locked --workspace --all-targets

  # With no mockidp on the PATH, the action builds it.
  action:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - run: pip install flask jwcrypto requests
      - uses: ./
        with:
          start-app: python examples/flask-oidc/app.py
          login-url: http://localhost:3000/login
          probe-url: http://localhost:3000/dashboard

  fuzz:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - run: make fuzz SECONDS=20
