//go:build !cgo || !unix

package cutest

import "github.com/sqppen/sqppen/internal/sif"

func open(string) (*Problem, error) { return nil, sif.Supported() }
