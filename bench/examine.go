package bench

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/cli"
	"github.com/sqppen/sqppen/internal/trace"
	"github.com/sqppen/sqppen/internal/verify/kkttest"
	"github.com/sqppen/sqppen/internal/verify/rate"
	"github.com/sqppen/sqppen/nlfile"
)

// finding is what examine learns of an answer.
type finding struct {
	Code                               int
	Message, Counts                    string
	Objective, Feasibility, Optimality trace.Float
}

// orInfinite undoes JSON's loss of an infinite error.
func orInfinite(v trace.Float) float64 {
	if math.IsNaN(float64(v)) {
		return math.Inf(1)
	}
	return float64(v)
}

func (f *finding) verdict() verdict {
	return judge(f.Code, max(orInfinite(f.Feasibility), orInfinite(f.Optimality)))
}

// examine judges the answer in dir to the model in, and diagnoses its trace
// if there is one. It stores the finding first, so that a failure in the diagnosis loses no verdict.
func examine(ctx context.Context, dir string, in input) error {
	read := readSol
	if isSIF(in.path) {
		read = readJSON
	}
	f, x, y, err := read(filepath.Join(dir, keptAnswer))
	if err != nil {
		return err
	}
	traced, traceErr := os.Open(filepath.Join(dir, traceFile))
	if traceErr == nil {
		defer func() { _ = traced.Close() }() // only read
	}
	p, release, err := in.load(ctx, traceErr == nil)
	if err != nil {
		return err
	}
	defer release()
	m := kkttest.Judge(p, x, y)
	f.Objective, f.Feasibility, f.Optimality = trace.Float(m.Objective), trace.Float(m.Feasibility), trace.Float(m.Optimality)
	if err := writeReply(filepath.Join(dir, findingFile), f); err != nil || traceErr != nil || f.verdict() != solved {
		return err
	}
	t, err := trace.Read(traced)
	if err != nil {
		return err
	}
	if !endsAt(t, x) {
		return errors.New("the traced run did not reach the point of the timed run, or outgrew its trace")
	}
	d, err := rate.Diagnose(ctx, p, t)
	if err != nil {
		return err
	}
	roundToFourDigits(d.Errors, d.Ratios, d.Measures, d.Margins)
	return writeReply(filepath.Join(dir, diagnosisFile), d)
}

// roundToFourDigits halves the size of rates.jsonl and of the page, and loses nothing that means anything.
func roundToFourDigits(series ...[]float64) {
	for _, values := range series {
		for k, v := range values {
			values[k], _ = strconv.ParseFloat(strconv.FormatFloat(v, 'e', 3, 64), 64) // what was formatted parses
		}
	}
}

// endsAt cuts the trace after its last pass at x, the point that was judged, and says whether it has one.
func endsAt(t *trace.Trace, x []float64) bool {
	for k := len(t.Passes) - 1; k >= 0; k-- {
		if at := t.Passes[k].X; len(at) == len(x) && floats.EqualApprox(at, x, 1e-12) {
			t.Passes = t.Passes[:k+1]
			return true
		}
	}
	return false
}

func readSol(path string) (f *finding, x, y []float64, err error) {
	sol, err := nlfile.OpenSolution(path)
	if err != nil {
		return nil, nil, nil, err
	}
	return &finding{Code: sol.Code, Message: sol.Message}, sol.X, sol.Y, nil
}

// readJSON reads what sqppen -json printed, among anything that the problem's code did.
func readJSON(path string) (f *finding, x, y []float64, err error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, nil, nil, err
	}
	var r cli.Report
	start := max(0, bytes.LastIndex(text, []byte(`{"version":`)))
	if err := json.NewDecoder(bytes.NewReader(text[start:])).Decode(&r); err != nil {
		return nil, nil, nil, fmt.Errorf("the answer is not JSON: %w", err)
	}
	c := r.Counts
	f = &finding{Code: r.Code, Message: r.Status, Counts: describeCounts(c.Iterations, c.NullSteps, c.Evaluations, c.Factorizations)}
	if r.Message != "" {
		f.Message += ": " + r.Message
	}
	return f, r.X, r.Y, nil
}
