package sif_test

import (
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/cutest"
	"github.com/sqppen/sqppen/internal/sif"
	"github.com/sqppen/sqppen/internal/sif/siftest"
	"github.com/sqppen/sqppen/solver"
)

// tidy has the objective (P − Q)² and the rows P + 2Q − 3 and Q. It starts at P = 5 and Q = 1.
const tidy = `NAME          TIDY
 IE 1                   1
 IE 2                   2
 RE THREE               3.0
VARIABLES
    P
    Q
GROUPS
 N  COST
 G  SUM       P         1.0            Q         2.0
 L  CAP       Q         1.0
CONSTANTS
 Z  RHS       SUM                      THREE
RANGES
BOUNDS
 UP BND       P         9.0
START POINT
 V  START     P         5.0            Q         1.0
ELEMENT TYPE
 EV GAP       A                        B
 IV GAP       U
ELEMENT USES
 T  E         GAP
 V  E         A                        P
 V  E         B                        Q
GROUP USES
 E  COST      E
ENDATA
ELEMENTS      TIDY
INDIVIDUALS
 T  GAP
 R  U         A         1.0            B         -1.0
 F                      U * U
 G  U                   2.0 * U
 H  U         U         2.0
ENDATA
`

// retyped is tidy with other text for one line, or with that text after it if the text starts with a line break.
func retyped(line int, text string) string {
	lines := strings.Split(tidy, "\n")
	if strings.HasPrefix(text, "\n") {
		text = lines[line-1] + text
	}
	lines[line-1] = text
	return strings.Join(lines, "\n")
}

// atStart returns the objective and then the rows.
func atStart(t *testing.T, p *solver.Problem) (values []float64) {
	t.Helper()
	jets, err := sample(p, p.X0)
	require.NoError(t, err)
	for _, j := range jets {
		values = append(values, j.value)
	}
	return values
}

// A slip is a file as people type it, with the values that SIFDecode gives it and the one warning that it earns.
type slip struct {
	line    int
	text    string
	values  []float64
	warning string
}

func slips() []slip {
	same := []float64{16, 4, 1}
	return []slip{
		{4, " RE THREE               3.0000000E-02", same, `line 4: "3.0000000E-02" is read as 3: its field ends in column 36, and "2" is cut`},
		{4, " RE THREE                        3000000", []float64{16, -293, 1}, `is read as 300: its field ends in column 36, and "0000"`},
		{4, " RE THREE              -3.0", same, `line 4: "-" in column 24 is not read`},
		{4, " RE THREE     3.0", []float64{16, 7, 1}, `line 4: "3.0" in column 15 is not read`},
		{4, "\n RE THREE 4.0", same, `line 5: "THREE 4.0" is read as one name`},
		{4, " RE THREE               1 3.0", []float64{16, -6, 1}, `line 4: "1 3.0" is read as one number, 13`},
		{4, "\n DO I         1                        2\n DO J         1                        2\n DI I         2\n RA THREE     THREE     1.0\n ND",
			[]float64{16, 0, 1}, "line 7: DI I does nothing, since it follows DO J"},
		{4, "\n AE A(1)X               1.0\n AE A(1)Y               2.0", same, `line 6: "A(1)X" and "A(1)Y" are one name`},
		{7, "\n    TEMPERATURE1", same, `line 8: there is no group "E1"`},
		{10, " G  SUM       P         1.0          Q           2.0", []float64{16, 2, 1}, `line 10: "Q           2.0" in column 38 is not read`},
		{10, " G  SUM       P         1.0            Q         2.0000000E+01", same, `is read as 2: its field ends in column 61`},
		{10, " G  SUM       P         1.0            Q", []float64{16, 2, 1}, `line 10: "Q" is dropped, since field 6 gives it no coefficient`},
		{10, " G  SUM       P         1.0000000000000002e-05", []float64{16, 2, 1}, `line 10: there is no variable "002e-05"`},
		{11, " L  CAP Q 1.0", []float64{16, 4, 0}, `line 11: "CAP Q 1.0" is read as one name`},
		{11, " XL CAP       Q(1)     -1.0", nil, `there is no variable "Q1" (see also line 11: "-" is not read`},
		{11, "\n L   CAP      P         1.0", []float64{16, 4, 1, 5}, `line 12: " CAP" is a new name`},
		{11, "\n G  CAP", same, `line 12: the group "CAP" keeps the kind L of its first card, and G is not read`},
		{11, "\n L  CAP       'SCALE'   2.0            P         1.0", []float64{16, 4, 0.5}, `line 12: "P         1.0" in column 40 is not read`},
		{11, "\n DE MIX       SUM       2.0\n DE MIX       CAP       3.0", []float64{16, 4, 1, 3}, "line 13: this D card replaces that of line 12"},
		{13, "\n    RHS CAP 2", same, "line 14: the card sets nothing"},
		{13, "\n    RHS2      CAP       2.0", same, `line 14: the cards with "RHS2" in field 2 are not read`},
		{16, "\n LO BOUND     P         1.0", same, `line 17: the cards with "BOUND" in field 2 are not read`},
		{16, " UP BND       P         9.0            Q         8.0", same, `line 16: "Q         8.0" in column 40 is not read`},
		{16, " UP BND       'DEFAULT' 9.0\n MI BND       'DEFAULT'", same, "line 17: MI on 'DEFAULT' leaves the upper bounds at 0"},
		{16, "\n LO BND       'DEFAULT' 1.0", nil, "line 17: 'DEFAULT' must come before"},
		{18, "\n V  START     'DEFAULT' 1.0", nil, "line 19: 'DEFAULT' must come before"},
		{25, " V  E         B                         Q", []float64{25, 4, 1}, `line 25: " Q" is a new name`},
		{28, "\nBOUNDS\n FR BND       Q", same, "line 29: the section BOUNDS is not read"},
		{32, "\n R  U         A         2.0", []float64{81, 4, 1}, "line 33: the coefficient 2 of A in U replaces 1"},
		{33, " F                     -U * U", same, `line 33: "-" in column 24 is not read`},
		{33, " F                      U * U" + strings.Repeat(" ", 36) + "+ 7.0", same, `line 33: "+ 7.0" in column 66 is not read`},
		{33, "\n F+           + 7.0", same, `line 34: "+ 7.0" in column 15 is not read`},

		// Nothing that matters is lost in these.
		{4, " RE THREE               3.00000000000001   $ a comment", same, ""},
		{4, " RE THREE              +3.0 D+0", same, ""},
		{13, "\n    RHS       'DEFAULT' 1.0", []float64{15, 4, 0}, ""},
		{13, " Z VECTOR     SUM                      THREE", same, ""},
		{14, "\n    RNG       CAP       2.0\n    RNG       'DEFAULT' 7.0", same, ""},
		{18, "\n V  OTHER     P         1.0 2345", same, ""},
		{27, "\n E  CAP", same, ""},
		{33, " F  GAP                 U * U ! a comment that runs on and on, past the last column", same, ""},
	}
}

