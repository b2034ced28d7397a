# The decoder for browsers and Node. The Makefile at the root includes this.
WEB = build/web
WEB_FILES = package.json README.md lacuna.d.ts example/index.html \
	$(patsubst codec/native/web/%,%,$(wildcard codec/native/web/*.js codec/native/web/img/*.js))
# Zig's package on PyPI is Clang with a C library for WebAssembly, and installs without root.
WEB_CC = $(BIN)/python -m ziglang cc
WEB_FLAGS = --target=wasm32-wasi -mexec-model=reactor -msimd128 -O3 -s -Wl,-z,stack-size=1048576

.PHONY: web test-web lint-web

web: $(WEB)/lacuna.wasm $(WEB)/example/photo.lac $(WEB_FILES:%=$(WEB)/%)

# These need Node, and the tests need Chromium.
test-web: web node_modules $(READY)-dev $(READY)-browser
	$(BIN)/python -m pytest -m web tests/web $(ARGS)

lint-web: node_modules
	npm run --silent lint

$(WEB)/lacuna.wasm: codec/native/web/exports.c $(NATIVE_SOURCES) $(NATIVE_TABLES) $(NATIVE_HEADERS) \
		| $(READY)-web
	@mkdir -p $(@D)
	$(WEB_CC) $(NATIVE_FLAGS) $(WEB_FLAGS) $(filter %.c,$^) -o $@

$(WEB)/example/photo.lac: tests/golden/directions.lac
	@mkdir -p $(@D)
	cp $< $@

$(WEB)/%: codec/native/web/%
	@mkdir -p $(@D)
	cp $< $@

# Not as extras, since each would build the native library again.
$(READY)-web: codec/native/web/web.mk | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check ziglang==0.17.1
	@touch $@

$(READY)-browser: | $(READY)-dev $(READY)-web
	$(BIN)/python -m pip install --quiet --disable-pip-version-check playwright
	@touch $@

node_modules: package.json
	npm install --silent --no-package-lock --no-audit --no-fund
	@touch $@
