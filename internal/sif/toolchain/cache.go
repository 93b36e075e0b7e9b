package toolchain

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"github.com/sqppen/sqppen/internal/sif/source"
)

// manifestFile lists a built problem's files with their checksums. CUTEst
// returns wrong values, and no error, if the data and the code do not match.
const manifestFile = "manifest"

// Compile returns the directory in the cache that holds the built problem,
// building it if need be. Any number of processes may call it at once.
func Compile(ctx context.Context, path string, params []string) (string, error) {
	file, err := source.Read(path)
	if err == nil {
		file, err = file.With(params)
	}
	if err != nil {
		return "", err
	}
	text := []byte(strings.Join(file.Lines, "\n") + "\n")
	t, err := findTools()
	if err != nil {
		return "", err
	}
	key, err := t.key(text)
	if err != nil {
		return "", err
	}
	root, err := cacheRoot()
	if err != nil {
		return "", fmt.Errorf("no cache for compiled problems (set $SQPPEN_CACHE): %w", err)
	}
	dir := filepath.Join(root, key)
	if Verify(dir) != nil {
		if err := t.fill(ctx, dir, path, text); err != nil {
			return "", err
		}
	}
	return dir, nil
}

func cacheRoot() (string, error) {
	root, err := envDir("SQPPEN_CACHE")
	if err == nil && root == "" {
		root, err = os.UserCacheDir()
		root = filepath.Join(root, "sqppen")
	}
	if err != nil {
		return "", err
	}
	root = filepath.Join(root, "cutest")
	return root, os.MkdirAll(root, 0o777)
}

// key is a digest of the contents of everything that a built problem depends on.
func (t *tools) key(text []byte) (string, error) {
	digest := sha256.New()
	recipe := t.linkArgs(ObjectFile, nil)
	for _, path := range []string{t.library, t.compiler, t.decoder, t.engine} {
		if path == "" {
			continue
		}
		sum, err := checksum(path)
		if err != nil {
			return "", err
		}
		recipe = append(recipe, sum)
	}
	digest.Write([]byte(strings.Join(recipe, "\x00") + "\x00"))
	digest.Write(text)
	return fmt.Sprintf("%x", digest.Sum(nil)[:16]), nil
}

// fill builds the entry dir beside it and renames it into place, so that a
// reader never sees half of one. The lock only spares the others the same work,
// so a file system that has no locks does without.
func (t *tools) fill(ctx context.Context, dir, label string, text []byte) (err error) {
	const retry = 20 * time.Millisecond // a small part of the quickest build
	// NFS locks only a file that is open for writing.
	lock := flock.New(dir+".lock", flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
	defer func() { err = errors.Join(err, lock.Close()) }()
	draft := dir + ".new"
	if locked, _ := lock.TryLockContext(ctx, retry); !locked {
		draft += rand.Text()
	}
	if ctx.Err() != nil || Verify(dir) == nil {
		return ctx.Err()
	}
	if err := os.RemoveAll(draft); err != nil { // a killed build leaves it
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(draft)) }()
	if err := t.build(ctx, draft, label, text); err != nil {
		return err
	}
	return publish(draft, dir)
}

// publish makes draft the entry dir, unless another process has put a sound one there.
func publish(draft, dir string) error {
	if os.Rename(draft, dir) == nil || Verify(dir) == nil {
		return nil
	}
	if err := os.RemoveAll(dir); err != nil {
		return err
	}
	if err := os.Rename(draft, dir); err != nil && Verify(dir) != nil {
		return err
	}
	return nil
}

// checksum returns a file's size and two CRCs of its contents: 64 bits against
// accident, at a small part of the cost of a cryptographic hash.
func checksum(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	a, b := crc32.NewIEEE(), crc32.New(crc32.MakeTable(crc32.Castagnoli))
	size, err := io.Copy(io.MultiWriter(a, b), f)
	return fmt.Sprintf("%d-%08x%08x", size, a.Sum32(), b.Sum32()), errors.Join(err, f.Close())
}

func manifest(dir string, files []string) (string, error) {
	var text strings.Builder
	for _, file := range files {
		sum, err := checksum(filepath.Join(dir, file))
		if err != nil {
			return "", err
		}
		text.WriteString(file + " " + sum + "\n")
	}
	return text.String(), nil
}

func writeManifest(dir string, files []string) error {
	text, err := manifest(dir, files)
	if err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, manifestFile), []byte(text), 0o666)
}

// Files lists the files of the built problem in dir.
func Files(dir string) []string {
	if isFile(filepath.Join(dir, LibraryFile)) {
		return []string{DataFile, ObjectFile, LibraryFile}
	}
	return []string{DataFile, ObjectFile}
}

// Verify checks that dir holds a built problem, unchanged since it was built.
func Verify(dir string) error {
	want, err := os.ReadFile(filepath.Join(dir, manifestFile))
	if err != nil {
		return fmt.Errorf("%s is not a compiled problem: %w", dir, err)
	}
	if got, err := manifest(dir, Files(dir)); err != nil || got != string(want) {
		return fmt.Errorf("the compiled problem in %s is damaged; compile it again", dir)
	}
	return nil
}
