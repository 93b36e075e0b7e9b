package sif

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/sqppen/sqppen/internal/sif/internal/card"
	"github.com/sqppen/sqppen/internal/sif/internal/sdif"
	"github.com/sqppen/sqppen/internal/sif/source"
)

// ErrNoFit says that every size of a problem has too many variables.
var ErrNoFit = errors.New("no size that the file offers is small enough")

// Fit returns params and the further settings that give the largest size that
// the file offers with at most most variables. Among equals it takes the
// default, or else the first in the file.
func Fit(ctx context.Context, path string, params []string, most int) ([]string, error) {
	file, err := source.Read(path)
	if err == nil {
		file, err = file.With(params)
	}
	if err != nil {
		return nil, err
	}
	sizes, err := file.Sizes(params)
	if err != nil {
		return nil, err
	}
	var best []string
	largest, failure := -1, ErrNoFit
	for k, size := range sizes {
		sized, err := file.With(size)
		if err != nil {
			return nil, err
		}
		n, err := sdif.CountVars(ctx, card.NewDeck(sized.Lines), most)
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if err == nil && n > largest {
			best, largest = size, n
		} else if err != nil && k == 0 && !errors.Is(err, sdif.ErrTooManyVars) {
			failure = fmt.Errorf("%s: %w", path, err)
		}
	}
	if largest < 0 {
		return nil, failure
	}
	return slices.Concat(params, best), nil
}
