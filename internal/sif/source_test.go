package sif

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
)

const sample = `NAME          SAMPLE
*   from data classification
*   classification  SLR2-RN-V-8
*IE N                   10             $-PARAMETER  n = 2N
 IE N                   20             $-PARAMETER
*IE N                   1000          $-PARAMETER
*IE N                   10             $-PARAMETER
 IE NN                  10             $-PARAMETER
 RE ALPHA               0.5            $-PARAMETER
*RE ALPHA               1.0D+1         $-PARAMETER
 RE ALPHA               0.25
 RI N         N
 RE ALPHA               7.0
ENDATA
`

func writeTemp(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "SAMPLE.SIF")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o644))
	return path
}

// active lists the assignments of constants that the decoder would see.
func active(text []byte) string {
	var list []string
	for line := range strings.Lines(string(text)) {
		if f := strings.Fields(line); line[0] == ' ' && f[0][1] == 'E' {
			list = append(list, f[1]+"="+f[2])
		}
	}
	return strings.Join(list, " ")
}

func TestParameters(t *testing.T) {
	path := writeTemp(t, sample)
	for params, want := range map[string]string{
		"":               "N=20 NN=10 ALPHA=0.5 ALPHA=0.25 ALPHA=7.0",
		"N=1000":         "N=1000 NN=10 ALPHA=0.5 ALPHA=0.25 ALPHA=7.0",
		"N=1e3 ALPHA=10": "N=1000 NN=10 ALPHA=1.0D+1 ALPHA=7.0",
		"ALPHA=.5,N=10":  "N=10 N=10 NN=10 ALPHA=0.5 ALPHA=7.0",
	} {
		text, err := source(path, strings.Fields(params))
		require.NoError(t, err)
		assert.Equal(t, want, active(text), params)
	}
	for params, want := range map[string]string{
		"N=11":      "N=11 is not offered; the values of N are 10, 20, 1000",
		"N=$(true)": "is not offered",
		"M=10":      "no parameter M; it has N, NN, ALPHA",
		"N":         "NAME=VALUE",
		"N=":        "NAME=VALUE",
		"N=10,":     "NAME=VALUE",
		"N=10 N=20": "set twice",
	} {
		_, err := source(path, strings.Fields(params))
		assert.ErrorContains(t, err, want, params)
	}
	_, err := source(writeTemp(t, "NAME          PLAIN\nENDATA\n"), []string{"N=10"})
	assert.ErrorContains(t, err, "has no parameters")
}

func TestFilesAsEditorsSaveThem(t *testing.T) {
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(sample)
	require.NoError(t, err)
	for name, saved := range map[string]string{
		"plain": sample, "BOM": "\ufeff" + sample, "UTF-16": wide, "no last newline": strings.TrimSpace(sample),
		"CRLF": strings.ReplaceAll(sample, "\n", "\r\n"), "CR": strings.ReplaceAll(sample, "\n", "\r"),
	} {
		path := writeTemp(t, saved)
		text, err := source(path, nil)
		require.NoError(t, err, name)
		assert.Equal(t, sample, string(text), name)
		code, err := Classification(path)
		require.NoError(t, err, name)
		assert.Equal(t, "SLR2-RN-V-8", code, name)
	}
}

func TestNotSIF(t *testing.T) {
	for _, text := range []string{"", "g3 1 1 0\n", "\x00\x01\xff"} {
		path := writeTemp(t, text)
		_, err := source(path, nil)
		assert.ErrorContains(t, err, "not a SIF file")
		code, err := Classification(path)
		assert.NoError(t, err)
		assert.Empty(t, code)
	}
}

func TestFind(t *testing.T) {
	want := writeTemp(t, sample)
	t.Chdir(t.TempDir())
	t.Setenv("MASTSIF", "")
	_, err := Find("SAMPLE")
	assert.ErrorContains(t, err, "$MASTSIF is not set")

	t.Setenv("MASTSIF", filepath.Dir(want))
	for _, name := range []string{"SAMPLE", "SAMPLE.SIF", "sample", want} {
		got, err := Find(name)
		require.NoError(t, err)
		assert.True(t, strings.EqualFold(want, got), got)
	}
	_, err = Find("OTHER")
	assert.ErrorContains(t, err, filepath.Dir(want))

	require.NoError(t, os.WriteFile("SAMPLE.SIF", nil, 0o644))
	got, err := Find("SAMPLE")
	require.NoError(t, err)
	assert.Equal(t, "SAMPLE.SIF", got, "the working directory comes first")
}

func TestIntegerVariables(t *testing.T) {
	n, err := IntegerVariables(writeTemp(t, "3 1 0 0 0 0 0 0 0 0\n 2P1\n\nT\nG1\nX1 X2 X3\n\n\n 2 0 1\nP1 3 1\n"))
	require.NoError(t, err)
	assert.Equal(t, 2, n)
}

func TestEscapeC(t *testing.T) {
	assert.Equal(t, `/a b/\042\134\077\012\303\251$1`, escapeC("/a b/\"\\?\né$1"))
}
