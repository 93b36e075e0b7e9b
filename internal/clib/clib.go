// Package clib is the child's side of libsqppen, the C library in cmd/libsqppen. It solves problems whose
// functions are evaluated by the host, the program that has loaded the library.
package clib

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/sqppen/sqppen/internal/ipopt"
	"github.com/sqppen/sqppen/internal/memory"
	"github.com/sqppen/sqppen/internal/solvelog"
	"github.com/sqppen/sqppen/solver"
)

// keptProblems is how many problems keep their analysis: enough for a host that takes a few models in turn.
const keptProblems = 8

// A server answers one host's requests, one at a time.
type server struct {
	host *connection
	// memory returns the shared memory, which the host may have enlarged.
	memory func() ([]byte, error)
	// recent holds the last results of the last problems, the latest first.
	recent []solved
}

type solved struct {
	problem uint64
	result  *solver.Result
}

// A failure is an error with the status that the host gets for it.
type failure struct {
	status ipopt.Status
	error
}

// serve returns when the host has gone.
func serve(socket io.ReadWriter, memory func() ([]byte, error)) error {
	s := server{host: newConnection(socket), memory: memory}
	s.host.send(message{kind: greeting, value: protocol})
	for {
		request := s.host.receive()
		if errors.Is(s.host.err, io.EOF) {
			return nil
		} else if s.host.err != nil {
			return s.host.err
		}
		answer, err := s.answer(request)
		if err != nil {
			answer = message{kind: failed, value: int32(statusOf(err)), text: solvelog.OneLine(err.Error())}
		}
		_ = os.Chdir("/") // an idle child must not hold a folder, and one that does is no worse off
		s.host.send(answer)
	}
}

func (s *server) answer(request message) (_ message, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error: %v; please report it with the model", cause)
		}
	}()
	defer memory.Recover(&err)
	if request.kind != check && request.kind != solve {
		return message{}, fmt.Errorf("a request of kind %d is out of turn", request.kind)
	}
	settings, err := readSettings(request.text, request.kind == solve)
	if err != nil {
		return message{}, failure{ipopt.InvalidOption, err}
	}
	if request.kind == check {
		return message{kind: finished}, nil
	}
	return s.solve(request, settings)
}

func statusOf(err error) ipopt.Status {
	if _, ranOut := errors.AsType[*memory.Error](err); ranOut {
		return ipopt.InsufficientMemory
	}
	if f, ok := errors.AsType[failure](err); ok {
		return f.status
	}
	return ipopt.InternalError
}

// Unwrap lets a lack of memory keep its own status.
func (f failure) Unwrap() error { return f.error }

// last returns a problem's last result, or nil.
func (s *server) last(problem uint64) *solver.Result {
	if i := slices.IndexFunc(s.recent, func(r solved) bool { return r.problem == problem }); i >= 0 {
		return s.recent[i].result
	}
	return nil
}

func (s *server) remember(problem uint64, result *solver.Result) {
	others := slices.DeleteFunc(s.recent, func(r solved) bool { return r.problem == problem })
	s.recent = slices.Insert(others[:min(len(others), keptProblems-1)], 0, solved{problem, result})
}
