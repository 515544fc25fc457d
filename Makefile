# CONTRIBUTING.md describes each target.
SHELL := bash
.SHELLFLAGS := -euo pipefail -c
.PHONY: test test-system setup setup-system stacks lint lint-system deny doc generated static dist image-root test-release
.PHONY: test-stacks setup-stacks lint-actions notices packages test-arm64 bench fuzz

PROFILE ?= release
DIST ?= dist
SECONDS ?= 120
PYTHON ?= python3
TARGETS ?= $(basename $(notdir $(wildcard fuzz/examples/*.rs)))

# A release that is shipped or measured takes Cargo's `dist` profile, which has link-time optimization.
CARGO_PROFILE = $(if $(filter release,$(PROFILE)),dist,$(PROFILE))
OUT := $(or $(CARGO_TARGET_DIR),target)
BIN := .venv/bin
HOST = $(shell rustc --print host-tuple)
VERSION = $(lastword $(subst @, ,$(shell cargo pkgid -p mockidp | tr '\043' @)))
# The platform to build for. CROSS is empty when that is this machine's own.
TRIPLE ?= $(HOST)
CROSS = $(filter-out $(HOST),$(TRIPLE))
EXE = $(if $(findstring windows,$(TRIPLE)),.exe)
STATIC_FOLDER = $(OUT)/static$(CROSS:%=/%)
STATIC = $(STATIC_FOLDER)/$(PROFILE:dev=debug)/mockidp$(EXE)
NOTICES = $(STATIC_FOLDER)/THIRD-PARTY-NOTICES.txt
# A fixed load address saves the image 0.5 MB of relocations.
STATIC_LINUX := -C target-feature=+crt-static -C relocation-model=static
IMAGE_BOUND := 25000000
SYSTEM_PACKAGES := apache2-bin buildah ca-certificates libapache2-mod-auth-mellon libapache2-mod-auth-openidc libnss3-tools nginx-light xmlsec1
PYTEST := MOCKIDP_BIN=$(OUT)/debug/mockidp $(BIN)/pytest --dist loadgroup --no-loadscope-reorder --durations 10

# Needs no root, and never calls sudo.
# The installs wait for the network and the build for the processor, so they overlap.
test:
	$(MAKE) setup & cargo build --locked --workspace --all-targets || { wait; exit 1; }; wait $$!
	$(MAKE) lint
	cargo test --locked --workspace
	$(PYTEST) -n 3 -m "not system and not stacks"

# What needs system packages, root or a second build.
test-system:
	$(MAKE) setup-system & cargo build --locked --workspace --all-targets || { wait; exit 1; }; wait $$!
	$(MAKE) lint-system
	$(PYTEST) -n 2 -m "system and not stacks"

# Gitea, oauth2-proxy, Shibboleth and the apps with fixed URLs, for which CI has no time.
test-stacks: setup-stacks
	cargo build --locked --workspace --all-targets
	$(PYTEST) -m stacks tests/stacks tests/check

setup: .venv/installed node_modules/installed
	.ci/apt-install --if-root $$($(BIN)/python tests/support/tools.py)

setup-system: setup stacks
	.ci/apt-install $(SYSTEM_PACKAGES)

setup-stacks: .venv/installed
	$(MAKE) -C tests/stacks servers fixed-urls
	.ci/apt-install apache2-bin git iproute2 libapache2-mod-shib

stacks:
	$(MAKE) -C tests/stacks

.venv/installed: requirements-dev.txt
	python3 -m venv .venv || { .ci/apt-install --if-root python3-venv; python3 -m venv .venv; }
	$(BIN)/pip install --quiet --disable-pip-version-check --requirement $<
	touch $@

node_modules/installed: package.json package-lock.json
	npm ci --no-audit --no-fund
	touch $@

# The example apps share module names, so mypy takes one folder at a time.
lint: .venv/installed node_modules/installed
	cargo fmt --all --check
	cargo fmt --manifest-path fuzz/Cargo.toml --check
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	for folder in bench tests/mutants tests/stacks/fixed-urls-python $(sort $(dir $(wildcard examples/*/*.py))); do $(BIN)/mypy $$folder; done
	$(BIN)/mypy packages/*.py packages/python
	npx oxlint --deny-warnings
	npx tsc -p .
	npx tsc -p packages/node
	cargo clippy --locked --workspace --all-targets -- -D warnings

lint-system: deny doc lint-actions
	$(MAKE) -C tests/stacks lint

deny:
	.ci/tool $(OUT)/tools cargo-deny --locked --workspace check licenses sources

# actionlint reads action.yml by way of the workflow that uses it.
lint-actions:
	.ci/tool $(OUT)/tools actionlint .github/workflows/*.yml examples/github-actions/*.yml

doc:
	RUSTDOCFLAGS="-D warnings" cargo doc --locked --workspace --no-deps

generated:
	cargo build --locked --workspace --all-targets
	$(OUT)/debug/mockidp schema config > schemas/config.schema.json
	$(OUT)/debug/mockidp schema scenario > schemas/scenario.schema.json
	$(OUT)/debug/mockidp scenarios --markdown > docs/scenario-catalogue.md
	UPDATE_EXPECT=1 cargo test --locked --workspace --lib --test library snapshot

# On Linux this links the C library in. It shares its profile's compiled code, and leaves the ordinary binary alone.
static:
	CARGO_BUILD_BUILD_DIR=$(OUT) cargo rustc --locked --package mockidp --bin mockidp --profile $(CARGO_PROFILE) \
		--target-dir $(OUT)/static $(CROSS:%=--target %) -- -C strip=symbols $(if $(findstring linux,$(TRIPLE)),$(STATIC_LINUX))
ifeq ($(PROFILE),release)
	mkdir -p $(dir $(STATIC))
	cp -f $(STATIC_FOLDER)/dist/mockidp$(EXE) $(STATIC)
endif

notices:
	mkdir -p $(STATIC_FOLDER)
	$(PYTHON) packages/notices.py --static --triple $(TRIPLE) $(NOTICES)

# With RELEASE_URL, the npm package fetches its platform's binary from there.
packages: static notices
	$(PYTHON) packages/pack.py --binary $(STATIC) --notices $(NOTICES) --triple $(TRIPLE) --dist $(DIST) \
		$(RELEASE_URL:%=--release-url %)

dist: NAME = mockidp-$(VERSION)-$(HOST)
dist: static notices
	rm -rf $(DIST)/$(NAME)
	mkdir -p $(DIST)/$(NAME)/completions
	cp -R $(STATIC) $(NOTICES) README.md CONTRIBUTING.md LICENSE-APACHE LICENSE-MIT action.yml docs schemas $(DIST)/$(NAME)
	tar -cf - $(addprefix --exclude=,node_modules target __pycache__) examples | tar -xf - -C $(DIST)/$(NAME)
	$(STATIC) completions bash > $(DIST)/$(NAME)/completions/mockidp.bash
	$(STATIC) completions fish > $(DIST)/$(NAME)/completions/mockidp.fish
	$(STATIC) completions powershell > $(DIST)/$(NAME)/completions/mockidp.ps1
	$(STATIC) completions zsh > $(DIST)/$(NAME)/completions/_mockidp
	cd $(DIST) && tar -czf $(NAME).tar.gz $(NAME) && rm -r $(NAME)

# What the Dockerfile's last stage copies. The roots are for `mockidp check` against an app on HTTPS.
image-root: static notices
	install -D $(STATIC) $(DIST)/image/usr/local/bin/mockidp
	install -D -m 644 /etc/ssl/certs/ca-certificates.crt $(DIST)/image/etc/ssl/certs/ca-certificates.crt
	install -D -m 644 -t $(DIST)/image/usr/share/doc/mockidp LICENSE-APACHE LICENSE-MIT $(NOTICES)
	install -D -m 644 /usr/share/doc/ca-certificates/copyright $(DIST)/image/usr/share/doc/ca-certificates/copyright
	install -d $(DIST)/data

test-release: .venv/installed image-root
	.ci/apt-install buildah
	MOCKIDP_BIN=$(STATIC) PROFILE=$(PROFILE) $(BIN)/pytest tests/ship/test_container.py tests/ship/test_archive.py
ifeq ($(PROFILE),release)
	size=$$(du -sb $(DIST)/image | cut -f1); echo "The image holds $$size bytes of $(IMAGE_BOUND) allowed"; ((size < $(IMAGE_BOUND)))
endif

# Builds for ARM64 Linux on an x86-64 Debian, and runs the tests of seeds, stored keys and sign-ins under qemu.
test-arm64: TRIPLE = aarch64-unknown-linux-gnu
test-arm64: .venv/installed
	.ci/apt-install gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user-static
	.ci/for-arm64 $(OUT)/tools $(MAKE) static TRIPLE=$(TRIPLE)
	printf '#!/bin/sh\nexec qemu-aarch64-static "%s" "$$@"\n' "$(abspath $(STATIC))" > $(STATIC)-under-qemu
	chmod +x $(STATIC)-under-qemu
	MOCKIDP_BIN=$(STATIC)-under-qemu $(BIN)/pytest --verbose tests/cli/test_keys_and_state.py tests/oidc/test_flask_app.py \
		tests/saml/test_saml_launch.py -k "pinned or format_1 or signs_in_at_each or six_attributes"

PEERS := target/bench/peers

RELEASE := 0f8d9c8

bench: setup static $(addprefix $(PEERS)/,bin/oauth2-test-server node_modules/oauth2-mock-server mock-oauth2-server release/built)
	.ci/apt-install openssl wrk
	cargo build --locked --package mockidp --profile $(CARGO_PROFILE)
	$(BIN)/python -m bench --binary $(OUT)/$(CARGO_PROFILE:dev=debug)/mockidp --static-binary $(STATIC) --peers $(PEERS) $(ARGS)

$(PEERS)/bin/oauth2-test-server:
	cargo install --locked --root $(PEERS) oauth2-test-server@0.2.3

$(PEERS)/node_modules/oauth2-mock-server:
	npm install --prefix $(PEERS) --no-audit --no-fund oauth2-mock-server@9.4.0

$(PEERS)/mock-oauth2-server:
	mvn --quiet --batch-mode --file bench/navikt/pom.xml dependency:copy-dependencies -DoutputDirectory=$(abspath $@)

# The release's own manifest gives it the profile that it was shipped with.
$(PEERS)/release/built:
	mkdir -p $(@D)
	git archive $(RELEASE) | tar -x -C $(@D)
	cd $(@D) && cargo build --locked --release --package mockidp --target-dir target
	touch $@

# These flags are what cargo-fuzz passes, less the sanitizers, which need a nightly compiler.
# With --target, they do not reach build scripts. The copied lock file gives the versions that are released.
fuzz: export RUSTFLAGS = --cfg fuzzing -Cpasses=sancov-module \
	$(addprefix -Cllvm-args=-sanitizer-coverage-,level=4 inline-8bit-counters pc-table trace-compares)
fuzz:
	cp Cargo.lock fuzz/
	cargo build --manifest-path fuzz/Cargo.toml --target $(HOST) --target-dir $(OUT)/fuzz --examples
	fuzz/run $(OUT)/fuzz/$(HOST)/debug/examples $(OUT)/fuzz $(SECONDS) $(TARGETS)
