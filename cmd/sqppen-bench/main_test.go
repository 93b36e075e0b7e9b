package main

import (
	"context"
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/bench"
)

func TestMain(m *testing.M) {
	bench.ServeChild()
	os.Exit(m.Run())
}

func command(args ...string) (string, error) {
	var out strings.Builder
	err := dispatch(context.Background(), args, &out, &out)
	return out.String(), err
}

func TestWriteRunReport(t *testing.T) {
	models, results := t.TempDir(), filepath.Join(t.TempDir(), "results")
	out, err := command("write", "-o", models, "-size", "31", "-name", "band|hs5|hs71")
	require.NoError(t, err)
	assert.Regexp(t, `band +\| 31 +\| 15 `, out)

	out, err = command("run", models, "-o", results, "-solver", "s=sqppen tol=1e-9", "-min-rows", "1", "-time", "30")
	require.NoError(t, err)
	assert.Contains(t, out, "2/2 s on hs71: solved")

	out, err = command("report", results)
	require.NoError(t, err)
	assert.Regexp(t, `s +\| 2 +\| 2 +\| 100.0%`, out)
	assert.FileExists(t, filepath.Join(results, "report.html"))

	out, err = command("report", results, "-max-vars", "10", "-objective", "yes", "-errors", "hs71", "-max-ratio", "10")
	require.NoError(t, err)
	assert.Regexp(t, `s +\| 1 +\| 1 +\| 100.0%`, out)
	assert.FileExists(t, filepath.Join(results, "errors-hs71.svg"))
}

func TestMistakes(t *testing.T) {
	for line, want := range map[string]string{
		"":                          "no command",
		"solve":                     "unknown command",
		"run":                       "give -o DIR",
		"write":                     "give -o DIR",
		"convert a.SIF":             "give -o DIR",
		"convert -o x":              "nothing to convert",
		"run -o x -fit-vars -1":     "must not be negative",
		"run -o x -sif-reader go":   "must be native or cutest",
		"report":                    "no folder",
		"report x -objective maybe": "must be yes or no",
		"report x -max-ratio 1":     "-max-ratio is 1",
		"report x -min-share 50":    "-min-share is 50",
		"run -o x -every -2":        "-every is -2",
		"run -o x -shard 3":         "write it as 2/8",
		"run -o x -shard 0/4":       "shard 0/4 does not exist",
		"run -o x -time soon":       "write it as 30",
		"run -o x -time 0":          "must be positive",
		"run -o x -memory 8":        "write it as 500M",
		"run -o x -name (":          "-name: error parsing",
		"run -o x -size 1":          "at least 4",
		"run -o x -- -missing.nl":   "-missing.nl",
		"run -o x main.go":          "is not a .nl",
	} {
		_, err := command(strings.Fields(line)...)
		assert.ErrorContains(t, err, want, line)
	}
	assert.NoDirExists(t, "x")
	out, err := command("run", "-h")
	assert.ErrorIs(t, err, flag.ErrHelp)
	assert.Contains(t, out, "-shard i/n")
}

func TestUnits(t *testing.T) {
	for text, want := range map[string]int64{"500M": 500 << 20, "1.5gb": 3 << 29, "2GiB": 2 << 30} {
		got, err := parseBytes(text)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
	for text, want := range map[string]time.Duration{"0.5": time.Second / 2, "5m": 5 * time.Minute} {
		got, err := parseTime(text)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
}
