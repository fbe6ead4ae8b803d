# `make help` lists the targets. The applet's are in tagapplet/applet.mk, and scripts are in .ci/.

VERSION ?= $(shell .ci/version)
GO_LDFLAGS = -s -w -X github.com/rfidctl/rfidctl/internal/cli.version=$(VERSION)
PLATFORMS := linux/amd64 linux/arm64 linux/arm darwin/amd64 darwin/arm64 windows/amd64 windows/arm64

# Each tool is built once, into a folder that names its version.
GOLANGCI_LINT := .build/tools/v2.15.0/golangci-lint
NFPM := .build/tools/v2.48.0/nfpm
GOVULNCHECK := .build/tools/v1.10.0/govulncheck
$(GOLANGCI_LINT): PACKAGE := github.com/golangci/golangci-lint/v2/cmd/golangci-lint
$(NFPM): PACKAGE := github.com/goreleaser/nfpm/v2/cmd/nfpm
$(GOVULNCHECK): PACKAGE := golang.org/x/vuln/cmd/govulncheck

TEST_STEPS := applet test-go test-applet lint-go lint-applet lint-shell cross check-dist $(if $(JC_HOME),cap)
BENCH ?= .
BENCH_FLAGS ?=

.DEFAULT_GOAL := build
.PHONY: build demo quick test soak test-platforms deps test-go lint lint-go lint-shell cross generate bench dist check-dist vuln prove clean help

build: ## Build ./rfidctl
	CGO_ENABLED=0 go build -trimpath -ldflags '$(GO_LDFLAGS)' ./cmd/rfidctl

demo: build ## Tell the supply-chain story on mock tags; needs only Go
	./rfidctl demo

quick: $(GOLANGCI_LINT) ## Lint the Go code, and run the tests that need no pcscd, PostgreSQL or Java
	$(GOLANGCI_LINT) run ./...
	go test -short ./...

test: deps ## Install what is missing, then run every test, linter and package check
	@MAKE='$(MAKE)' .ci/steps $(TEST_STEPS)
	$(if $(JC_HOME),,@echo 'JC_HOME is not set, so the CAP was not built or verified.')

soak: deps applet ## Run the Go tests at length: more seeds, more tears, and jCardSim beside every other tag
	@RFIDCTL_TEST_ALL=1 RFIDCTL_TEST_SOAK=1 .ci/go-test -timeout 6h ./...

test-platforms: ## Run the scenarios under Wine and qemu, as root; SCRIPTS=FILES adds bash scripts
	@.ci/install-packages debootstrap:debootstrap
	GO_LDFLAGS='$(GO_LDFLAGS)' .ci/test-platforms $(SCRIPTS)

deps: ## Install the system packages that the tests need
	@.ci/install-packages

test-go: ## Run the Go tests, failing any that lacks a service; needs `make deps applet`
	@RFIDCTL_TEST_ALL=1 .ci/go-test ./...

lint: lint-go lint-applet lint-shell ## Run the linters for Go, Java and shell

lint-go: $(GOLANGCI_LINT)
	go vet ./...
	$(GOLANGCI_LINT) run ./...

lint-shell:
	.ci/lint-shell

cross: ## Compile and vet for every released platform, and without PC/SC
	@set -e; export CGO_ENABLED=0 GOARM=6; for platform in $(PLATFORMS); do \
		echo "$$platform"; \
		export GOOS=$${platform%/*} GOARCH=$${platform#*/}; \
		go build -trimpath ./...; \
		go vet -trimpath ./...; \
	done
	CGO_ENABLED=0 go vet -trimpath -tags nopcsc ./...

generate: ## Write completions/ and man/ from the command tree
	go run ./internal/cli/generate

bench: deps applet ## Run the benchmarks, one package at a time; BENCH=regexp chooses some
	RFIDCTL_TEST_ALL=1 go test -p 1 -run '^$$' -bench '$(BENCH)' -timeout 60m $(BENCH_FLAGS) ./...

dist: $(NFPM) ## Write archives, .deb packages, static mock-only binaries and checksums to dist/
	VERSION='$(VERSION)' GO_LDFLAGS='$(GO_LDFLAGS)' NFPM=$(NFPM) .ci/dist $(PLATFORMS)

check-dist: dist ## Run the demo from the .deb, the static binary and `go install`
	VERSION='$(VERSION)' .ci/check-dist

vuln: $(GOVULNCHECK) ## Look for known vulnerabilities; VULNDB=URL names another database
	$(GOVULNCHECK) $(if $(VULNDB),-db '$(VULNDB)') ./...

prove: ## Check the models of the protocol; needs ProVerif on PATH, or PROVERIF=FILE
	@proofs/run

clean: ## Remove all that was built
	rm -rf rfidctl rfidctl.exe dist .build tagapplet/target

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  %-15s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

$(GOLANGCI_LINT) $(NFPM) $(GOVULNCHECK):
	GOBIN='$(CURDIR)/$(@D)' go install $(PACKAGE)@$(notdir $(@D))

include tagapplet/applet.mk
