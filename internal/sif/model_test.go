package sif_test

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"

	"github.com/sqppen/sqppen/internal/sif"
	"github.com/sqppen/sqppen/nlfile"
	"github.com/sqppen/sqppen/solver"
)

const medleyFile = "testdata/MEDLEY.SIF"

// medley is MEDLEY.SIF: its objective, and then its rows.
func medley(v []float64) []float64 {
	x, y := v[:len(v)-1], v[len(v)-1]
	wave := func(i int) float64 { return float64(i) / 2 * math.Sin(x[i]-2*x[i-1]) }
	kink := y * y / 2
	if y > 0 {
		kink = y * math.Log(y)
	}
	f, chain := math.Pow(2*y-x[0]+wave(1)/2-1, 4)/4+1.5*x[0]*x[0]+x[0]*y/2, -1.0
	for i := range x {
		if f += float64(i+1) / 2 * x[i]; i > 0 {
			chain += wave(i)
		}
	}
	return []float64{f, 3*x[0] + y - 1, (x[1] + kink - wave(1) - 1) / 0.5, 2*(3*x[0]+y) - x[1] - 0.5, chain}
}

func write(t testing.TB, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "p.sif")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o666))
	return path
}

func medleyText(t testing.TB) string {
	t.Helper()
	text, err := os.ReadFile(medleyFile)
	require.NoError(t, err)
	return string(text)
}

func mustRead(t testing.TB, path string, params ...string) (*sif.Model, *solver.Problem) {
	t.Helper()
	m, err := sif.Open(t.Context(), path, params)
	require.NoError(t, err)
	p, err := m.Problem(true)
	require.NoError(t, err)
	return m, p
}

func TestConstants(t *testing.T) {
	_, p := mustRead(t, medleyFile)
	inf := math.Inf(1)
	assert.Equal(t, []string{"X1", "X2", "X3", "Y"}, p.VarNames)
	assert.Equal(t, []string{"LOW", "HIGH", "MIX", "CHAIN"}, p.RowNames)
	assert.Equal(t, []float64{0.5, 0.5, 0.5, -0.25}, p.X0)
	assert.Equal(t, []float64{-2, 0, 0, 0}, p.Y0)
	assert.Equal(t, [][]float64{{-1, -inf, -inf, -inf}, {inf, inf, 2, inf}}, [][]float64{p.Lower, p.Upper})
	assert.Equal(t, [][]float64{{0, -3, 0, 0}, {7, 0, 0, 0}}, [][]float64{p.RowLower, p.RowUpper})
	assert.Equal(t, []bool{true, false, true, false}, p.LinearRows)
}

func TestValuesAndDerivatives(t *testing.T) {
	_, p := mustRead(t, medleyFile, "N:=4")
	y := []float64{0.3, -0.7, 1.1, 2}
	for _, x := range [][]float64{{0.1, 0.7, -0.4, 1.3, -0.6}, {0.9, -0.2, 0.5, 0.3, 0.8}} {
		jets, err := sample(p, x)
		require.NoError(t, err)
		for i, want := range medley(x) {
			assert.InDelta(t, want, jets[i].value, 1e-13, "function %d", i)
			gradient := fd.Gradient(nil, func(x []float64) float64 { return medley(x)[i] }, x, &fd.Settings{Formula: fd.Central})
			for j, d := range gradient {
				assert.InDelta(t, d, jets[i].gradient[j], 1e-7, "function %d, variable %d", i, j)
			}
		}
		got, want, values := mat.NewSymDense(len(x), nil), mat.NewSymDense(len(x), nil), make([]float64, len(p.HessianPattern.Rows))
		require.NoError(t, p.Hessian(values, x, 0.5, y))
		for k, v := range values {
			got.SetSym(p.HessianPattern.Rows[k], p.HessianPattern.Cols[k], v)
		}
		fd.Hessian(want, func(x []float64) float64 {
			return mat.Dot(mat.NewVecDense(5, medley(x)), mat.NewVecDense(5, append([]float64{0.5}, y...)))
		}, x, &fd.Settings{Formula: fd.Central, Step: 1e-4})
		assert.True(t, mat.EqualApprox(want, got, 1e-5), "%v\n%v", mat.Formatted(want), mat.Formatted(got))
	}
}

