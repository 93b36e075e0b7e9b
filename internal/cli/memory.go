package cli

import (
	"cmp"
	"errors"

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
	if s.WantSol&keyword.WantFile == 0 || inv.isSIF() {
		return shortage{cause, false}
	}
	path, stub, err := nlfile.Resolve(inv.file)
	if err == nil {
		err = nlfile.WriteFailure(cmp.Or(inv.solPath, stub+".sol"), path, s.ObjNo, memoryCode, version.Banner+": "+cause.Error())
	}
	return shortage{errors.Join(cause, err), inv.ampl && err == nil}
}
