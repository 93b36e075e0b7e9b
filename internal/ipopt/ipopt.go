// Package ipopt holds what programs written for Ipopt expect of a solver: its
// name and its words and numbers for an outcome. Package keyword has its options,
// and package solvelog the layout of its log.
package ipopt

import (
	"path/filepath"
	"strings"

	"github.com/sqppen/sqppen/internal/keyword"
	"github.com/sqppen/sqppen/nlfile"
	"github.com/sqppen/sqppen/solver"
)

const (
	// Release is the one whose keywords are taken.
	Release = "3.14.0"
	// Variable holds the options of Ipopt's command.
	Variable = "ipopt_options"
	// acceptableCode is Ipopt's result code for a solve that met only the acceptable tolerances.
	acceptableCode = 1
)

// IsName says whether a program's path has the name of Ipopt or of sIpopt.
func IsName(program string) bool {
	name := strings.TrimSuffix(strings.ToLower(filepath.Base(program)), ".exe")
	return name == "ipopt" || name == "ipopt_sens"
}

// ResultCode is [nlfile.ResultCode], or Ipopt's code for an acceptable solve.
func ResultCode(s *keyword.Settings, r *solver.Result) int {
	if s.Acceptable(r) {
		return acceptableCode
	}
	return nlfile.ResultCode(r)
}