// free lays out cards that are written in free format, one to an argument or joined by semicolons.
func free(cards ...string) string {
	return "NAME          TEST\nFREE FORMAT\n" + strings.Join(cards, "\n") + "\nENDATA\n"
}

// function is a problem whose objective is one element of V, which is 2 at the start.
func function(cards ...string) string {
	return free("VARIABLES;_X;GROUPS;N OBJ;BOUNDS;FR B X;START POINT;V S X 2",
		"ELEMENT TYPE;EV T V;ELEMENT USES;T E T;V E V_X;GROUP USES;E OBJ E") +
		"ELEMENTS      TEST\nFREE FORMAT\nTEMPORARIES;R R;R S;I I;L L;F OWN;INDIVIDUALS;T T\n" + strings.Join(cards, "\n") + "\nENDATA\n"
}

func TestFortran(t *testing.T) {
	for cards, want := range map[string]float64{
		"F__ 7 / 2 * V": 6, "F__ -7 / 2 * V": -6, "F__ V * 7 / 2": 7, "F__ 2 ** (-1) + V ** (-1)": 0.5,
		"F__ -V ** 2": -4, "F__ V ** 3 ** 2": 512, "F__ V ** -1 * 3": 1.5, "F__ (-V) ** 3": -8, "F__ V - -V": 4,
		"F__ 0.1 * V": 2 * float64(float32(0.1)), "F__ 0.1D0 * V": 0.2, "F__ 1.0 / 3 * V": 2 * float64(float32(1.0/3)),
		"F__ 1.E1 + .5e0 + 1d1 + 1 0": 30.5, "F__ SQRT(2.0)": float64(float32(math.Sqrt2)), "F__ dsqrt(v)": math.Sqrt2,
		"F__ SIGN(V, -1D0) + DIM(V, 5D0)": -2, "F__ MOD(7D0, V) + MOD(-7, 4)": -2, "F__ MAX(V, 1D0, 3D0) * DMIN1(V, 5D0)": 6,
		"F__ NINT(-V - 0.5) + INT(V + 0.9)": -1, "F__ DBLE(1) / 4 + ABS(-V)": 2.25, "F__ ATAN2(V, V)": math.Pi / 4,
		"F__ ALOG10(100.0) + LOG(EXP(V));F+__ + 1": 5, "A I_ V * 1.9;F__ I / 2": 1, "A R_ V;A R_ R * R;A R_ R * R;F__ R": 16,
		"A L_ 1.EQ.1 .AND. .NOT. V < 2;I L R V;E L R LOG(-V);F__ R":  2,
		"A L_ V.GE.3 .OR. V /= 2;A R_ 5;I L R SQRT(-V);F__ R":        5,
		"A L_ V > 1 .NEQV. V > 0;E L R 1;I L R 2;F__ R":              1,
		"A S_ R;F__ V;G V_ whatever is written here is never needed": 2,
	} {
		m, p := mustRead(t, write(t, function(cards)))
		for _, p := range []*solver.Problem{p, throughNL(t, m)} {
			got, err := p.Objective(p.X0)
			require.NoError(t, err, cards)
			assert.InDelta(t, want, got, 1e-15, cards)
		}
	}
}

func TestPowersOfOneBaseAreSmoothAtZero(t *testing.T) {
	_, p := mustRead(t, write(t, function("A R_ ABS(V);A S_ R ** 0.5;F__ 3 * R ** 2 * COS(V) * S")))
	f, err := p.Objective(p.X0)
	require.NoError(t, err)
	assert.InDelta(t, 3*math.Pow(2, 2.5)*math.Cos(2), f, 1e-14)
	curvature := []float64{1}
	require.NoError(t, p.Hessian(curvature, []float64{0}, 1, nil))
	assert.Zero(t, curvature[0])
}

