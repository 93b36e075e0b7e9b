//go:build (linux || darwin || windows) && (amd64 || arm64) && !nofunclib

package funclib

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/nlfile"
)

// compile builds a library against AMPL's own header, which is what checks the layout of the
// structs. Like AMPL's makefile, it leaves the mathematics library to the loader.
func compile(t *testing.T, name string, flags ...string) string {
	t.Helper()
	const include = "/usr/include/ampl-netlib-solvers"
	if _, err := exec.LookPath("cc"); err != nil {
		t.Skip("needs a C compiler")
	} else if _, err := os.Stat(include); err != nil {
		t.Skip("needs libamplsolver-dev")
	}
	path := filepath.Join(t.TempDir(), name)
	out, err := exec.Command("cc", append(flags, "-shared", "-fPIC", "-I"+include, "testdata/library.c", "-o", path)...).CombinedOutput()
	require.NoError(t, err, "%s", out)
	return path
}

func numbers(x ...float64) *nlfile.Call {
	return &nlfile.Call{IsString: make([]bool, len(x)), Reals: x, Constant: make([]bool, len(x))}
}

func TestCalls(t *testing.T) {
	notes := filepath.Join(t.TempDir(), "notes")
	t.Setenv("NOTES", notes)
	path := compile(t, "my functions.so")
	l, err := Load(path, "-", path)
	require.NoError(t, err)
	call := func(name string, c *nlfile.Call) (float64, error) {
		f, err := l.Find(nlfile.Import{Name: name, MinArgs: len(c.IsString), MaxArgs: len(c.IsString), Strings: c.Strings != nil})
		if err != nil {
			return 0, err
		}
		return f(c)
	}
	value := func(name string, c *nlfile.Call) float64 {
		v, err := call(name, c)
		assert.NoError(t, err)
		return v
	}

	c := &nlfile.Call{
		IsString: []bool{false, true, false}, Reals: []float64{2, 5}, Strings: []string{"3"},
		Constant: make([]bool, 2), Gradient: make([]float64, 2), Hessian: make([]float64, 3),
	}
	require.Equal(t, 200.0, value("power", c))
	require.Equal(t, [][]float64{{300, 80}, {300, 120, 16}}, [][]float64{c.Gradient, c.Hessian})
	c.Constant[1] = true
	value("power", c)
	require.Equal(t, -1.0, c.Gradient[1], "the library sees what is constant")
	require.Equal(t, 1.0, value("seed", numbers()))

	var wg sync.WaitGroup
	for name, want := range map[string]float64{"least": -4, "most": 9} {
		wg.Go(func() {
			for range 50 {
				assert.Equal(t, want, value(name, numbers(3, 9, -4, 0, 1)))
			}
		})
	}
	wg.Wait()

	for failing, text := range []string{"-0.5", "0.5", "1.5"} {
		for order := range 3 {
			c := numbers(float64(failing) - 0.5)
			if order >= 1 {
				c.Gradient = make([]float64, 1)
			}
			if order >= 2 {
				c.Hessian = make([]float64, 1)
			}
			if _, err := call("fussy", c); order < failing {
				require.NoError(t, err)
			} else {
				require.EqualError(t, err, text+" is too small")
			}
		}
	}

	require.NoFileExists(t, notes)
	l.Close()
	l.Close()
	text, err := os.ReadFile(notes)
	require.NoError(t, err)
	require.Equal(t, "reset 0 1 2;exit 0 1 2;", string(text))
	_, err = call("seed", numbers())
	require.ErrorIs(t, err, errClosed)
}

func TestFind(t *testing.T) {
	path := compile(t, "amplfunc_64.dll")
	l, err := Load(filepath.Dir(path))
	require.NoError(t, err)
	defer l.Close()
	require.Equal(t, []Signature{
		{"fussy", 1, false, false}, {"least", 1, true, false}, {"most", 1, true, false}, {"power", 3, false, true}, {"seed", 0, false, false},
	}, l.Signatures())
	for wanted, want := range map[nlfile.Import]string{
		{Name: "text"}:                                         "the imported function text is not in " + path,
		{Name: "least", MaxArgs: 2}:                            "least takes at least 1 numeric argument, but the model gives it 0",
		{Name: "power", MinArgs: 3, MaxArgs: 4}:                "power takes 3 numeric or string arguments, but the model gives it 4",
		{Name: "fussy", MinArgs: 1, MaxArgs: 1, Strings: true}: "but the model gives it a string",
	} {
		_, err := l.Find(wanted)
		require.ErrorContains(t, err, want)
	}
}

func TestLoadErrors(t *testing.T) {
	_, err := Load("absent.so")
	require.ErrorIs(t, err, fs.ErrNotExist)
	require.ErrorContains(t, err, "absent.so")
	_, err = Load("testdata")
	require.ErrorContains(t, err, "testdata: amplfunc.dll")
	_, err = Load("testdata/library.c")
	require.ErrorContains(t, err, "cannot load the function library testdata/library.c")
	_, err = Load(compile(t, "other.so", "-Dfuncadd_ASL=other"))
	require.ErrorContains(t, err, "other.so: it does not export funcadd_ASL")
}

func TestAFailedLibraryLeavesTheOthers(t *testing.T) {
	l, err := Load(compile(t, "good.so"))
	require.NoError(t, err)
	defer l.Close()
	require.Error(t, l.Add("testdata/library.c"))
	_, err = l.Find(nlfile.Import{Name: "seed"})
	require.NoError(t, err)
}

func TestLists(t *testing.T) {
	require.Equal(t, []string{"a b.so", "c", "d e", "f", "it's"}, Split("\n a b.so \r\n\"c\" 'd e' ''\nf\nit's\n"))
	t.Setenv("AMPLFUNC", "second")
	t.Setenv("ampl_funclibs", " ")
	require.Equal(t, []string{"second"}, Environment())
	t.Setenv("ampl_funclibs", "first")
	require.Equal(t, []string{"first"}, Environment())
}
