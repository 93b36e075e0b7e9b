package bench

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/sqppen/sqppen/internal/load"
	"github.com/sqppen/sqppen/internal/trace"
	"github.com/sqppen/sqppen/internal/verify/rate"
)

// The files of one attempt's folder. The model's name is neutral, so that no solver learns which problem it has.
const (
	modelFile     = "model.nl"
	solutionFile  = "model.sol"
	jsonFile      = "answer.json"
	keptAnswer    = "answer"
	traceFile     = "trace.jsonl"
	sizesFile     = "sizes.json"
	findingFile   = "finding.json"
	diagnosisFile = "diagnosis.json"
)

// The harness's own children have limits apart from the solvers': judging must
// not fail under a tight one, and the largest SIF problems take minutes to compile.
const (
	childTimeLimit   = 10 * time.Minute
	childMemoryLimit = 8 << 30
)

// attempt makes the row of one task, in its own folder.
type attempt struct {
	*sweep
	task
	dir string
	row *row
	log string
}

// run fills the row. It returns false for a SIF problem whose size turns out not to be selected.
func (a *attempt) run(ctx context.Context) (selected bool, err error) {
	p := a.problem
	if isSIF(p.path) {
		p.decode.Do(func() { err = a.decode(ctx) })
		if err != nil || p.fault == nil && !a.Select.admits(p.sizes) {
			return false, err
		}
	}
	fault := p.fault
	if fault == nil && !a.readsSIF() {
		if fault = a.writeModel(ctx); fault != nil && !errors.As(fault, new(inputError)) {
			return false, fault
		}
	}
	if fault != nil {
		a.row.verdict, a.row.message = badInput, shorten(fault.Error())
		return true, nil
	}
	a.row.vars, a.row.rows = float64(p.sizes.Vars), float64(p.sizes.Rows)
	a.row.hasObjective = string(rate.AnswerOf(p.sizes.HasObjective))
	err = a.solveAndJudge(ctx)
	if p.sizes.Warning != "" {
		a.row.message = strings.TrimSuffix("warning: "+shorten(p.sizes.Warning)+"; "+a.row.message, "; ")
	}
	return true, err
}

func (a *attempt) path(name string) string { return filepath.Join(a.dir, name) }

// readsSIF says that the solver is given the SIF file itself. Any other is given a .nl file.
func (a *attempt) readsSIF() bool { return isSIF(a.problem.path) && a.solver.isSqppen() }

// writeModel writes the .nl file. A child converts SIF, as a large problem may exhaust its memory.
func (a *attempt) writeModel(ctx context.Context) error {
	if !isSIF(a.problem.path) {
		return a.problem.writeNL(a.path(modelFile))
	}
	end, err := a.runChild(ctx, convertRole)
	switch {
	case err != nil || a.fileSize(modelFile) > 0:
		return err
	case end.exitCode == exitCannotWrite:
		return errors.New(end.lastWords())
	}
	return inputError{errors.New(end.lastWords())}
}

// decode notes a SIF problem's sizes. One that CUTEst reads is thus compiled into the cache, outside the timed solve.
func (a *attempt) decode(ctx context.Context) error {
	p := a.problem
	if p.fault != nil {
		return nil
	}
	end, err := a.runChild(ctx, decodeRole)
	if err != nil {
		p.fault = err
		return err
	}
	if !a.readReply(sizesFile, &p.sizes) {
		p.fault = errors.New(end.lastWords())
	}
	return nil
}

func (a *attempt) solveAndJudge(ctx context.Context) error {
	end, err := a.solve(ctx, a.TimeLimit)
	if err != nil {
		return err
	}
	r := a.row
	a.log, r.seconds = end.log, end.elapsed.Seconds()
	if end.peakMemory > 0 {
		r.peakMiB = float64(end.peakMemory) / (1 << 20)
	}
	if r.verdict = end.exceeded; r.verdict != "" {
		return nil
	}
	if !a.keepAnswer(&end) {
		r.verdict, r.message = noAnswer, end.lastWords()
		if end.crashed() {
			r.verdict = crash
		} else if refuses(end.log) {
			r.verdict = refused
		}
		return nil
	}
	// The timed run has no trace, whose cost would count against sqppen. Solves
	// are deterministic, so a second one shows the same iterates.
	if a.wantsRate(&end) {
		const traceSlowdown = 3
		if _, err := a.solve(ctx, traceSlowdown*min(a.TimeLimit, math.MaxInt64/traceSlowdown), "outlev=0", "trace="+traceFile); err != nil {
			return err
		}
	}
	return a.judge(ctx)
}

func (a *attempt) solve(ctx context.Context, timeLimit time.Duration, extra ...string) (ending, error) {
	run := process{guard: a.guard, dir: a.dir, timeLimit: timeLimit, memoryLimit: a.MemoryLimit}
	if a.readsSIF() {
		run.words, run.stdout = a.solver.words("-json"), jsonFile
		if a.SIFReader != "" {
			run.words = append(run.words, "-sif-reader", a.SIFReader)
		}
		for _, param := range a.problem.params {
			run.words = append(run.words, "-param", param)
		}
		run.words = append(run.words, a.problem.path)
	} else {
		run.words = a.solver.words(modelFile, "-AMPL")
	}
	run.words = append(append(run.words, a.solver.Command[1:]...), extra...)
	return runProcess(ctx, run)
}

