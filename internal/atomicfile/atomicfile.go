// Package atomicfile writes files that are never seen half-written.
package atomicfile

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
)

// Write replaces the file at path with data, or fails and leaves it as it was.
// It follows a symbolic link and keeps a file's permissions. A device or a pipe
// cannot be replaced, and is written in place.
//
// It does not wait for the disk, which would take longer than a small solve: it
// guards against a failed or killed process, not against a power cut.
func Write(path string, data []byte) error {
	return Fill(path, func(out io.Writer) error {
		_, err := out.Write(data)
		return err
	})
}

// Fill is [Write] for contents that fill produces piece by piece.
func Fill(path string, fill func(io.Writer) error) error {
	old, err := os.Stat(path)
	if err == nil && !old.Mode().IsRegular() {
		f, err := os.OpenFile(path, os.O_WRONLY|os.O_TRUNC, 0)
		if err != nil {
			return cause(err)
		}
		return cause(cmp.Or(fill(f), f.Close()))
	}
	f, path, err := createBeside(path)
	if err != nil {
		return cause(err)
	}
	temp := f.Name()
	if old != nil {
		_ = f.Chmod(old.Mode().Perm()) // some file systems have no permissions
	}
	if err = cmp.Or(fill(f), f.Close()); err == nil {
		err = os.Rename(temp, path)
	}
	if err != nil {
		_ = os.Remove(temp) // the first error is the one to report
	}
	return cause(err)
}

// Check returns the error that [Write] would meet in creating the file, and changes nothing.
func Check(path string) error {
	if old, err := os.Stat(path); err == nil && old.IsDir() {
		return errors.New("it is a folder")
	} else if err == nil && !old.Mode().IsRegular() {
		return nil // opening a pipe would disturb its reader
	} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return cause(err)
	}
	f, _, err := createBeside(path)
	if err != nil {
		return cause(err)
	}
	return errors.Join(f.Close(), os.Remove(f.Name()))
}

// createBeside creates a file in the folder of target, which is where path leads.
func createBeside(path string) (f *os.File, target string, err error) {
	if target, err = filepath.EvalSymlinks(path); err != nil {
		target = path
	}
	temp := filepath.Join(filepath.Dir(target), "."+strconv.FormatUint(rand.Uint64(), 36)+".tmp")
	f, err = os.OpenFile(temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666) // os.CreateTemp would ignore the umask
	return f, target, err
}

// cause drops the path from an error, as it may be that of the temporary file.
func cause(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return e.Err
	}
	if e, ok := errors.AsType[*os.LinkError](err); ok {
		return e.Err
	}
	return err
}
