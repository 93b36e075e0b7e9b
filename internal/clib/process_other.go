//go:build !linux && !darwin

package clib

import "errors"

// Process fails, since the library is not built for this system.
func Process() error { return errors.New("libsqppen runs only on Linux and macOS") }
