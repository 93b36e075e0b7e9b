package bench

import (
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
)

func savedForms(t *testing.T, text string) map[string]string {
	t.Helper()
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(text, ",", "\t"))
	require.NoError(t, err)
	semicolons := strings.ReplaceAll(text, ",", ";")
	return map[string]string{
		"no last newline": strings.TrimSuffix(text, "\n"),
		"CR":              strings.ReplaceAll(text, "\n", "\r"),
		"CRLF and a BOM":  "\uFEFF" + strings.ReplaceAll(text, "\n", "\r\n"),
		"semicolons":      semicolons,
		"decimal commas":  "sep=;\n" + regexp.MustCompile(`(\d)\.(\d)`).ReplaceAllString(semicolons, "$1,$2"),
		"UTF-16 and tabs": wide,
		"empty rows":      text + "\n,,,,\n",
		"another column":  "remark," + strings.ReplaceAll(strings.TrimSuffix(text, "\n"), "\n", "\nmine,"),
	}
}

func records(t *testing.T, dir string) (all [][]string) {
	t.Helper()
	s, err := readSheet(dir)
	require.NoError(t, err)
	assert.Empty(t, s.cut)
	for _, r := range s.rows {
		all = append(all, r.record())
	}
	return all
}

func TestResultsAsPeopleSaveThem(t *testing.T) {
	c := config(t, "hs[3-5]", mock("m", "quit"))
	c.Jobs = 1
	mustRun(t, c)
	text := readText(t, c.Dir, resultsFile)
	want := records(t, c.Dir)[:2]
	unfinished := text[:strings.LastIndex(text, "m,hs5")]
	for form, saved := range savedForms(t, unfinished) {
		writeText(t, saved, c.Dir, resultsFile)
		assert.Equal(t, want, records(t, c.Dir), form)

		assert.Len(t, mustRun(t, c), 3, form)
		assert.Equal(t, want, records(t, c.Dir)[:2], "%s: resuming keeps the rows", form)
		assert.Equal(t, strings.Count(saved, "mine"), strings.Count(readText(t, c.Dir, resultsFile), "mine"))
	}
}

func TestRowsThatAreNotUsedAreNamed(t *testing.T) {
	dir := storeNamed(t, "s", []string{"a", "007"}, 1, 2)
	text := readText(t, dir, resultsFile)
	for saved, want := range map[string]string{
		text[:len(text)-8]:                       `line 3, is cut short and is left out: "s,007,solved`,
		text[:len(text)-1] + `"half a message`:   "line 3, is cut short",
		strings.Replace(text, "007", "7", 1):     `is not in its run.json: 1. The first is "s" on "7"`,
		strings.Replace(text, "seconds", "s", 1): "has lost the columns seconds",
		text[:strings.Index(text, "s,007")]:      "no row for them: 1",
	} {
		writeText(t, saved, dir, resultsFile)
		r, err := loadResults([]string{dir}, "", nil)
		require.NoError(t, err)
		assert.Contains(t, strings.Join(r.notes(), "\n"), want)
	}
	for saved, want := range map[string]string{
		strings.ReplaceAll(text, ",", "|"):               "between commas, semicolons or tabs",
		strings.Replace(text, "s,a,", "s,a,\ns,", 1):     "line 2: the row has 3 cells, and the header 22",
		strings.Replace(text, ",10,0,", ",1.024,0,", 1):  "separator of thousands",
		strings.Replace(text, ",10,0,", ",#VALUE,0,", 1): `line 2: variables is "#VALUE"`,
	} {
		writeText(t, saved, dir, resultsFile)
		_, err := loadResults([]string{dir}, "", nil)
		assert.ErrorContains(t, err, want)
	}
}

func TestTheLastDiagnosisNeedsNoNewline(t *testing.T) {
	dir, line := t.TempDir(), `{"solver":"s","problem":"a","class":"linear"}`
	writeText(t, line, dir, ratesFile)
	rates, err := readRates(dir)
	require.NoError(t, err)
	assert.Len(t, rates.diagnoses, 1)

	writeText(t, line+"\n"+line[:20], dir, ratesFile)
	rates, err = readRates(dir)
	require.NoError(t, err)
	assert.Contains(t, rates.cut, "line 2, is cut short")
	assert.Equal(t, line+"\n", rates.text)
}
