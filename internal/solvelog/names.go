package solvelog

import (
	"slices"
	"strconv"
	"strings"

	"github.com/sqppen/sqppen/solver"
)

// AMPL's names for variables and rows that have none.
const (
	varName = "_svar"
	rowName = "_scon"
)

// VarNames returns a name for every variable.
func VarNames(p *solver.Problem) []string { return names(p.VarNames, varName, len(p.X0)) }

// RowNames returns a name for every row.
func RowNames(p *solver.Problem) []string {
	return names(p.RowNames, rowName, max(len(p.RowLower), len(p.RowUpper)))
}

// names returns n names: those given, and then generic ones counted from 1.
func names(given []string, generic string, n int) []string {
	if len(given) == n && !slices.Contains(given, "") {
		return given
	}
	all := make([]string, n)
	copy(all, given)
	var text strings.Builder // one allocation holds them all
	text.Grow(n * len(generic+"["+strconv.Itoa(n)+"]"))
	for i, name := range all {
		if name == "" {
			var buffer [32]byte
			start := text.Len()
			text.Write(append(strconv.AppendInt(append(append(buffer[:0], generic...), '['), int64(i+1), 10), ']'))
			all[i] = text.String()[start:]
		}
	}
	return all
}