// keepAnswer moves the solver's answer, if it gave one, out of the way of the traced run.
func (a *attempt) keepAnswer(end *ending) bool {
	if !a.readsSIF() {
		return os.Rename(a.path(solutionFile), a.path(keptAnswer)) == nil
	}
	return end.exitCode == 0 && a.fileSize(jsonFile) > 0 && os.Rename(a.path(jsonFile), a.path(keptAnswer)) == nil
}

var claimsSolved = regexp.MustCompile(`(?m)^sqppen \S+: (.*)`)

// wantsRate spares the traced run where the solver has itself said that it failed.
func (a *attempt) wantsRate(end *ending) bool {
	if !a.Rates || !a.solver.isSqppen() || a.problem.sizes.Vars+a.problem.sizes.Rows > trace.MaxVectorSize {
		return false
	}
	claims := claimsSolved.FindAllStringSubmatch(end.log, -1)
	if len(claims) == 0 {
		return true
	}
	last := claims[len(claims)-1][1]
	return strings.HasPrefix(last, "solved") || !strings.Contains(last, " iteration")
}

// examine has a child judge the answer, since a SIF problem's own code may crash
// or stop the process, and a large model may exhaust its memory. A small .nl
// model can do neither, and a child would cost more than its solve. It returns
// the cause of any reply that is missing.
func (a *attempt) examine(ctx context.Context) (cause string, err error) {
	const smallModel, smallTrace = 1 << 20, 8 << 20
	if a.readsSIF() || max(a.fileSize(modelFile), a.fileSize(keptAnswer)) > smallModel || a.fileSize(traceFile) > smallTrace {
		end, err := a.runChild(ctx, judgeRole)
		return end.lastWords(), err
	}
	defer func() {
		if fault := recover(); fault != nil {
			cause = shorten(fmt.Sprint("panic: ", fault))
		}
	}()
	limited, cancel := context.WithTimeout(ctx, childTimeLimit)
	defer cancel()
	if fault := examine(limited, a.dir, input{path: a.path(modelFile)}); fault != nil {
		cause = shorten(strings.ReplaceAll(fault.Error(), a.dir+string(filepath.Separator), ""))
	}
	return cause, ctx.Err()
}

// fileSize is 0 for a file that is not there.
func (a *attempt) fileSize(name string) int64 {
	info, err := os.Stat(a.path(name))
	if err != nil {
		return 0
	}
	return info.Size()
}

func (a *attempt) judge(ctx context.Context) error {
	cause, err := a.examine(ctx)
	if err != nil {
		return err
	}
	r := a.row
	var f finding
	if !a.readReply(findingFile, &f) {
		r.verdict, r.message = unreadable, cause
		return nil
	}
	r.code, r.objective, r.message = float64(f.Code), float64(f.Objective), shorten(f.Message)
	r.feasibility, r.optimality = orInfinite(f.Feasibility), orInfinite(f.Optimality)
	if r.verdict = f.verdict(); r.verdict == failed && refuses(f.Message) {
		r.verdict = refused
	}
	r.readCounts(a.log + "\n" + f.Message + "\n" + f.Counts)
	if d := new(rate.Diagnosis); a.readReply(diagnosisFile, d) {
		r.setDiagnosis(d)
	} else if a.fileSize(traceFile) > 0 && r.verdict == solved {
		r.message = shorten("no rate diagnosis: " + cause)
	}
	return nil
}

func (a *attempt) runChild(ctx context.Context, role string) (ending, error) {
	in := input{a.problem.path, load.Reader(a.SIFReader), a.problem.params}
	if role == judgeRole && !a.readsSIF() {
		in = input{path: modelFile}
	}
	words := append([]string{a.self, childFlag, role, in.path, string(in.reader)}, in.params...)
	return runProcess(ctx, process{
		guard: a.guard, dir: a.dir, words: words, timeLimit: max(childTimeLimit, a.TimeLimit), memoryLimit: max(childMemoryLimit, a.MemoryLimit),
	})
}

// readReply says whether a child left the file, and decodes it into the pointer reply.
func (a *attempt) readReply(name string, reply any) bool {
	text, err := os.ReadFile(a.path(name))
	return err == nil && json.Unmarshal(text, reply) == nil
}

// The forms in which AMPL solvers state their work, and Ipopt's own.
var (
	iterationCount     = regexp.MustCompile(`Number of Iterations\.*: *(\d+)|(\d+) iterations?\b`)
	nullStepCount      = regexp.MustCompile(`(\d+) null steps?\b`)
	evaluationCount    = regexp.MustCompile(`Number of objective function evaluations *= *(\d+)|(\d+) (?:function )?evaluations?\b`)
	factorisationCount = regexp.MustCompile(`(\d+) factori[sz]ations?\b`)
)

// readCounts takes the last statement of each count in text.
func (r *row) readCounts(text string) {
	const closingStatistics = 4096 // bytes; searching a whole log costs more than a small solve
	text = text[max(0, len(text)-closingStatistics):]
	last := func(pattern *regexp.Regexp) float64 {
		if found := pattern.FindAllStringSubmatch(text, -1); found != nil {
			if v, err := strconv.ParseFloat(strings.Join(found[len(found)-1][1:], ""), 64); err == nil {
				return v
			}
		}
		return math.NaN()
	}
	r.iterations, r.nullSteps = last(iterationCount), last(nullStepCount)
	r.evaluations, r.factorisations = last(evaluationCount), last(factorisationCount)
}

func describeCounts(iterations, nullSteps, evaluations, factorisations int) string {
	return fmt.Sprintf("%d iterations, %d null steps, %d evaluations, %d factorisations", iterations, nullSteps, evaluations, factorisations)
}
