package bench

import (
	"bufio"
	"compress/gzip"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/sqppen/sqppen/cutest"
	"github.com/sqppen/sqppen/internal/verify/testset"
	"github.com/sqppen/sqppen/nlfile"
)

// problem is one input of a sweep, as run.json records it.
type problem struct {
	Name string `json:"name"`
	// Identity is the file's SHA-256, with any parameters, or names a built-in problem's size.
	Identity string `json:"identity"`
	// Optimum is known for the built-in problems.
	Optimum *float64 `json:"optimum,omitempty"`

	path   string // absolute; empty for a built-in problem
	build  func() *testset.Problem
	params []string // of a SIF problem

	// A SIF problem has its sizes only once decoded. fault says why there are none.
	decode sync.Once
	sizes  sizes
	fault  error
}

type sizes struct {
	Vars, Rows   int
	HasObjective bool
	// Warning is the first about a SIF file.
	Warning string
}

var problemSuffix = regexp.MustCompile(`(?i)\.(nl|nl\.gz|sif)$`)

func isSIF(path string) bool { return strings.EqualFold(filepath.Ext(path), ".sif") }

// problems lists the selection in a fixed order. It does not search the folder
// exclude, and leaves SIF problems to be filtered by size after decoding.
func (s *Selection) problems(exclude string) ([]*problem, error) {
	if err := s.validate(); err != nil {
		return nil, err
	}
	if s.Size < testset.MinSize {
		return nil, fmt.Errorf("size is %d; it must be at least %d", s.Size, testset.MinSize)
	}
	named, nameErr := s.nameFilter()
	class, classErr := compileFilter("class", s.Class, "")
	all, err := s.candidates(exclude)
	if err = errors.Join(nameErr, classErr, err); err != nil {
		return nil, err
	}
	var chosen []*problem
	for _, p := range all {
		if !named(p.Name) || class != nil && (!isSIF(p.path) || !class.MatchString(classification(p.path))) {
			continue
		}
		if !isSIF(p.path) {
			if p.measure(); p.fault == nil && !s.admits(p.sizes) {
				continue
			}
		}
		chosen = append(chosen, p)
	}
	if len(chosen) == 0 {
		return nil, fmt.Errorf("the filters leave none of the %d problems", len(all))
	}
	return chosen, nil
}

func compileFilter(label, pattern, end string) (*regexp.Regexp, error) {
	if pattern == "" {
		return nil, nil
	}
	if _, err := regexp.Compile(pattern); err != nil {
		return nil, fmt.Errorf("-%s: %w", label, err)
	}
	return regexp.Compile("(?i)^(?:" + pattern + ")" + end)
}

func (s *Selection) candidates(exclude string) ([]*problem, error) {
	var all []*problem
	if len(s.Paths) == 0 {
		for _, entry := range testset.All(s.Size) {
			all = append(all, &problem{Name: entry.Name, build: entry.Build})
		}
		return all, nil
	}
	var files []string
	for _, path := range s.Paths {
		found, err := findFiles(path, exclude)
		if err != nil {
			return nil, err
		}
		files = append(files, found...)
	}
	slices.Sort(files)
	for _, path := range slices.Compact(files) {
		all = append(all, &problem{path: path})
	}
	nameApart(all)
	slices.SortFunc(all, func(a, b *problem) int { return strings.Compare(a.Name, b.Name) })
	return all, nil
}

// findFiles returns the absolute paths of the problem files at or below path, but for hidden ones.
func findFiles(path, exclude string) ([]string, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	root, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	if !info.IsDir() {
		if !problemSuffix.MatchString(path) {
			return nil, fmt.Errorf("%s is not a .nl, .nl.gz or .SIF file", path)
		}
		return []string{root}, nil
	}
	var files []string
	err = fs.WalkDir(os.DirFS(root), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		full := filepath.Join(root, name)
		ignored := name != "." && (strings.HasPrefix(entry.Name(), ".") || full == exclude)
		if ignored && entry.IsDir() {
			return fs.SkipDir
		}
		if !ignored && !entry.IsDir() && problemSuffix.MatchString(name) {
			files = append(files, full)
		}
		return nil
	})
	if err == nil && len(files) == 0 {
		err = fmt.Errorf("%s holds no .nl, .nl.gz or .SIF file", path)
	}
	return files, err
}

