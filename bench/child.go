package bench

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"

	"github.com/sqppen/sqppen/internal/cli"
	"github.com/sqppen/sqppen/internal/load"
	"github.com/sqppen/sqppen/internal/verify/kkttest"
	"github.com/sqppen/sqppen/internal/version"
	"github.com/sqppen/sqppen/nlfile"
	"github.com/sqppen/sqppen/solver"
)

const harnessVersion = "sqppen-bench " + version.Number

// A child's arguments are childFlag, a role, and then sqppen's own arguments,
// the fields of an input, or the processes to kill. It replies in files of its working folder,
// since a problem's code may print.
const (
	childFlag   = "-sqppen-bench-child"
	solveRole   = "solve"
	decodeRole  = "decode"
	convertRole = "convert"
	killRole    = "kill"
	judgeRole   = "judge"
)

// exitCannotWrite is the status of a child whose model is sound, but which could not store its copy.
const exitCannotWrite = 4

// input is a model's file. A SIF file has a reader and parameters too.
type input struct {
	path   string
	reader load.Reader
	params []string
}

func isChild() bool { return len(os.Args) > 3 && os.Args[1] == childFlag }

// ServeChild does a child's work and exits, if [Run] started this process.
// Otherwise it returns at once.
func ServeChild() {
	if !isChild() {
		return
	}
	role, args := os.Args[2], os.Args[3:]
	if role == solveRole {
		os.Exit(cli.Main(args, os.Stdout, os.Stderr))
	}
	if role == killRole {
		serveKill(args)
		os.Exit(0)
	}
	err := serve(role, args)
	if err == nil {
		os.Exit(0)
	}
	fmt.Fprintln(os.Stderr, printable(err.Error()))
	if role == convertRole && !errors.As(err, new(inputError)) {
		os.Exit(exitCannotWrite)
	}
	os.Exit(1)
}

func serve(role string, args []string) error {
	if len(args) < 2 {
		return errors.New("a child needs a model and a reader")
	}
	switch in := (input{args[0], load.Reader(args[1]), args[2:]}); role {
	case decodeRole:
		return serveDecode(in)
	case convertRole:
		m, err := openToConvert(context.Background(), in.path, in.params)
		if err != nil {
			return err
		}
		return writeConverted(modelFile, m)
	case judgeRole:
		return examine(context.Background(), ".", in)
	}
	return fmt.Errorf("unknown role %q", role)
}

// load returns the problem, and what releases it.
func (in input) load(ctx context.Context, secondOrder bool) (p *solver.Problem, release func(), err error) {
	if isSIF(in.path) {
		loaded, err := in.reader.Load(ctx, in.path, in.params, load.Needs{Hessian: secondOrder})
		if err != nil {
			return nil, nil, err
		}
		return loaded.Problem, loaded.Close, nil
	}
	nl, err := nlfile.OpenContext(ctx, in.path)
	if err != nil {
		return nil, nil, err
	}
	model, err := load.Link(nl, nil)
	if err != nil {
		return nil, nil, err
	}
	if release = model.Close; release == nil {
		release = func() {}
	}
	build := model.FirstOrderProblem
	if secondOrder {
		build = model.Problem
	}
	if p, err = build(1); err != nil {
		release()
	}
	return p, release, err
}

func serveDecode(in input) error {
	p, err := in.reader.Load(context.Background(), in.path, in.params, load.Needs{})
	if err != nil {
		return err
	}
	z := sizes{Vars: len(p.X0), Rows: kkttest.Rows(p.Problem), HasObjective: p.Objective != nil}
	if len(p.Warnings) > 0 {
		z.Warning = p.Warnings[0]
	}
	return writeReply(sizesFile, z)
}

// writeReply stores reply, which may be any value that JSON can hold.
func writeReply(name string, reply any) error {
	text, err := json.Marshal(reply)
	if err != nil {
		return err
	}
	return os.WriteFile(name, text, 0o666)
}
