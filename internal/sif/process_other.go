//go:build !unix

package sif

import "os/exec"

func killChildrenOnCancel(*exec.Cmd) {}