func TestSlipsAreNamed(t *testing.T) {
	for _, s := range slips() {
		m, err := sif.Open(t.Context(), write(t, retyped(s.line, s.text)), nil)
		if s.values == nil {
			assert.ErrorContains(t, err, s.warning)
			continue
		}
		require.NoError(t, err, s.text)
		if s.warning == "" {
			assert.Empty(t, m.Warnings, s.text)
		} else if assert.Len(t, m.Warnings, 1, s.text) {
			assert.Contains(t, m.Warnings[0], s.warning)
		}
		_, p := mustRead(t, write(t, retyped(s.line, s.text)))
		assert.Equal(t, s.values, atStart(t, p), s.text)
	}
}

func TestSlipsReadAsInCUTEst(t *testing.T) {
	siftest.Real(t)
	t.Setenv("SQPPEN_CACHE", t.TempDir())
	for k, s := range slips() {
		t.Run(fmt.Sprint(k), func(t *testing.T) {
			path := write(t, retyped(s.line, s.text))
			dir, err := cutest.Compile(t.Context(), path)
			if s.values == nil {
				assert.Error(t, err, s.text)
				return
			} else if err != nil {
				t.Skipf("CUTEst refuses %q: %v", s.text, err)
			}
			want, err := cutest.Open(dir)
			require.NoError(t, err)
			defer func() { assert.NoError(t, want.Close()) }()
			_, got := mustRead(t, path)
			compareProblems(t, &want.Problem, got)
		})
	}
}

// misaligned returns a line with each gap, and with all of them, made narrower or wider.
func misaligned(line string) []string {
	gaps := regexp.MustCompile(` +`)
	all := []string{gaps.ReplaceAllString(line, " ")}
	for _, gap := range gaps.FindAllStringIndex(line, -1) {
		for shift := max(-12, gap[0]-gap[1]+1); shift <= 12; shift++ {
			all = append(all, line[:gap[0]]+strings.Repeat(" ", gap[1]-gap[0]+shift)+line[gap[1]:])
		}
	}
	return all
}

func TestNoMisalignmentChangesTheProblemInSilence(t *testing.T) {
	path := write(t, tidy)
	describe := func(p *solver.Problem) string {
		return fmt.Sprint(p.X0, p.Lower, p.Upper, p.RowLower, p.RowUpper, atStart(t, p))
	}
	_, want := mustRead(t, path)
	for k, line := range strings.Split(tidy, "\n") {
		for _, text := range misaligned(line) {
			require.NoError(t, os.WriteFile(path, []byte(retyped(k+1, text)), 0o666))
			if m, err := sif.Open(t.Context(), path, nil); err == nil && len(m.Warnings) == 0 {
				_, got := mustRead(t, path)
				assert.Equal(t, describe(want), describe(got), text)
			}
		}
	}
}

func TestALateDefaultLeavesARange(t *testing.T) {
	_, p := mustRead(t, write(t, retyped(14, "\n    RNG       CAP       2.0\n    RNG       'DEFAULT' 7.0")))
	assert.Equal(t, [][]float64{{0, -2}, {7, 0}}, [][]float64{p.RowLower, p.RowUpper})
}

