package cli

import (
	"errors"
	"fmt"

	"github.com/sqppen/sqppen/internal/keyword"
	"github.com/sqppen/sqppen/internal/memory"
	"github.com/sqppen/sqppen/internal/version"
	"github.com/sqppen/sqppen/nlfile"
)

// memoryCode is the result code for a lack of memory. It is Ipopt's too.
const memoryCode = 553

// A shortage is a lack of memory, after any .sol file has been written.
type shortage struct {
	error
	// answered says that a client is waiting for that file, and discards it on a nonzero exit.
	answered bool
}

// answerShortage writes the .sol file that says that memory ran out, if err says so and one is wanted.
func (inv *invocation) answerShortage(s *keyword.Settings, err error) error {
	cause, ranOut := errors.AsType[*memory.Error](err)
	if !ranOut {
		return err
	}
	if cause.Use != memory.Model {
		err = fmt.Errorf("%w (hessian=lbfgs)", cause) // the advice ends with that model
	} else {
		err = cause
	}
	if inv.solution == "" {
		return shortage{err, false}
	}
	fileErr := nlfile.WriteFailure(inv.solution, inv.path, s.ObjNo, memoryCode, version.Banner+": "+err.Error())
	return shortage{errors.Join(err, fileErr), inv.ampl && fileErr == nil}
}
