package main

import (
	"archive/tar"
	"archive/zip"
	"compress/gzip"
	"crypto/sha256"
	"debug/buildinfo"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/internal/version"
)

const root = "../.."

var buildArchive = flag.Bool("archive", false, "build this machine's archive, and use it")

func TestTheManualHasNoDeadLink(t *testing.T) {
	files, err := manual(os.DirFS(root))
	require.NoError(t, err)
	assert.Contains(t, slices.Collect(maps.Keys(files)), "docs/examples/HANGING.SIF")
}

func TestLinksAreFollowed(t *testing.T) {
	source := fstest.MapFS{
		"README.md":         {Data: []byte("[a](docs/a.md#the--o-flag-1) [web](https://example.org) `f[i](x)`\n```\nf[i](x)\n```\n")},
		"docs/a.md":         {Data: []byte("# The `-o` flag\n## The `-o` flag\n[code](../pkg/a.go), [more](../more)\n")},
		"docs/.a.md.swp":    {},
		"pkg/a.go":          {},
		"pkg/b.go":          {},
		"more/inner/end.md": {},
	}
	files, err := manual(source)
	require.NoError(t, err)
	assert.Equal(t, []string{"README.md", "docs/a.md", "more/inner/end.md", "pkg/a.go"}, slices.Sorted(maps.Keys(files)))
	for _, dead := range []string{"[x](gone.md)", "[x](#gone)", "[x](../../README.md#gone)", "![x](../../../out.svg)", "[x]: gone.md", `<img src="gone.svg">`} {
		source["more/inner/end.md"].Data = []byte(dead)
		_, err := manual(source)
		assert.ErrorContains(t, err, "more/inner/end.md has the dead link", dead)
	}
}

func TestTheNoticeNamesWhatIsLinked(t *testing.T) {
	here := platform{system: runtime.GOOS, processor: runtime.GOARCH}
	goRoot, err := here.goTool(root, "env", "GOROOT")
	require.NoError(t, err)
	if _, err := os.Stat(filepath.Join(strings.TrimSpace(goRoot), "LICENSE")); err != nil {
		t.Skip("needs Go as its makers distribute it, with its LICENSE")
	}
	text, err := here.notice(root)
	require.NoError(t, err)
	for _, want := range []string{"\nGo: LICENSE\n", "\ngonum.org/v1/gonum v", "THIRD_PARTY_LICENSES/", "SIL OPEN FONT LICENSE"} {
		assert.True(t, strings.Contains(text, want), want)
	}
	assert.Equal(t, 1, strings.Count(text, "\nGo: LICENSE\n"))
	assert.False(t, strings.Contains(text, "testify"), "only tests import it")
	assert.ErrorIs(t, addLicences(new(strings.Builder), "m", fstest.MapFS{"license.go": {}}), fs.ErrNotExist)
}

// untar unpacks an archive in dir.
func untar(t *testing.T, path, dir string) {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	plain, err := gzip.NewReader(strings.NewReader(string(data)))
	require.NoError(t, err)
	for archive := tar.NewReader(plain); ; {
		header, err := archive.Next()
		if err == io.EOF {
			return
		}
		require.NoError(t, err)
		data, err := io.ReadAll(archive)
		require.NoError(t, err)
		target := filepath.Join(dir, header.Name)
		require.NoError(t, os.MkdirAll(filepath.Dir(target), 0o777))
		require.NoError(t, os.WriteFile(target, data, header.FileInfo().Mode()))
	}
}

func TestArchivesAndChecksums(t *testing.T) {
	dir, name := t.TempDir(), prefix+"any"
	files := tree{"tool": {[]byte("program"), true}, "docs/a.md": {data: []byte("page")}}
	require.NoError(t, writeArchive(dir, name, false, files))
	require.NoError(t, writeArchive(dir, name, true, files))
	untar(t, filepath.Join(dir, name+".tar.gz"), dir)
	zipped, err := zip.OpenReader(filepath.Join(dir, name+".zip"))
	require.NoError(t, err)
	defer func() { assert.NoError(t, zipped.Close()) }()
	for _, unpacked := range []fs.FS{os.DirFS(dir), zipped} {
		for path, want := range files {
			data, err := fs.ReadFile(unpacked, name+"/"+path)
			require.NoError(t, err)
			assert.Equal(t, want.data, data)
		}
	}
	require.NoError(t, writeChecksums(dir))
	data, err := os.ReadFile(filepath.Join(dir, name+".zip"))
	require.NoError(t, err)
	sums, err := os.ReadFile(filepath.Join(dir, "SHA256SUMS"))
	require.NoError(t, err)
	assert.Regexp(t, fmt.Sprintf(`^\w{64}  \S+\.tar\.gz\n%x  \S+\.zip\n$`, sha256.Sum256(data)), string(sums))
}

func TestAnArchiveServesItsUser(t *testing.T) {
	if !*buildArchive || runtime.GOOS == "windows" {
		t.Skip("compiles both commands afresh; give -archive on a Unix system")
	}
	dir, here := t.TempDir(), runtime.GOOS+"-"+runtime.GOARCH
	require.NoError(t, release(root, dir, []string{here}))
	untar(t, filepath.Join(dir, prefix+here+".tar.gz"), dir)
	dir = filepath.Join(dir, prefix+here)
	_, err := manual(os.DirFS(dir))
	assert.NoError(t, err, "the links hold within the archive")
	notice, err := os.ReadFile(filepath.Join(dir, "NOTICE"))
	require.NoError(t, err)
	for _, step := range [][2]string{
		{"sqppen -v", "sqppen " + version.Number},
		{"sqppen-bench -v", "sqppen-bench " + version.Number},
		{"sqppen docs/examples/HANGING.SIF", "solved"},
		{"sqppen-bench run -o results -solver s=./sqppen docs/examples/HANGING.SIF", "s on HANGING: solved"},
		{"sqppen-bench report results", "100.0%"},
	} {
		words := strings.Fields(step[0])
		cmd := exec.Command(filepath.Join(dir, words[0]), words[1:]...)
		cmd.Dir = dir
		out, err := cmd.CombinedOutput()
		require.NoError(t, err, "%s", out)
		assert.Contains(t, string(out), step[1])
		info, err := buildinfo.ReadFile(cmd.Path)
		require.NoError(t, err)
		for _, module := range info.Deps {
			assert.True(t, strings.Contains(string(notice), "\n"+module.Path+" "+module.Version+": "), "NOTICE lacks %s", module.Path)
		}
	}
}
