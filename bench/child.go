package bench

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/cutest"
	"github.com/sqppen/sqppen/internal/cli"
	"github.com/sqppen/sqppen/internal/kkttest"
	"github.com/sqppen/sqppen/internal/rate"
	"github.com/sqppen/sqppen/internal/trace"
	"github.com/sqppen/sqppen/nlfile"
	"github.com/sqppen/sqppen/solver"
)

const harnessVersion = "sqppen-bench " + cli.Version

// A child's arguments are childFlag, a role, and then sqppen's own arguments,
// or a model and its parameters. It replies in files of its working folder,
// since a problem's code may print.
const (
	childFlag  = "-sqppen-bench-child"
	solveRole  = "solve"
	decodeRole = "decode"
	judgeRole  = "judge"
)

func isChild() bool { return len(os.Args) > 3 && os.Args[1] == childFlag }

// ServeChild does a child's work and exits, if [Run] started this process.
// Otherwise it returns at once.
func ServeChild() {
	if !isChild() {
		return
	}
	var err error
	switch role, args := os.Args[2], os.Args[3:]; role {
	case solveRole:
		os.Exit(cli.Main(args, os.Stdout, os.Stderr))
	case decodeRole:
		err = serveDecode(args[0], args[1:])
	case judgeRole:
		err = serveJudge(args[0], args[1:])
	default:
		err = fmt.Errorf("unknown role %q", role)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, printable(err.Error()))
		os.Exit(1)
	}
	os.Exit(0)
}

// load returns a problem that lives as long as the process.
func load(path string, params []string, secondOrder bool) (*solver.Problem, error) {
	if isSIF(path) {
		dir, err := cutest.Compile(context.Background(), path, params...)
		if err != nil {
			return nil, err
		}
		p, err := cutest.Open(dir)
		if err != nil {
			return nil, err
		}
		return &p.Problem, nil
	}
	model, err := nlfile.Open(path)
	if err != nil {
		return nil, err
	}
	if secondOrder {
		return model.Problem(1)
	}
	return model.FirstOrderProblem(1)
}

func serveDecode(path string, params []string) error {
	p, err := load(path, params, false)
	if err != nil {
		return err
	}
	return writeReply(sizesFile, sizes{len(p.X0), kkttest.Rows(p), p.Objective != nil})
}

// writeReply stores reply, which may be any value that JSON can hold.
func writeReply(name string, reply any) error {
	text, err := json.Marshal(reply)
	if err != nil {
		return err
	}
	return os.WriteFile(name, text, 0o666)
}

// finding is what the judging child learns of an answer.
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

// serveJudge replies with its finding before it starts on the diagnosis, so that a failure there loses no verdict.
func serveJudge(path string, params []string) error {
	read := readSol
	if isSIF(path) {
		read = readJSON
	}
	f, x, y, err := read()
	if err != nil {
		return err
	}
	traced, traceErr := os.Open(traceFile)
	p, err := load(path, params, traceErr == nil)
	if err != nil {
		return err
	}
	m := kkttest.Measure(p, x, y)
	f.Objective, f.Feasibility, f.Optimality = trace.Float(m.Objective), trace.Float(m.Feasibility), trace.Float(m.Optimality)
	if err := writeReply(findingFile, f); err != nil || traceErr != nil || f.verdict() != solved {
		return err
	}
	t, err := trace.Read(traced)
	if err != nil {
		return err
	}
	if !endsAt(t, x) {
		return errors.New("the traced run did not reach the point of the timed run, or outgrew its trace")
	}
	d, err := rate.Diagnose(context.Background(), p, t)
	if err != nil {
		return err
	}
	return writeReply(diagnosisFile, d)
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

func readSol() (f *finding, x, y []float64, err error) {
	sol, err := nlfile.OpenSolution(keptAnswer)
	if err != nil {
		return nil, nil, nil, err
	}
	return &finding{Code: sol.Code, Message: sol.Message}, sol.X, sol.Y, nil
}

// readJSON reads what sqppen -json printed, among anything that the problem's code did.
func readJSON() (f *finding, x, y []float64, err error) {
	text, err := os.ReadFile(keptAnswer)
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
