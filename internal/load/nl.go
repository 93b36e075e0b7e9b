package load

import (
	"fmt"
	"runtime"
	"strings"

	"github.com/sqppen/sqppen/internal/solvelog"
	"github.com/sqppen/sqppen/nlfile"
	"github.com/sqppen/sqppen/nlfile/funclib"
)

// Libraries loads the named libraries of functions or, for nil, those of the environment. One
// of the latter that fails is only a warning: they pile up there, and the model may not need it.
func Libraries(named []string) (libraries *funclib.Libraries, warnings []string, err error) {
	if libraries, err = funclib.Load(named...); err != nil || named != nil {
		return libraries, nil, err
	}
	for _, path := range funclib.Environment() {
		if err := libraries.Add(path); err != nil {
			warnings = append(warnings, solvelog.OneLine(err.Error()))
		}
	}
	return libraries, warnings, nil
}

// Linked is a .nl model with the functions that it imports.
type Linked struct {
	*nlfile.Model
	Warnings []string
	// Close ends the use of the libraries, and must be called by the goroutine that linked them. It is nil if there are none.
	Close func()
}

// Link finds a model's functions in the [Libraries], and loads nothing if it imports none.
func Link(nl *nlfile.Model, named []string) (*Linked, error) {
	if len(nl.Imports()) == 0 {
		return &Linked{Model: nl}, nil
	}
	runtime.LockOSThread() // libraries are written for solvers that have one thread
	libraries, warnings, err := Libraries(named)
	if err != nil {
		runtime.UnlockOSThread()
		return nil, err
	}
	linked := &Linked{Warnings: warnings, Close: func() {
		libraries.Close()
		runtime.UnlockOSThread()
	}}
	if linked.Model, err = nl.WithFunctions(libraries.Find); err == nil {
		return linked, nil
	}
	linked.Close()
	if named == nil && funclib.Environment() == nil {
		warnings = []string{"name one with -i or in $AMPLFUNC"}
	}
	return nil, fmt.Errorf("%w%s", err, strings.Join(append([]string{""}, warnings...), "; "))
}
