//go:build !cgo || !unix

package cutest

import (
	"errors"
	"runtime"
)

func supported() error {
	if runtime.GOOS == "windows" {
		return errors.New("SIF problems cannot be solved on Windows; use the Linux build under WSL")
	}
	return errors.New("SIF problems need cgo, and this program was built without it: build with CGO_ENABLED=1 and a C compiler")
}

func open(string) (*Problem, error) { return nil, supported() }
