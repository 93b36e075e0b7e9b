package toolchain_test

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/internal/sif/siftest"
	"github.com/sqppen/sqppen/internal/sif/toolchain"
)

func compile(t *testing.T, file string, params ...string) string {
	t.Helper()
	dir, err := toolchain.Compile(t.Context(), file, params)
	require.NoError(t, err)
	require.NoError(t, toolchain.Verify(dir))
	return dir
}

// edit changes a file and keeps its time, as a restored backup does.
func edit(t *testing.T, path, old, replacement string) {
	t.Helper()
	info, err := os.Stat(path)
	require.NoError(t, err)
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	require.Contains(t, string(text), old)
	require.NoError(t, os.WriteFile(path, bytes.Replace(text, []byte(old), []byte(replacement), 1), 0o755))
	require.NoError(t, os.Chtimes(path, info.ModTime(), info.ModTime()))
}

func TestCacheIsNeverStale(t *testing.T) {
	root := siftest.StandIn(t, siftest.Classic)
	file := siftest.File(t, "BOWL")
	first := compile(t, file)
	assert.Equal(t, first, compile(t, siftest.File(t, "BOWL")), "the same text in another place")
	assert.Equal(t, first, compile(t, file, "N=2"), "the default, spelt out")
	assert.Equal(t, 1, siftest.Decodes(t, root))

	seen := map[string]bool{first: true, compile(t, file, "N=5"): true}
	for _, change := range [][3]string{
		{file, "-4.0", "-5.0"},
		{filepath.Join(root, "objects", siftest.Arch, "double", "libcutest.a"), "PRODUCT", "PRODUKT"},
		{filepath.Join(root, "bin", "sifdecoder"), "Stands", "stands"},
		{os.Getenv("FC"), "Stands", "stands"},
	} {
		edit(t, change[0], change[1], change[2])
		seen[compile(t, file)] = true
	}
	assert.Len(t, seen, 6)
}

func TestCacheRepairsItself(t *testing.T) {
	root := siftest.StandIn(t, siftest.MesonStatic)
	file := siftest.File(t, "ROOT")
	dir := compile(t, file)
	require.NoError(t, os.Truncate(filepath.Join(dir, toolchain.DataFile), 5))
	require.NoError(t, os.MkdirAll(filepath.Join(dir+".new", "work", "EXTER.f"), 0o755)) // as after a killed build
	assert.Equal(t, dir, compile(t, file))
	assert.Equal(t, 2, siftest.Decodes(t, root))
}

// A folder in place of the lock's file fails as a file system without locks does.
func TestCacheNeedsNoLocks(t *testing.T) {
	siftest.StandIn(t, siftest.MesonStatic)
	file := siftest.File(t, "ROOT")
	dir := compile(t, file)
	require.NoError(t, os.RemoveAll(dir))
	require.NoError(t, os.Remove(dir+".lock"))
	require.NoError(t, os.Mkdir(dir+".lock", 0o755))
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			got, err := toolchain.Compile(t.Context(), file, nil)
			assert.NoError(t, err)
			assert.NoError(t, toolchain.Verify(got))
		})
	}
	wg.Wait()
	entries, err := os.ReadDir(filepath.Dir(dir))
	require.NoError(t, err)
	assert.Len(t, entries, 2, "no draft is left")
}

// File locks belong to an open file, so goroutines contend as processes do.
func TestConcurrentCompilesBuildOnce(t *testing.T) {
	root := siftest.StandIn(t, siftest.MesonStatic)
	file := siftest.File(t, "ROWS")
	var wg sync.WaitGroup
	for range 8 {
		wg.Go(func() {
			if dir, err := toolchain.Compile(t.Context(), file, nil); assert.NoError(t, err) {
				assert.NoError(t, toolchain.Verify(dir))
			}
		})
	}
	wg.Wait()
	assert.Equal(t, 1, siftest.Decodes(t, root))
}

