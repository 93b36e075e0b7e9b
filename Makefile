PLATFORMS := linux-amd64 linux-arm64 linux-amd64-static linux-arm64-static darwin-amd64 darwin-arm64 windows-amd64
DIST := dist

.PHONY: build test ci release $(PLATFORMS)

build:
	go build -o sqppen ./cmd/sqppen

test:
	go test ./...

ci:
	.ci/run

# libsqppen for this machine, with its header and the command that it runs. It
# stays loaded, since it has handlers for fork and exit.
.PHONY: lib wheel
CFLAGS ?= -O2 -Wall -Wextra
LIBRARY := $(if $(filter Darwin,$(shell uname)),libsqppen.dylib,libsqppen.so)
LINK_libsqppen.so := -shared -Wl,-soname,libsqppen.so -Wl,-z,nodelete -ldl
LINK_libsqppen.dylib := -dynamiclib -install_name @rpath/libsqppen.dylib
lib:
	mkdir -p "$(DIST)/libsqppen"
	CGO_ENABLED=0 go build -trimpath -ldflags='-s -w' -o "$(DIST)/libsqppen/" ./cmd/sqppen
	$(CC) -std=c11 -fPIC -fvisibility=hidden -pthread $(CFLAGS) $(LDFLAGS) -o "$(DIST)/libsqppen/$(LIBRARY)" cmd/libsqppen/*.c $(LINK_$(LIBRARY))
	cp cmd/libsqppen/sqppen.h "$(DIST)/libsqppen"

wheel:
	python3 cmd/libsqppen/python/backend.py "$(DIST)"

# One archive for each platform, and their checksums. See docs/archives.md.
release:
	go run ./internal/release -o "$(DIST)" $(PLATFORMS)

$(PLATFORMS):
	go run ./internal/release -o "$(DIST)" $@