// nameApart names each file by its stem or, where names clash, by the first of
// folder/stem, folder/file and the quoted path that tells them apart.
func nameApart(problems []*problem) {
	stem := func(path string) string { return problemSuffix.ReplaceAllString(filepath.Base(path), "") }
	folder := func(path string) string { return filepath.Base(filepath.Dir(path)) + "/" }
	for _, name := range []func(path string) string{
		stem,
		func(path string) string { return folder(path) + stem(path) },
		func(path string) string { return folder(path) + filepath.Base(path) },
		func(path string) string { return fmt.Sprintf("%q", path) },
	} {
		count := map[string]int{}
		for _, p := range problems {
			count[p.Name]++
		}
		for _, p := range problems {
			if p.Name == "" || count[p.Name] > 1 {
				p.Name = printable(name(p.path))
			}
		}
	}
}

// classification returns a SIF file's code, such as OOR2-AY-4-2, or "".
func classification(path string) string {
	code, _ := cutest.Classification(path) // an unreadable file has no class
	return code
}

// measure sets the sizes of a .nl or built-in problem.
func (p *problem) measure() {
	if p.build != nil {
		made := p.build()
		optimum := made.Optimum
		p.sizes.Vars, p.sizes.Rows, p.sizes.HasObjective = made.Sizes()
		p.Optimum, p.Identity = &optimum, fmt.Sprintf("built-in, %d variables", p.sizes.Vars)
		return
	}
	header, err := nlfile.ReadSizes(p.path)
	p.sizes, p.fault = sizes{Vars: header.Vars, Rows: header.Rows, HasObjective: header.Objectives > 0}, err
}

// identify sets a file's identity. A file that cannot be read has none, and gets bad-input rows.
func (p *problem) identify() {
	if p.path == "" {
		return
	}
	p.Identity, _ = hashFile(p.path)
	if isSIF(p.path) {
		p.Identity = strings.Join(append([]string{p.Identity}, p.params...), " ")
	}
}

func hashFile(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return hex.EncodeToString(hash.Sum(nil)), errors.Join(err, file.Close())
}

// An inputError is a fault in a problem's file, as against one in writing its copy.
type inputError struct{ error }

// inputReader marks the errors of reading as input errors.
type inputReader struct{ io.Reader }

func (r inputReader) Read(b []byte) (int, error) {
	n, err := r.Reader.Read(b)
	if err != nil && err != io.EOF {
		err = inputError{err}
	}
	return n, err
}

// writeNL writes the problem, uncompressed, as the .nl file at path.
func (p *problem) writeNL(path string) error {
	return createFile(path, func(out io.Writer) error {
		if p.build != nil {
			return p.build().WriteNL(out)
		}
		file, err := os.Open(p.path)
		if err != nil {
			return inputError{err}
		}
		defer func() { _ = file.Close() }() // only read
		buffered := bufio.NewReader(file)
		var in io.Reader = buffered
		if magic, _ := buffered.Peek(2); string(magic) == "\x1f\x8b" {
			if in, err = gzip.NewReader(buffered); err != nil {
				return inputError{err}
			}
		}
		_, err = io.Copy(out, inputReader{in})
		return err
	})
}

// WriteBuiltin writes the selected built-in problems as dir/NAME.nl, and lists
// their names, sizes and optima on out.
func WriteBuiltin(dir string, selection Selection, out io.Writer) error {
	if len(selection.Paths) > 0 {
		return errors.New("only built-in problems can be written; give no PATH")
	}
	problems, err := selection.problems("")
	if err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	list := table{Header: []string{"problem", "variables", "rows", "optimum"}}
	for _, p := range problems {
		if err := p.writeNL(filepath.Join(dir, p.Name+".nl")); err != nil {
			return err
		}
		list.add(p.Name, fmt.Sprint(p.sizes.Vars), fmt.Sprint(p.sizes.Rows), fmt.Sprintf("%.10g", *p.Optimum))
	}
	_, err = io.WriteString(out, list.String())
	return err
}
