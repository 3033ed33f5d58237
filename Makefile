# Builds live outside the tree, because R copies the whole tree to build from it.
CACHE ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/emtest
export CARGO_TARGET_DIR ?= $(CACHE)/target
export R_LIBS := $(CACHE)/library$(if $(R_LIBS),:$(R_LIBS))
export PATH := $(PATH):$(HOME)/.cargo/bin
export NOT_CRAN := true
# R runs make too, and cannot pass on the job server of a parallel run.
unexport MAKEFLAGS MFLAGS

CARGO_FLAGS = --manifest-path src/rust/Cargo.toml --locked --workspace $$(sh src/rust/cargo-options.sh)
SETUP = mkdir -p "$(CACHE)/library" && sh tools/setup.sh

.PHONY: demo test test-r test-full lint check check-current check-once check-platforms bench docs validate release site install suggested

demo: install
	Rscript tools/demo.R

install:
	@$(SETUP) Imports MASS
	R CMD INSTALL --library="$(CACHE)/library" .

suggested: install
	@$(SETUP) Imports,Suggests

test: test-r
	cargo test $(CARGO_FLAGS) --release

test-r: suggested
	Rscript tools/test.R

# Adds the long tests: every family's tour, many hostile data sets, and workers.
test-full: test
	cargo test $(CARGO_FLAGS) --release --tests -- --ignored
	Rscript tools/test.R full

lint: suggested
	@$(SETUP) Imports lintr
	find src/rust -name '*.rs' -not -path '*/target/*' -exec rustfmt --check {} +
	cargo clippy $(CARGO_FLAGS) --all-targets -- --deny warnings
	Rscript tools/layers.R
	Rscript tools/lint.R

# Checks the release tarball as CRAN would.
check: release
	sh tools/check.sh "$(CACHE)/release"

# A newer R, with Debian's own Rust. That of trixie is the oldest that we support.
# It needs root, and apt.
SUITE ?= trixie
check-current:
	sh tools/in-debian.sh $(SUITE) "$(CACHE)/$(SUITE)" make check-once

# The check with one build of the core, where `check` and `test` take three. The
# rest runs on the copy that the check has installed from the vendored crates.
CHECKED = $(CACHE)/release/emtest.Rcheck
check-once: export R_LIBS := $(CHECKED):$(R_LIBS)
check-once:
	@$(SETUP) Imports,Suggests
	sh tools/release.sh "$(CACHE)/release" --no-build-vignettes
	sh tools/check.sh "$(CACHE)/release" --no-tests --ignore-vignettes
	Rscript tools/demo.R
	Rscript -e 'tools::buildVignettes(dir = "$(CHECKED)/00_pkg_src/emtest")'
	Rscript tools/test.R

# ARM under qemu, Windows under wine, and a type check for macOS. Run it before a
# release. It needs root, and apt.
check-platforms:
	sh tools/platforms.sh "$(CACHE)/platforms"

bench: suggested
	@$(SETUP) Imports AER
	sh bench/row-pass.sh
	Rscript bench/calls.R
	Rscript bench/peers.R
	Rscript bench/scaling.R
	Rscript bench/repeated.R
	Rscript bench/survival.R
	Rscript bench/screen.R
	Rscript bench/outcomes.R

# Hours of simulation, saved as it goes.
validate: suggested
	@$(SETUP) Imports carData
	Rscript validation/search.R
	Rscript validation/coverage.R
	Rscript validation/fits.R
	Rscript validation/subgroups.R
	Rscript validation/later-death.R
	Rscript validation/bound.R
	Rscript validation/repeated.R
	Rscript validation/survival.R
	Rscript validation/rounding.R
	Rscript validation/entry.R
	Rscript validation/modifiers.R
	Rscript validation/screen.R
	Rscript validation/no-effect.R
	Rscript validation/outcomes.R
	Rscript validation/rivals.R
	Rscript validation/clear.R
	Rscript validation/rules.R
	Rscript validation/real.R
	Rscript validation/words.R
	Rscript validation/hostile.R
	Rscript validation/studies.R
	Rscript validation/recompute.R

docs:
	@$(SETUP) Imports roxygen2 pkgbuild
	Rscript tools/wrappers.R
	Rscript -e 'roxygen2::roxygenise()'

# A source tarball with its crates inside, which installs offline.
release: suggested
	sh tools/release.sh "$(CACHE)/release"

site: suggested
	@$(SETUP) Imports pkgdown
	Rscript -e 'pkgdown::build_site(install = FALSE, new_process = FALSE)'
