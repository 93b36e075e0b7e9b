//go:build (linux || darwin) && (amd64 || arm64) && !nofunclib

package funclib

import (
	"errors"
	"runtime"
	"strings"
	"unsafe"

	"github.com/ebitengine/purego"
)

func openLibrary(path string) (uintptr, error) {
	library, err := purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_LOCAL)
	// A library may leave the compilers' own to the solver that loads it, as the makefile of AMPL's library does.
	for _, name := range []string{"libm.so.6", "libstdc++.so.6", "libgfortran.so.5"} {
		if err != nil && strings.Contains(err.Error(), "undefined symbol") {
			_, _ = purego.Dlopen(name, purego.RTLD_NOW|purego.RTLD_GLOBAL) // the next attempt says what is still missing
			library, err = purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_LOCAL)
		}
	}
	if err != nil {
		return 0, errors.New(strings.TrimPrefix(err.Error(), path+": "))
	}
	return library, nil
}

// openC returns the C library, which the process has already.
func openC() (uintptr, error) { return purego.RTLD_DEFAULT, nil }

// symbol returns an address in a library, or 0.
func symbol(library uintptr, name string) uintptr {
	address, _ := purego.Dlsym(library, name) // 0 says it all
	return address
}

// standardStreams returns C's stdin, stdout and stderr.
func standardStreams(libc uintptr) (stdin, stdout, stderr uintptr) {
	variable := func(name string) uintptr {
		if runtime.GOOS == "darwin" {
			name = "__" + name + "p"
		}
		address := symbol(libc, name)
		return **(**uintptr)(unsafe.Pointer(&address))
	}
	return variable("stdin"), variable("stdout"), variable("stderr")
}
