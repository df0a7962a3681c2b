# The C engine's library alone. It also builds from another folder: make -C FOLDER -f native/Makefile
HERE := $(patsubst %/,%,$(dir $(abspath $(firstword $(MAKEFILE_LIST)))))
ROOT := $(HERE)/..
PG_CONFIG ?= pg_config
# Under another name, since PGXS sets PYTHON to that of the server's build.
OUR_PYTHON := $(firstword $(PYTHON) $(wildcard $(ROOT)/.venv/bin/python) python3)

MODULE_big = si_transform
OBJS = geometry.o heights.o installed.o mesh.o operation.o si_transform.o
EXTRA_CLEAN = generated.h fuzz_geometry fuzz.log
SHLIB_LINK = -lm $(SANITIZE)

# A fused multiply and add would change the last bit. The two flags after that one change no result,
# and let loops be vectorised. Packagers with a newer compiler may set WERROR to nothing.
WERROR ?= -Werror
PG_CPPFLAGS = -I.
PG_CFLAGS = -O3 -ffp-contract=off -fno-math-errno -fno-trapping-math \
	-Wextra -Wno-unused-parameter -Wno-sign-compare -Wno-missing-field-initializers $(WERROR) $(SANITIZE)
# The JIT compiler would translate bitcode with flags of its own.
override with_llvm = no

PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)

# Only sources come from this folder, never what a build for another server has left in it.
override VPATH =
vpath %.c $(HERE)

SOURCES := $(wildcard $(HERE)/*.c)
HEADERS_HERE := $(filter-out %/generated.h,$(wildcard $(HERE)/*.h))
PACKAGE := $(ROOT)/loader/si_transform

$(OBJS): generated.h $(HEADERS_HERE) $(HERE)/Makefile

# -P, or Python would take si_transform.so in this folder for the package.
generated.h: $(PACKAGE)/version.py $(wildcard $(PACKAGE)/geodesy/*.py) \
		$(PACKAGE)/install/c_header.py $(PACKAGE)/install/tracing.py
	PYTHONPATH=$(ROOT)/loader $(OUR_PYTHON) -B -P -m si_transform.install.c_header > $@

.PHONY: lint fuzz sanitize

lint: generated.h
	clang-format --dry-run --Werror $(SOURCES) $(HEADERS_HERE)
	clang-tidy --quiet $(SOURCES) -- -I. -isystem $(includedir_server) -D_GNU_SOURCE -Wall

FUZZ_RUNS ?= 2000000
fuzz_geometry: $(HERE)/fuzz_geometry.c $(HERE)/geometry.c $(HERE)/geometry.h
	clang -g -O1 -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all $(filter %.c,$^) -lm -o $@

fuzz: fuzz_geometry
	./fuzz_geometry -seed=1 -runs=$(FUZZ_RUNS) -max_len=2048 -len_control=20 > fuzz.log 2>&1 \
		|| { tail -n 60 fuzz.log; false; }
	@tail -n 1 fuzz.log

sanitize:
	cd $(ROOT) && SI_TRANSFORM_SANITIZE=1 SI_TRANSFORM_ENGINES=c $(OUR_PYTHON) -m pytest -q tests/sql tests/native
