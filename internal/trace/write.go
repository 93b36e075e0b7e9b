package trace

import (
	"encoding/json"
	"io"

	"github.com/sqppen/sqppen/solver"
)

// These limits keep a trace below about 130 MB, plus 300 bytes a pass.
const (
	// maxMatrixVariables is the largest problem whose M is written: n products a pass, and about 25 kB.
	maxMatrixVariables = 50
	// MaxVectorSize bounds variables plus rows, so that one pass takes at most about 2 MB.
	MaxVectorSize = 20000
	// M, and then the vectors, are left out once the trace has this many bytes.
	matrixBudget = 32 << 20
	vectorBudget = 128 << 20
)

// Writer writes a trace. Each pass is one Write, so a killed solve leaves all
// its finished passes behind.
type Writer struct {
	out     io.Writer
	written int
	err     error

	md, unit, column, triangle []float64
}

// NewWriter starts the trace of a solve of p on out. Call [Writer.Record] from
// the solve's callback, and check [Writer.Err] after it.
func NewWriter(out io.Writer, p *solver.Problem, opts solver.Options) *Writer {
	w := &Writer{out: out}
	header := Header{
		Format:    formatName,
		Version:   version,
		Variables: len(p.X0),
		Rows:      max(len(p.RowLower), len(p.RowUpper)),
		Maximize:  p.Maximize,
		Algorithm: opts.Algorithm,
		Rules:     map[solver.Rules]string{solver.Practical: "practical", solver.Paper: "paper"}[opts.Rules],
		Hessian: map[solver.HessianModel]string{
			solver.Exact: "exact", solver.BFGS: "bfgs", solver.SR1: "sr1", solver.LBFGS: "lbfgs",
		}[opts.Hessian],
		Gamma: opts.Gamma,
		Tol:   opts.Tol,
	}
	w.writeLine(json.Marshal(header))
	return w
}

// Record writes one pass. After a failed write it does nothing.
func (w *Writer) Record(it *solver.Iteration) {
	if w.err != nil {
		return
	}
	pass := Pass{
		Iterations:      it.Counts.Iterations,
		NullSteps:       it.Counts.NullSteps,
		Evaluations:     it.Counts.Evaluations,
		Factorizations:  it.Counts.Factorizations,
		Objective:       Float(it.Objective),
		Feasibility:     Float(it.Residuals.Feasibility),
		Stationarity:    Float(it.Residuals.Stationarity),
		Complementarity: Float(it.Residuals.Complementarity),
		StepNorm:        Float(it.StepNorm),
		Rho:             Float(it.Rho),
		Alpha:           Float(it.Alpha),
		R:               Float(it.R),
		Tau:             Float(it.Tau),
		BarrierPasses:   it.Counts.BarrierPasses,
		Null:            it.Null,
		Corrected:       it.Corrected,
		Elastic:         it.Elastic,
		Curvature:       it.Curvature,
	}
	if len(it.X)+len(it.Y) <= MaxVectorSize && w.written < vectorBudget {
		w.addVectors(&pass, it)
	}
	w.writeLine(json.Marshal(&pass))
}

// Err returns the first error in writing.
func (w *Writer) Err() error { return w.err }

func (w *Writer) addVectors(pass *Pass, it *solver.Iteration) {
	pass.X, pass.Y, pass.Z, pass.D = it.X, it.Y, it.Z, it.D
	n := len(it.D)
	if n == 0 || it.MulModel == nil {
		return
	}
	if len(w.md) != n {
		w.md, w.unit, w.column = make([]float64, n), make([]float64, n), make([]float64, n)
	}
	it.MulModel(w.md, it.D)
	pass.MD = w.md
	if n > maxMatrixVariables || w.written >= matrixBudget {
		return
	}
	w.triangle = w.triangle[:0]
	for i := range n {
		w.unit[i] = 1
		it.MulModel(w.column, w.unit)
		w.unit[i] = 0
		w.triangle = append(w.triangle, w.column[:i+1]...)
	}
	pass.M = w.triangle
}

func (w *Writer) writeLine(line []byte, err error) {
	if err == nil {
		_, err = w.out.Write(append(line, '\n'))
	}
	w.written += len(line) + 1
	w.err = err
}
