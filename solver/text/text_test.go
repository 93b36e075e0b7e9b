package text_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/solver"
	"github.com/sqppen/sqppen/solver/text"
)

func bowl() *solver.Problem {
	return &solver.Problem{X0: []float64{3}, Objective: func(x []float64) (float64, error) { return (x[0]-1)*(x[0]-1) + 2, nil }}
}

func Example() {
	opts, err := text.ParseOptions("tol=1e-6 max_time=60")
	if err != nil {
		log.Fatal(err)
	}
	table := text.NewLog(os.Stderr)
	opts.Callback = table.Iteration
	r, err := solver.Solve(context.Background(), bowl(), opts)
	if err != nil {
		log.Fatal(err)
	}
	if err := table.Summary(r); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v at %.3f\n", r.Status, r.X)
	// Output: solved at [1.000]
}

func TestParseOptions(t *testing.T) {
	want := solver.DefaultOptions()
	want.Tol, want.Hessian, want.MaxTime, want.MaxIter = 1e-6, solver.LBFGS, 2*time.Second, 7
	got, err := text.ParseOptions("TOL 1d-6 hessian_approximation=limited-memory\nmax_cpu_time = 2 maxit=7")
	require.NoError(t, err)
	assert.Equal(t, want, got)

	for assignments, cause := range map[string]string{
		"tol=-1": "tol is -1", "max_itr=1": "did you mean max_iter?", "multistart=4 tol=1 mu_init=1": "no field for multistart, mu_init",
		"nlp_scaling_method=none": "no field for nlp_scaling_method", "objno=0": "no field for objno", "tol=?": "no field for tol=?",
	} {
		_, err := text.ParseOptions(assignments)
		assert.ErrorContains(t, err, cause, assignments)
	}
}

func TestLogOfTwoSolves(t *testing.T) {
	var out strings.Builder
	table, opts := text.NewLog(&out), solver.DefaultOptions()
	opts.Callback = table.Iteration
	for range 2 {
		out.Reset()
		r, err := solver.Solve(t.Context(), bowl(), opts)
		require.NoError(t, err)
		require.NoError(t, table.Summary(r))
		assert.Regexp(t, `^\niter +objective .*\n +0 +6\.0+e\+00 `, out.String())
		assert.Len(t, regexp.MustCompile(`(?m)^ *\d`).FindAllString(out.String(), -1), r.Counts.Iterations+1)
		assert.Contains(t, out.String(), ": solved; objective 2;")
	}
}

func TestSummaryReportsAFailureToWrite(t *testing.T) {
	r, w := io.Pipe()
	require.NoError(t, r.Close())
	assert.ErrorIs(t, text.NewLog(w).Summary(new(solver.Result)), io.ErrClosedPipe)
}
