# The decoder in C. The Makefile at the root includes this.
NATIVE_BUILD ?= build/native
CFLAGS ?= -O3
NATIVE_WARNINGS = -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wvla -Werror
NATIVE_FLAGS = -std=c11 -Icodec/native $(NATIVE_WARNINGS)
NATIVE_SOURCES = codec/native/lacuna.c $(wildcard codec/native/targets/*.c)
NATIVE_HEADERS = $(shell find codec/native -name '*.h')
NATIVE_TABLES = build/tables.c
NATIVE_OBJECTS = $(NATIVE_SOURCES:codec/native/%.c=$(NATIVE_BUILD)/%.o) $(NATIVE_BUILD)/tables.o

.PHONY: native

native: $(NATIVE_BUILD)/liblacuna.a $(NATIVE_BUILD)/liblacuna.so $(NATIVE_BUILD)/lacuna-to-pnm

$(NATIVE_TABLES): codec/native/embed_tables.py codec/native/tables.h $(wildcard codec/format/tables/*.npz)
	$(PYTHON) $< $@

$(NATIVE_BUILD)/tables.o: $(NATIVE_TABLES)
	@mkdir -p $(@D)
	$(CC) $(NATIVE_FLAGS) $(CFLAGS) -fPIC -c $< -o $@

$(NATIVE_BUILD)/%.o: codec/native/%.c $(NATIVE_HEADERS)
	@mkdir -p $(@D)
	$(CC) $(NATIVE_FLAGS) $(CFLAGS) -fPIC -c $< -o $@

$(NATIVE_BUILD)/liblacuna.a: $(NATIVE_OBJECTS)
	$(AR) rcs $@ $^

$(NATIVE_BUILD)/liblacuna.so: $(NATIVE_OBJECTS)
	$(CC) -shared $(CFLAGS) $(LDFLAGS) $^ -o $@

$(NATIVE_BUILD)/lacuna-to-pnm: codec/native/example/lacuna_to_pnm.c $(NATIVE_BUILD)/liblacuna.a
	$(CC) $(NATIVE_FLAGS) $(CFLAGS) $(LDFLAGS) $^ -o $@
