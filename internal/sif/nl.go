package sif

import (
	"io"

	"github.com/sqppen/sqppen/internal/expr"
	"github.com/sqppen/sqppen/internal/expr/nlwrite"
)

// WriteNL writes the model as a text .nl file, with the same order, bounds and values. Integer variables are relaxed.
func (m *Model) WriteNL(out io.Writer) error {
	functions := expr.Functions{Tape: m.tape, Terms: m.terms, Rows: m.functions, Objective: m.objective}
	return nlwrite.Write(out, &nlwrite.Model{Problem: m.constants(), Functions: functions, HasObjective: m.hasObjective})
}

// Names returns the names of the variables and the rows, which are only to be read.
func (m *Model) Names() (vars, rows []string) { return m.varNames, m.rowNames }