func TestFreeFormatCutsNothing(t *testing.T) {
	m, p := mustRead(t, write(t, free("VARIABLES;_TEMPERATURE1;_TEMPERATURE2", "START POINT;V S TEMPERATURE2 2.4999999999999998e-05")))
	assert.Equal(t, []string{"TEMPERATURE1", "TEMPERATURE2"}, p.VarNames)
	assert.Equal(t, []float64{0, 2.4999999999999998e-05}, p.X0)
	assert.Empty(t, m.Warnings)

	_, p = mustRead(t, write(t, function("F__ V"+strings.Repeat(" + V", 999))))
	assert.Equal(t, []float64{2000}, atStart(t, p))
	_, err := sif.Open(t.Context(), write(t, function("F__ "+strings.Repeat("(", 200_000))), nil)
	assert.ErrorContains(t, err, "longer than the limit")

	for cards, want := range map[string]string{
		"RE A 2.5;VARIABLES;_X":                 `"2.5" is not read, since this card does not use field 3`,
		"VARIABLES;_X;GROUPS;E G X 1 X 2 X 3.5": `"X 3.5" is not read, since a card has six fields`,
		"VARIABLES;_FLOW_1":                     `"1" is not read, since this card does not use field 4`,
	} {
		m, _ := mustRead(t, write(t, free(cards)))
		assert.Contains(t, strings.Join(m.Warnings, "\n"), want)
	}
}

func TestParametersInFreeFormat(t *testing.T) {
	path := write(t, free("RE A_1 $-PARAMETER", "*RE A _ 2 $-PARAMETER", "RE B_3", "VARIABLES;_X;_Y;START POINT;Z S X_A;Z S Y_B"))
	for params, want := range map[string][]float64{"A=1": {1, 3}, "A=2": {2, 3}, "A:=4,B:=3.141592653589793": {4, math.Pi}} {
		_, p := mustRead(t, path, params)
		assert.Equal(t, want, p.X0, params)
	}
}

func TestColumnsOfUTF8(t *testing.T) {
	for name, text := range map[string]string{
		"as an editor shows them": strings.NewReplacer("SUM", "Σé∑", "Q", "θ").Replace(tidy),
		"as SIFDecode counts":     strings.ReplaceAll(tidy, "SUM ", "SéM"),
		"pasted from a page":      strings.ReplaceAll(tidy, "   ", " \u00a0 "),
	} {
		m, p := mustRead(t, write(t, text))
		assert.Empty(t, m.Warnings, name)
		assert.Equal(t, []float64{16, 4, 1}, atStart(t, p), name)
	}
}

func TestWrittenDerivativesMatterOnlyToCUTEst(t *testing.T) {
	path := write(t, retyped(34, " G  U                  -2.0 * U"))
	m, _ := mustRead(t, path)
	assert.Empty(t, m.Warnings)
	assert.Contains(t, strings.Join(sif.Warnings(t.Context(), path, nil), ""), `line 34: "-" in column 24 is not read`)
}

func TestWarningsAreFew(t *testing.T) {
	m, _ := mustRead(t, write(t, retyped(4, strings.Repeat("\n RE R                  -1.0", 25))))
	require.Len(t, m.Warnings, 11)
	assert.Contains(t, m.Warnings[10], "typed: 15")
}

// Of S2MPJ's files, these lose a number or join two parameters, in CUTEst too.
func TestCollectionEarnsFewWarnings(t *testing.T) {
	flawed := []string{"BLOWEYA", "BLOWEYB", "BLOWEYC", "HS99EXP", "LUKSAN22", "LUKSAN22LS", "TAX1C"}
	for _, file := range testFiles(t) {
		if !slices.Contains(flawed, strings.TrimSuffix(filepath.Base(file), ".SIF")) {
			assert.Empty(t, sif.Warnings(t.Context(), file, nil))
		}
	}
}

// expiring ends after a number of looks, and counts them.
type expiring struct {
	context.Context
	looks, most int
}

func (c *expiring) Err() error {
	if c.looks++; c.looks > c.most {
		return context.DeadlineExceeded
	}
	return nil
}

func TestReadingSeesItsContextThroughout(t *testing.T) {
	const n = 1000
	params := []string{fmt.Sprint("N:=", n)}
	whole := &expiring{Context: t.Context(), most: math.MaxInt}
	_, err := sif.Open(whole, medleyFile, params)
	require.NoError(t, err)
	require.Greater(t, whole.looks, 3*n, "each pass of each loop looks")
	for most := 0; most < whole.looks; most += whole.looks / 20 {
		_, err := sif.Open(&expiring{Context: t.Context(), most: most}, medleyFile, params)
		assert.ErrorIs(t, err, context.DeadlineExceeded)
	}
	_, err = sif.Fit(&expiring{Context: t.Context(), most: 100}, medleyFile, nil, 2000)
	assert.ErrorIs(t, err, context.DeadlineExceeded)
}