func TestParametersAndLoops(t *testing.T) {
	for cards, want := range map[string]float64{
		"IE A_-7;IE B_2;I/ C A_B;RI R C":                            -3,
		"IE A_3;IS B A 10;ID C B 22;IM D C 5;RI R D":                15,
		"RE A_-2.7;IR B A;RI C B;RS D C 1;RD R D 6":                 2,
		"RF A LOG10 1000;IR B A;RI C B;R( R HYPSIN_C":               math.Sinh(3),
		"IE I_-1;IE J_2;AE A(I,J)_4;R= R A-1,2":                     4,
		"IE 1_1;IE 9_9;IE 4_4;RE R_0;DO I 1_9;DI I 4;RA R R 1;ND":   3,
		"IE 1_1;IE 0_0;RE R_0;DO I 1_0;RA R R 1;OD I":               0,
		"IE 1_1;IE 4_4;RE R_0;DO I 1_4;DO J 1_I;RA R R 1;OD J;OD I": 10,
	} {
		_, p := mustRead(t, write(t, free(cards, "VARIABLES;_X;START POINT;Z S X_R")))
		assert.Equal(t, want, p.X0[0], cards)
	}
}

func TestGroupsThatCombineOthers(t *testing.T) {
	_, p := mustRead(t, write(t, free("VARIABLES;_X;_Y;GROUPS;E A X 1 Y 2;G B Y 1;DL C A 3 B -1;DE D C 2;CONSTANTS;_RHS A 7")))
	c := make([]float64, 4)
	require.NoError(t, p.Constraints(c, []float64{1, 10}))
	assert.Equal(t, []float64{14, 10, 53, 106}, c, "only the linear terms are combined")
}

func TestBoundsFollowMPS(t *testing.T) {
	_, p := mustRead(t, write(t, free("VARIABLES;_A;_B;_C;_D;_E;BOUNDS;UP B B 0;MI B C;UP B D 4;MI B D;FX B E 3;FX OTHER A 9")))
	inf := math.Inf(1)
	assert.Equal(t, [][]float64{{0, -inf, -inf, -inf, 3}, {inf, 0, 0, 4, 3}}, [][]float64{p.Lower, p.Upper})
	assert.Nil(t, p.Objective)
}

func TestFaultsNameTheirLine(t *testing.T) {
	const loop = "IE 1_1;IE N_100000\n"
	for text, want := range map[string]string{
		free("VARIABLES;_X", "GROUPS;E G Y 1"):                              `line 4: there is no variable "Y"`,
		free("VARIABLES;_X", "GROUPS;E G X 1..2"):                           `line 4: field 4: "1..2" is not a number`,
		free("VARIABLES;_X", "GROUPS;Q G"):                                  `line 4: "Q" is not a code of the section GROUPS`,
		free("VARIABLES;_X;GROUPS;E G", "RANGES;_R G 1"):                    "line 4: a group of kind E takes no range",
		free("VARIABLES;X X(I)"):                                            `line 3: the parameter "I" has no value`,
		free("IE 1_1", "DO I 1_1", "VARIABLES"):                             "line 4: the loop has no OD or ND",
		free("IE 1_1;IE 0_0", "DO I 1_1;DI I 0;ND"):                         "line 4: the loop's increment is 0",
		free("IE 0_0", "ID A 0 1"):                                          `line 4: the parameter "A" would be +Inf`,
		free("RF A SQRT -1"):                                                `line 3: the value of the parameter "A" is undefined`,
		free("GROUPS;N OBJ"):                                                "line 4: the problem has no variables",
		free("ELEMENT TYPE;EV T U_V", "ELEMENT USES;T E T;V E U_X"):         `line 4: the element "E" is given no variable for V`,
		free(loop+"DO I 1_N", "DO J 1_N;RE R_1;ND"):                         "line 4: the loops carry out more than the limit",
		free("IE 1_1;IE N_5000;VARIABLES", "DO I 1_N;DO J 1_N;X X(I,J);ND"): "line 4: too many variables: the limit is 10000000",
		"NAME\nVARIABLES\n    X\n":                                          "line 3: the file ends before ENDATA",
		"NAME\nVARIABLES\n \tX\nENDATA\n":                                   "line 3: a tab in column 2",
		function("F__ V +"):                                                 "line 9: the expression is incomplete",
		function("F__ V ^ 2"):                                               `line 9: the expression cannot be read at "^2"`,
		function("F__ W"):                                                   "line 9: W is neither an argument",
		function("A S_ R", "F__ S"):                                         "line 9: R is used before it has a value",
		function("F__ SIN(V, V)"):                                           "line 9: SIN is no intrinsic function of 2 arguments",
		function("A R_ V > 1"):                                              "line 9: the assignment mixes a logical value",
		function("G V_ 1"):                                                  "line 4: the type T has no F card",
	} {
		_, err := sif.Open(t.Context(), write(t, text), nil)
		assert.ErrorContains(t, err, "p.sif: "+want)
		assert.NotErrorIs(t, err, sif.ErrNeedsFortran)
	}
	_, err := sif.Open(t.Context(), write(t, function("A R_ OWN(V)", "F__ V")), nil)
	assert.ErrorIs(t, err, sif.ErrNeedsFortran, "a routine may change its arguments")
}

