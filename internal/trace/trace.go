// Package trace writes and reads the per-iteration record of a solve, as JSON
// lines: a [Header], then one [Pass] for the start and one for each pass of
// the main loop. docs/harness.md describes the format.
package trace

import (
	"bytes"
	"fmt"
	"math"
	"strconv"
)

const (
	formatName = "sqppen-trace"
	version    = 1
)

// Header is the first line of a trace.
type Header struct {
	Format    string  `json:"format"`
	Version   int     `json:"version"`
	Variables int     `json:"variables"`
	Rows      int     `json:"rows"`
	Maximize  bool    `json:"maximize"`
	Algorithm int     `json:"algorithm"`
	Rules     string  `json:"rules"`
	Hessian   string  `json:"hessian"`
	Gamma     float64 `json:"gamma"`
	Tol       float64 `json:"tol"`
}

// Pass is one solver.Iteration. The vectors are absent from large traces.
type Pass struct {
	Iterations     int `json:"iterations"`
	NullSteps      int `json:"null_steps"`
	Evaluations    int `json:"evaluations"`
	Factorizations int `json:"factorisations"`

	Objective       Float `json:"objective"`
	Feasibility     Float `json:"feasibility"`
	Stationarity    Float `json:"stationarity"`
	Complementarity Float `json:"complementarity"`
	StepNorm        Float `json:"step_norm"`
	Rho             Float `json:"rho"`
	Alpha           Float `json:"alpha"`
	R               Float `json:"r"`
	// Tau is the weight of the barrier, and BarrierPasses counts the passes so far in which it was positive. Traces of 0.1 have neither.
	Tau           Float `json:"tau"`
	BarrierPasses int   `json:"barrier_passes"`

	Null      bool `json:"null_step"`
	Corrected bool `json:"corrected"`
	Elastic   bool `json:"elastic"`
	Curvature bool `json:"curvature"`

	X Vector `json:"x,omitempty"`
	Y Vector `json:"y,omitempty"`
	Z Vector `json:"z,omitempty"`
	D Vector `json:"d,omitempty"`
	// MD is the product Md.
	MD Vector `json:"md,omitempty"`
	// M is the lower triangle of M, row by row.
	M Vector `json:"m,omitempty"`
}

// Float is a number that JSON holds as null when it is not finite, and that
// is then read back as NaN.
type Float float64

// MarshalJSON implements json.Marshaler.
func (f Float) MarshalJSON() ([]byte, error) { return appendFloat(nil, float64(f)), nil }

// UnmarshalJSON implements json.Unmarshaler.
func (f *Float) UnmarshalJSON(text []byte) error {
	v, err := parseFloat(text)
	*f = Float(v)
	return err
}

// Vector is a list of numbers, each stored as a [Float].
type Vector []float64

// MarshalJSON implements json.Marshaler.
func (v Vector) MarshalJSON() ([]byte, error) {
	text := append(make([]byte, 0, 2+8*len(v)), '[')
	for i, x := range v {
		if i > 0 {
			text = append(text, ',')
		}
		text = appendFloat(text, x)
	}
	return append(text, ']'), nil
}

// UnmarshalJSON implements json.Unmarshaler.
func (v *Vector) UnmarshalJSON(text []byte) error {
	*v = nil
	if string(text) == "null" {
		return nil
	}
	body, ok := bytes.CutPrefix(text, []byte("["))
	if !ok {
		return fmt.Errorf("found %.20s in place of a list of numbers", text)
	}
	if body = bytes.TrimSpace(bytes.TrimSuffix(body, []byte("]"))); len(body) == 0 {
		return nil
	}
	*v = make(Vector, 0, 1+bytes.Count(body, []byte(",")))
	for field := range bytes.SplitSeq(body, []byte(",")) {
		x, err := parseFloat(bytes.TrimSpace(field))
		if err != nil {
			return err
		}
		*v = append(*v, x)
	}
	return nil
}

func appendFloat(text []byte, v float64) []byte {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return append(text, "null"...)
	}
	return strconv.AppendFloat(text, v, 'g', -1, 64)
}

func parseFloat(text []byte) (float64, error) {
	if string(text) == "null" {
		return math.NaN(), nil
	}
	return strconv.ParseFloat(string(text), 64)
}
