//go:build !cgo

package sif

const haveCgo = false