func TestAsEditorsSaveIt(t *testing.T) {
	_, want := mustRead(t, medleyFile)
	for _, ending := range []string{"\r\n", "   \n", " \t\r\n\r\n", "\r"} {
		_, got := mustRead(t, write(t, "\ufeff"+strings.ReplaceAll(medleyText(t), "\n", ending)))
		compareProblems(t, want, got)
	}
}

func throughNL(t testing.TB, m *sif.Model) *solver.Problem {
	t.Helper()
	var text bytes.Buffer
	require.NoError(t, m.WriteNL(&text))
	path := filepath.Join(t.TempDir(), "p.nl")
	require.NoError(t, os.WriteFile(path, text.Bytes(), 0o666))
	nl, err := nlfile.Open(path)
	require.NoError(t, err)
	p, err := nl.FirstOrderProblem(1)
	require.NoError(t, err)
	return p
}

func TestNLIsTheSameProblem(t *testing.T) {
	for _, file := range testFiles(t) {
		m, err := sif.Open(t.Context(), file, nil)
		if err != nil && *wholeCollection {
			continue
		}
		t.Run(filepath.Base(file), func(t *testing.T) {
			require.NoError(t, err)
			want, err := m.Problem(false)
			require.NoError(t, err)
			compareProblems(t, want, throughNL(t, m))
		})
	}
}

// squarings doubles the size of its tree with each card.
func squarings(first string, n int) string {
	return first + strings.Repeat(";A R_ SIN(R) * COS(R)", n)
}

func TestNLDefinesOnlyWhatIsAlwaysNeeded(t *testing.T) {
	m, want := mustRead(t, write(t, function(squarings("A R_ V", 60), "F__ R")))
	compareProblems(t, want, throughNL(t, m))

	const guarded = "A L_ V > 0;I L S R;E L S 0;F__ S"
	m, _ = mustRead(t, write(t, function(squarings("A R_ LOG(V)", 8), guarded)))
	var text strings.Builder
	require.NoError(t, m.WriteNL(&text))
	assert.NotContains(t, text.String(), "\nV", "a defined variable would fail where V < 0")

	m, _ = mustRead(t, write(t, function(squarings("A R_ LOG(V)", 60), guarded)))
	assert.ErrorContains(t, m.WriteNL(&text), "more than the limit")
}

func TestFit(t *testing.T) {
	for most, want := range map[int][]string{3: {"N=2"}, 4: nil, 1000: nil, 1001: {"N=1000"}} {
		got, err := sif.Fit(t.Context(), medleyFile, nil, most)
		require.NoError(t, err)
		assert.Equal(t, want, got, most)
	}
	_, err := sif.Fit(t.Context(), medleyFile, nil, 2)
	assert.ErrorIs(t, err, sif.ErrNoFit)
	got, err := sif.Fit(t.Context(), medleyFile, []string{"N:=7"}, 2000)
	require.NoError(t, err)
	assert.Equal(t, []string{"N:=7"}, got)
}
