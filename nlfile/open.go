package nlfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// Resolve finds the file that a name stands for: name.nl, name.NL, either
// with .gz, or the name itself. It also returns the stub, which is the path
// without .nl and .gz, and to which .sol, .row and .col are added.
func Resolve(name string) (path, stub string, err error) {
	candidates := []string{name + ".nl", name + ".NL", name + ".nl.gz", name + ".NL.gz", name + ".NL.GZ", name}
	if stubOf(name) != name {
		candidates = []string{name, name + ".gz", name + ".nl"}
	}
	var folder bool
	for _, path := range candidates {
		info, err := os.Stat(path)
		if errors.Is(err, fs.ErrPermission) {
			return "", "", err
		} else if err == nil && !info.IsDir() {
			return path, stubOf(path), nil
		}
		folder = folder || err == nil
	}
	if folder {
		return "", "", fmt.Errorf("%s is a folder, not a .nl file", name)
	}
	if _, err := os.Stat(stubOf(name) + ".mod"); err == nil {
		return "", "", fmt.Errorf("%s: %w, and %s.mod %s", candidates[0], fs.ErrNotExist, stubOf(name), otherFormat(".mod"))
	}
	if otherFormat(filepath.Ext(name)) != "" {
		candidates[0] = name
	}
	return "", "", fmt.Errorf("%s: %w", candidates[0], fs.ErrNotExist)
}

func stubOf(path string) string {
	for _, ext := range []string{".nl.gz", ".nl"} {
		if cut := len(path) - len(ext); cut >= 0 && strings.EqualFold(path[cut:], ext) {
			return path[:cut]
		}
	}
	return path
}

// otherFormat says what a file with this extension is, and how to get a .nl file from it.
func otherFormat(ext string) string {
	switch strings.ToLower(ext) {
	case ".mod", ".dat", ".run", ".ampl":
		return "is AMPL source: solve it from AMPL, or write a .nl file with \"ampl -ogmodel model.mod\""
	case ".lp", ".mps", ".qps":
		return "is in LP or MPS format: load it with JuMP's read_from_file and save it with write_to_file(model, \"model.nl\")"
	case ".gms":
		return "is GAMS source: write a .nl file with the option AmplNL of GAMS's Convert"
	case ".py":
		return "is Python source: write a .nl file with Pyomo's model.write(\"model.nl\")"
	case ".jl":
		return "is Julia source: write a .nl file with JuMP's write_to_file(model, \"model.nl\")"
	case ".sol", ".row", ".col":
		return "only accompanies a model: name the .nl file"
	}
	return ""
}

// Open reads the .nl file at path, and the .row and .col files beside it.
func Open(path string) (*Model, error) { return OpenContext(context.Background(), path) }

// OpenContext is [Open], but gives up with the error of ctx if that ends. The
// first mebibyte takes milliseconds, and is read regardless.
func OpenContext(ctx context.Context, path string) (*Model, error) {
	return withFile(path, func(f *os.File) (*Model, error) { return read(ctx, f, stubOf(path)) })
}

// Read reads a .nl file: text or binary, plain or gzipped. It refuses a file
// that is truncated or inconsistent, or that needs what the solver cannot do,
// with the line or offset.
func Read(r io.Reader) (*Model, error) { return read(context.Background(), r, "") }

// ReadSizes reads only the header of the .nl file at path.
func ReadSizes(path string) (Sizes, error) {
	h, err := openHeader(path)
	return h.Sizes, err
}

func openHeader(path string) (header, error) {
	return withFile(path, func(f *os.File) (header, error) {
		s, err := newScanner(f)
		if err != nil {
			return header{}, err
		}
		h := readHeader(s)
		return h, s.err
	})
}

// withFile applies parse to a file, and names the file in any error.
func withFile[T any](path string, parse func(*os.File) (T, error)) (T, error) {
	var zero T
	f, err := os.Open(path)
	if err != nil {
		return zero, err
	}
	defer func() { _ = f.Close() }() // nothing was written
	v, err := parse(f)
	if hint := otherFormat(filepath.Ext(strings.TrimSuffix(path, ".gz"))); hint != "" && errors.Is(err, errNotNL) {
		return zero, fmt.Errorf("%s is not a .nl file; it %s", path, hint)
	} else if err != nil {
		return zero, fmt.Errorf("%s: %w", path, err)
	}
	return v, nil
}
