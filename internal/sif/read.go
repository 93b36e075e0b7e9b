package sif

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/sqppen/sqppen/internal/sif/internal/card"
	"github.com/sqppen/sqppen/internal/sif/internal/fortran"
	"github.com/sqppen/sqppen/internal/sif/internal/sdif"
	"github.com/sqppen/sqppen/internal/sif/source"
)

// ErrNeedsFortran says that a file's functions call Fortran of its own, so that only CUTEst can evaluate them.
var ErrNeedsFortran = fortran.ErrForeign

// Open reads the file at path, with the settings of [source.File.With]. If ctx ends first, the error wraps ctx's.
func Open(ctx context.Context, path string, params []string) (*Model, error) {
	file, err := source.Read(path)
	if err == nil {
		file, err = file.With(params)
	}
	if err != nil {
		return nil, err
	}
	m, err := read(ctx, file.Lines)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	m.Warnings = within(path, m.Warnings)
	return m, nil
}

// Warnings are for CUTEst's reader: those of [Open], as far as it can read the file, and those on the written derivatives.
func Warnings(ctx context.Context, path string, params []string) []string {
	file, err := source.Read(path)
	if err == nil {
		file, err = file.With(params)
	}
	if err != nil {
		return nil
	}
	deck := card.NewDeck(file.Lines)
	if data, err := sdif.Read(ctx, deck); err == nil {
		_, _ = readLibrary(ctx, deck, data, derivativesToo) // the other reader judges what is a fault
	}
	return within(path, deck.Warnings())
}

func within(path string, warnings []string) []string {
	for k, w := range warnings {
		warnings[k] = filepath.Base(path) + ": " + w
	}
	return warnings
}

func read(ctx context.Context, lines []string) (*Model, error) {
	deck := card.NewDeck(lines)
	m, err := readDeck(ctx, deck)
	warnings := deck.Warnings()
	switch {
	case err == nil:
		m.Warnings = warnings
	case len(warnings) > 0 && ctx.Err() == nil && !errors.Is(err, ErrNeedsFortran): // lost text is often the cause
		err = fmt.Errorf("%w (see also %s)", err, warnings[0])
	}
	return m, err
}

func readDeck(ctx context.Context, deck *card.Deck) (*Model, error) {
	data, err := sdif.Read(ctx, deck)
	if err != nil {
		return nil, err
	}
	lib, err := readLibrary(ctx, deck, data, functionsOnly)
	if err != nil {
		return nil, err
	}
	c, err := newCompiler(data, lib)
	if err != nil {
		return nil, err
	}
	return c.compile(ctx)
}