func TestAwkwardNames(t *testing.T) {
	siftest.Each(t, func(t *testing.T) {
		const awkward = `-a b;'"$(false)*é`
		t.Setenv("SQPPEN_CACHE", filepath.Join(t.TempDir(), awkward))
		file := filepath.Join(t.TempDir(), awkward+".sif")
		require.NoError(t, os.Rename(siftest.File(t, "BOWL"), file))
		compile(t, file, "N=5")
	})
}

func TestFailedDecode(t *testing.T) {
	siftest.Each(t, func(t *testing.T) {
		file := siftest.File(t, "ROOT")
		require.NoError(t, os.Truncate(file, 150))
		_, err := toolchain.Compile(t.Context(), file, nil)
		assert.ErrorContains(t, err, "cannot decode "+file+": ** Exit from")
		left, err := filepath.Glob(filepath.Join(os.Getenv("SQPPEN_CACHE"), "*", "*", "*"))
		require.NoError(t, err)
		assert.Empty(t, left)
	})
}

func TestCancelledCompile(t *testing.T) {
	root := siftest.StandIn(t, siftest.MesonStatic)
	ctx, cancel := context.WithCancel(t.Context())
	edit(t, filepath.Join(root, "bin", "sifdecoder"), "name=", "sleep 600; name=")
	go func() {
		for ctx.Err() == nil {
			if _, err := os.Stat(filepath.Join(root, "bin", "runs")); err == nil {
				cancel()
			}
			time.Sleep(time.Millisecond)
		}
	}()
	defer cancel()
	_, err := toolchain.Compile(ctx, siftest.File(t, "ROOT"), nil)
	assert.ErrorIs(t, err, context.Canceled)
}

func TestMissingTools(t *testing.T) {
	root := siftest.StandIn(t, siftest.Classic)
	file, empty := siftest.File(t, "ROOT"), t.TempDir()
	fails := func(want string, env ...string) {
		t.Run(want, func(t *testing.T) {
			for i := 0; i < len(env); i += 2 {
				t.Setenv(env[i], env[i+1])
			}
			_, err := toolchain.Compile(t.Context(), file, nil)
			require.ErrorContains(t, err, want)
			assert.NotContains(t, err.Error(), "\n")
		})
	}
	fails("holds neither", "CUTEST", empty)
	fails("in double precision: "+siftest.Arch, "MYARCH", "other.arch")
	fails("Fortran compiler gfortran", "FC", "", "PATH", empty)
	fails("needs sifdecoder", "SIFDECODE", "", "PATH", empty)
	fails("$SQPPEN_CACHE", "SQPPEN_CACHE", filepath.Join(root, "standin.c"))
}

func TestMesonIsFoundThroughThePath(t *testing.T) {
	root := siftest.StandIn(t, siftest.MesonStatic)
	for _, name := range []string{"CUTEST", "SIFDECODE", "LIBRARY_PATH"} {
		t.Setenv(name, "")
	}
	t.Setenv("PATH", filepath.Join(root, "bin")+string(os.PathListSeparator)+os.Getenv("PATH"))
	compile(t, siftest.File(t, "ROOT"))
	assert.Equal(t, 1, siftest.Decodes(t, root))
}

func TestEveryTruncationOfTheDataIsNoticed(t *testing.T) {
	siftest.Each(t, func(t *testing.T) {
		data, err := os.ReadFile(filepath.Join(compile(t, siftest.File(t, "BOWL"), "N=30"), toolchain.DataFile))
		require.NoError(t, err)
		data = data[:bytes.LastIndexByte(data[:len(data)-1], '\n')+1] // CUTEst never reads the last line, a summary
		path := filepath.Join(t.TempDir(), toolchain.DataFile)
		require.NoError(t, os.WriteFile(path, data, 0o644))
		require.NoError(t, toolchain.CheckData(path))
		for size := len(data) - 1; size >= 0; size-- {
			require.NoError(t, os.Truncate(path, int64(size)))
			require.ErrorContains(t, toolchain.CheckData(path), "is truncated or is not", "at %d bytes", size)
		}
	})
}
