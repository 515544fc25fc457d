# Installs, builds and lints the apps that tests/stacks runs: those in this folder, and the examples on the same stacks.
# `make test-system` calls it, and `make test-stacks` calls its `servers` and `fixed-urls`.
# The Python apps use the repository's .venv.
SHELL := bash
.SHELLFLAGS := -euo pipefail -c
.PHONY: apps node go java lint servers fixed-urls

EXAMPLES := ../../examples
NODE_EXAMPLES := $(EXAMPLES)/authjs $(EXAMPLES)/passport $(EXAMPLES)/plaid-bank
GO := go-oidc $(EXAMPLES)/go-oidc
JAVA := spring spring-resource-server $(EXAMPLES)/spring-boot $(EXAMPLES)/java-saml
# The versions of which truths.toml speaks.
GITEA := 1.25.5
OAUTH2_PROXY := 7.15.1

# The three languages overlap. Within one, the apps take turns, since they share a cache of downloads.
apps:
	$(MAKE) -j 3 node go java

node:
	MAKEFLAGS= $(MAKE) $(addsuffix /node_modules/installed,./node $(NODE_EXAMPLES))

%/node_modules/installed: %/package.json %/package-lock.json
	npm ci --prefix $* --prefer-offline --no-audit --no-fund
	touch $@

go:
	for folder in $(GO); do go build -C $$folder -o target/app .; done

# Each pom.xml compiles with -Xlint:all, and fails on a warning.
java:
	MAKEFLAGS= $(MAKE) $(addsuffix /target/app.jar,$(JAVA))

servers: gitea/target/installed-$(GITEA) oauth2-proxy/target/installed-$(OAUTH2_PROXY)

fixed-urls: fixed-urls-java/target/app.jar
	go build -C fixed-urls-go -o target/app .

gitea/target/installed-%:
	./conda-install gitea $*

oauth2-proxy/target/installed-%:
	./conda-install oauth2-proxy $*

.SECONDEXPANSION:
%/target/app.jar: %/pom.xml $$(shell find $$*/src -type f)
	MAVEN_OPTS="$${MAVEN_OPTS:-} -XX:TieredStopAtLevel=1" mvn --batch-mode --quiet --file $< package
	touch $@

lint: node
	for folder in $(GO) fixed-urls-go; do go vet -C $$folder .; gofmt -d $$folder | diff /dev/null -; done
	for folder in $(NODE_EXAMPLES); do npx tsc -p $$folder; done
