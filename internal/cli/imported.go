package cli

import (
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"

	"github.com/sqppen/sqppen/internal/solvelog"
	"github.com/sqppen/sqppen/nlfile"
	"github.com/sqppen/sqppen/nlfile/funclib"
)

// loadLibraries loads the libraries of -i, or else those of the environment. One of the
// latter that fails is only a warning: they pile up there, and the model may not need it.
func (inv *invocation) loadLibraries() (libraries *funclib.Libraries, warnings []string, err error) {
	if libraries, err = funclib.Load(inv.libraries...); err != nil || inv.libraries != nil {
		return libraries, nil, err
	}
	for _, path := range funclib.Environment() {
		if err := libraries.Add(path); err != nil {
			warnings = append(warnings, solvelog.OneLine(err.Error()))
		}
	}
	return libraries, warnings, nil
}

// linkFunctions gives a file the functions that it imports, and loads nothing if it has none.
// It adds to m's warnings, and sets the close that ends the libraries' use.
func (inv *invocation) linkFunctions(nl *nlfile.Model, m *model) (*nlfile.Model, error) {
	if len(nl.Imports()) == 0 {
		return nl, nil
	}
	runtime.LockOSThread() // libraries are written for solvers that have one thread
	libraries, warnings, err := inv.loadLibraries()
	if err != nil {
		runtime.UnlockOSThread()
		return nil, err
	}
	m.warnings, m.close = slices.Concat(m.warnings, warnings), func() {
		libraries.Close()
		runtime.UnlockOSThread()
	}
	linked, err := nl.WithFunctions(libraries.Find)
	if err == nil {
		return linked, nil
	}
	m.close()
	if inv.libraries == nil && funclib.Environment() == nil {
		warnings = []string{"name one with -i or in $AMPLFUNC"}
	}
	return nil, fmt.Errorf("%w%s", err, strings.Join(prefixed("; ", warnings), ""))
}

// listFunctions answers -u.
func listFunctions(inv *invocation, stdout, stderr io.Writer) error {
	libraries, warnings, err := inv.loadLibraries()
	if err != nil {
		return err
	}
	warn(stderr, warnings)
	defer libraries.Close()
	signatures := libraries.Signatures()
	if len(signatures) == 0 {
		return write(stdout, "No imported functions. Name their libraries with -i or in $AMPLFUNC.\n")
	}
	var b strings.Builder
	b.WriteString("Imported functions:\n")
	for _, s := range signatures {
		b.WriteString("  " + s.String() + "\n")
	}
	return write(stdout, b.String())
}
