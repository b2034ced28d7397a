# What a reader of strangers' files is put through. It needs Clang, with its tools and sanitizers.
CLANG ?= clang
FUZZ = build/fuzz
FUZZ_SECONDS ?= 3600
SANITIZERS = -O1 -g -fno-sanitize-recover=all -fsanitize=address,undefined
# Tracing each comparison would slow the networks severalfold, and a range coder hides them anyway.
COVERAGE = -fsanitize=fuzzer-no-link -fno-sanitize-coverage=trace-cmp
ALL_C = $(shell find codec/native -name '*.[ch]')

.PHONY: lint-native test-sanitized fuzz

# The stages are headers, so the linter reads them all through one target.
lint-native:
	clang-format --dry-run --Werror $(ALL_C)
	clang-tidy --quiet $(filter-out codec/native/targets/%,$(filter %.c,$(ALL_C))) \
		codec/native/targets/plain.c -- $(NATIVE_FLAGS) -Wno-unknown-attributes

test-sanitized: $(FUZZ)/fuzzer $(READY)-dev
	$(BIN)/python -m pytest -m sanitized tests/native $(ARGS)

# The corpus is kept, so each run goes on from the last.
fuzz: $(FUZZ)/fuzzer
	@mkdir -p $(FUZZ)/corpus
	$< -max_total_time=$(FUZZ_SECONDS) -max_len=16384 -timeout=60 -entropic_scale_per_exec_time=1 \
		-artifact_prefix=$(FUZZ)/ $(FUZZ)/corpus tests/golden tests/native/extremes

$(FUZZ)/%.o: codec/native/%.c $(NATIVE_HEADERS)
	@mkdir -p $(@D)
	$(CLANG) $(NATIVE_FLAGS) $(SANITIZERS) $(COVERAGE) -c $< -o $@

$(FUZZ)/fuzzer: $(NATIVE_SOURCES:codec/native/%.c=$(FUZZ)/%.o) $(NATIVE_TABLES) \
		$(wildcard codec/native/fuzz/*.c)
	$(CLANG) $(NATIVE_FLAGS) $(SANITIZERS) -fsanitize=fuzzer $^ -o $@
