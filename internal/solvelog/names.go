package solvelog

import (
	"regexp"
	"strconv"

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
	all := make([]string, n)
	copy(all, given)
	for i, name := range all {
		if name == "" {
			all[i] = genericName(generic, i)
		}
	}
	return all
}

func genericName(generic string, i int) string { return generic + "[" + strconv.Itoa(i+1) + "]" }

// WithGenericNames rewrites a message of the solver, which calls what has no
// name by its Go index, so that "row 0" becomes "row _scon[1]" as in the rest
// of the output. Naming everything beforehand would slow a large model's start.
func WithGenericNames(message string, p *solver.Problem) string {
	if message == "" {
		return ""
	}
	rename := func(kind, generic string) {
		message = regexp.MustCompile(`\b`+kind+` \d+\b`).ReplaceAllStringFunc(message, func(match string) string {
			i, err := strconv.Atoi(match[len(kind)+1:])
			if err != nil {
				return match
			}
			return kind + " " + genericName(generic, i)
		})
	}
	if len(p.VarNames) == 0 {
		rename("variable", varName)
	}
	if len(p.RowNames) == 0 {
		rename("row", rowName)
	}
	return message
}
