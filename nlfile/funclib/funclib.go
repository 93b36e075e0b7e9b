// Package funclib loads AMPL's libraries of imported functions, those that export
// funcadd_ASL, for the models of package nlfile.
//
// It needs no cgo. On Linux a program that imports it is linked to the system's
// C library even so, unless it is built with the tag nofunclib.
package funclib

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sqppen/sqppen/nlfile"
)

// Libraries holds the functions of some libraries. They are native code, and run
// with the rights of the process. Calls are made one at a time, since few libraries
// are written for more.
type Libraries struct {
	paths     []string
	functions map[string]*function
	host
}

// Signature says which arguments a function takes.
type Signature struct {
	Name string
	// Args is the number of arguments, or the fewest if Variadic.
	Args     int
	Variadic bool
	// Strings says that arguments may be strings.
	Strings bool
}

// String is the name, and then the arguments in words.
func (s Signature) String() string { return s.Name + "(" + s.arguments() + ")" }

func (s Signature) arguments() string {
	text := fmt.Sprintf("%d numeric", s.Args)
	if s.Variadic {
		text = fmt.Sprintf("at least %d numeric", s.Args)
	}
	if s.Strings {
		text += " or string"
	}
	if s.Args == 1 {
		return text + " argument"
	}
	return text + " arguments"
}

// function is what a library has registered.
type function struct {
	Signature
	evaluate nlfile.Function
}

// Environment returns the libraries in $ampl_funclibs or, if that names none, in $AMPLFUNC.
func Environment() []string {
	if paths := Split(os.Getenv("ampl_funclibs")); len(paths) > 0 {
		return paths
	}
	return Split(os.Getenv("AMPLFUNC"))
}

// Split takes apart a list of libraries as AMPL writes it: one to a line, or
// several to a line if each is in quotes.
func Split(list string) (paths []string) {
	for {
		if list = strings.TrimSpace(list); list == "" {
			return paths
		}
		var path string
		if mark := list[:1]; mark == `"` || mark == "'" {
			path, list, _ = strings.Cut(list[1:], mark)
		} else {
			path, list, _ = strings.Cut(list, "\n")
			path = strings.TrimSpace(path)
		}
		if path != "" {
			paths = append(paths, path)
		}
	}
}

// Load loads libraries. A folder stands for the amplfunc.dll in it, and "-" for
// none. No search path is used. Of two functions with one name, the first is kept.
func Load(paths ...string) (*Libraries, error) {
	l := &Libraries{functions: map[string]*function{}}
	for _, name := range paths {
		if err := l.Add(name); err != nil {
			l.Close()
			return nil, err
		}
	}
	return l, nil
}

// Add loads one more library. If that fails, the others still serve.
func (l *Libraries) Add(name string) error {
	if name == "-" {
		return nil
	}
	path, err := locate(name)
	if err == nil && !slices.Contains(l.paths, path) {
		if err = l.load(path); err == nil {
			l.paths = append(l.paths, path)
		}
	}
	if err != nil {
		return fmt.Errorf("cannot load the function library %s: %w", name, err)
	}
	return nil
}

// locate finds a library's file. As AMPL does, it tries name_64.ext beside name.ext.
func locate(name string) (string, error) {
	path, err := filepath.Abs(name)
	if err != nil {
		return "", err
	}
	missing := fs.ErrNotExist
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		path, missing = filepath.Join(path, "amplfunc.dll"), fmt.Errorf("amplfunc.dll: %w", missing)
	}
	ext := filepath.Ext(path)
	stem := strings.TrimSuffix(path, ext)
	plain := strings.TrimSuffix(strings.TrimSuffix(stem, "_32"), "_64")
	candidates := []string{path, plain + "_64" + ext, plain + ext}
	if strings.HasSuffix(stem, "_32") {
		candidates = candidates[1:]
	}
	for _, candidate := range candidates {
		if _, err := os.Stat(candidate); !errors.Is(err, fs.ErrNotExist) {
			return candidate, err
		}
	}
	return "", missing
}

// Signatures lists the functions, by name.
func (l *Libraries) Signatures() []Signature {
	var all []Signature
	for _, name := range slices.Sorted(maps.Keys(l.functions)) {
		all = append(all, l.functions[name].Signature)
	}
	return all
}

// Find is the argument for [nlfile.Model.WithFunctions]. It fails if no library has
// the function, or if the model calls it with arguments that it does not take.
func (l *Libraries) Find(wanted nlfile.Import) (nlfile.Function, error) {
	f := l.functions[wanted.Name]
	mismatch := func(given string) error {
		return fmt.Errorf("the imported function %s takes %s, but the model gives it %s", f.Name, f.arguments(), given)
	}
	switch {
	case len(l.paths) == 0:
		return nil, fmt.Errorf("%s is an imported function, and no library is loaded", wanted.Name)
	case f == nil:
		return nil, fmt.Errorf("the imported function %s is not in %s", wanted.Name, strings.Join(l.paths, " or "))
	case wanted.MinArgs < f.Args:
		return nil, mismatch(fmt.Sprint(wanted.MinArgs))
	case wanted.MaxArgs > f.Args && !f.Variadic:
		return nil, mismatch(fmt.Sprint(wanted.MaxArgs))
	case wanted.Strings && !f.Strings:
		return nil, mismatch("a string")
	}
	return f.evaluate, nil
}

// Close runs the libraries' clean-up and flushes what they have printed. After
// it the functions return an error. The code stays loaded until the process ends.
func (l *Libraries) Close() { l.release() }
