package cli

import (
	"io"
	"slices"
	"strings"

	"github.com/sqppen/sqppen/internal/load"
	"github.com/sqppen/sqppen/nlfile"
)

// linkFunctions gives a file the functions that it imports.
// It adds to m's warnings, and sets the close that ends the libraries' use.
func (inv *invocation) linkFunctions(nl *nlfile.Model, m *model) (*nlfile.Model, error) {
	linked, err := load.Link(nl, inv.libraries)
	if err != nil {
		return nil, err
	}
	m.warnings, m.close = slices.Concat(m.warnings, linked.Warnings), linked.Close
	return linked.Model, nil
}

// listFunctions answers -u.
func listFunctions(inv *invocation, stdout, stderr io.Writer) error {
	libraries, warnings, err := load.Libraries(inv.libraries)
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
