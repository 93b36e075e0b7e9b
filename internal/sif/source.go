// Package sif drives the tools of a CUTEst installation: it turns a SIF file
// into a shared object in a cache, and registers sqppen with runcutest.
// Package cutest loads what it builds.
package sif

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Find returns the path of the problem called name, with or without ".SIF".
// Like CUTEst's own tools it looks in the working directory and then in $MASTSIF.
func Find(name string) (string, error) {
	if strings.EqualFold(filepath.Ext(name), ".sif") {
		name = name[:len(name)-len(".sif")]
	}
	folders := []string{"."}
	collection := os.Getenv("MASTSIF")
	if collection != "" {
		folders = append(folders, collection)
	}
	if filepath.IsAbs(name) {
		folders = []string{""}
	}
	for _, folder := range folders {
		for _, file := range []string{name + ".SIF", name + ".sif", strings.ToUpper(name) + ".SIF"} {
			if path := filepath.Join(folder, file); isFile(path) {
				return path, nil
			}
		}
	}
	if collection == "" {
		return "", fmt.Errorf("%s.SIF is not in the working directory, and $MASTSIF is not set", name)
	}
	return "", fmt.Errorf("%s.SIF is neither in the working directory nor in $MASTSIF (%s)", name, collection)
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

// readLines reads a SIF file, undoing what editors add and the decoder cannot
// read: a byte-order mark, UTF-16 and carriage returns.
func readLines(path string) ([]string, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	if text, _, err = transform.Bytes(unicode.BOMOverride(transform.Nop), text); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
	text = bytes.ReplaceAll(text, []byte("\r"), []byte("\n"))
	return strings.Split(strings.TrimSuffix(string(text), "\n"), "\n"), nil
}

// Classification returns the code in the file's "classification" comment, or
// "" if there is none.
func Classification(path string) (string, error) {
	classificationLine := regexp.MustCompile(`^\*\s*(?i:classification)\s+([A-Z]+[0-9]-\S+)`)
	lines, err := readLines(path)
	if err != nil {
		return "", err
	}
	for _, line := range lines {
		if match := classificationLine.FindStringSubmatch(line); match != nil {
			return match[1], nil
		}
	}
	return "", nil
}

// source returns the text to decode: the file with each NAME=VALUE of params in force.
//
// The decoders can set parameters too, but they answer an unknown name or value
// with the default problem, and the classic one hands the words to a shell.
func source(path string, params []string) ([]byte, error) {
	lines, err := readLines(path)
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(lines, func(line string) bool { return strings.HasPrefix(line, "NAME") }) {
		return nil, fmt.Errorf("%s is not a SIF file: it has no NAME line", path)
	}
	if err := setParams(lines, params); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return []byte(strings.Join(lines, "\n") + "\n"), nil
}

// A choice is a line that offers a value for a parameter, such as
//
//	*IE N                   1000           $-PARAMETER
//
// where the star comments it out.
type choice struct {
	line        int
	name, value string
}

func choices(lines []string) []choice {
	var all []choice
	for i, line := range lines {
		card, _, marked := strings.Cut(line, "$-PARAMETER")
		if !marked || card == "" {
			continue
		}
		if f := strings.Fields(card[1:]); len(f) == 3 && (f[0] == "IE" || f[0] == "RE") {
			all = append(all, choice{i, f[1], f[2]})
		}
	}
	return all
}

func setParams(lines, params []string) error {
	offered := choices(lines)
	seen := map[string]bool{}
	for _, list := range params {
		for setting := range strings.SplitSeq(list, ",") {
			name, value, _ := strings.Cut(setting, "=")
			name, value = strings.TrimSpace(name), strings.TrimSpace(value)
			if name == "" || value == "" {
				return fmt.Errorf("parameter %q is not of the form NAME=VALUE", setting)
			}
			if seen[name] {
				return fmt.Errorf("parameter %s is set twice", name)
			}
			seen[name] = true
			if err := setParam(lines, offered, name, value); err != nil {
				return err
			}
		}
	}
	return nil
}

// setParam leaves active only those of name's lines that offer value.
func setParam(lines []string, offered []choice, name, value string) error {
	var names, values []string
	last := -1
	for _, c := range offered {
		names = appendNew(names, c.name)
		if c.name != name {
			continue
		}
		values = appendNew(values, c.value)
		mark := "*"
		if sameNumber(c.value, value) {
			mark, last = " ", c.line
		}
		lines[c.line] = mark + lines[c.line][1:]
	}
	switch {
	case len(names) == 0:
		return errors.New("the problem has no parameters")
	case len(values) == 0:
		return fmt.Errorf("the problem has no parameter %s; it has %s", name, strings.Join(names, ", "))
	case last < 0:
		return fmt.Errorf("%s=%s is not offered; the values of %s are %s", name, value, name, strings.Join(values, ", "))
	}
	dropOverrides(lines[last+1:], name)
	return nil
}

// dropOverrides comments out unmarked assignments to name in the run of
// constant assignments that begins lines. A default set in that way would
// silently replace the chosen value.
func dropOverrides(lines []string, name string) {
	for i, line := range lines {
		f := strings.Fields(line)
		switch {
		case len(f) == 0 || line[0] == '*':
		case len(f) < 3 || f[0] != "IE" && f[0] != "RE":
			return
		case f[1] == name:
			lines[i] = "*" + line[1:]
		}
	}
}

func appendNew(list []string, s string) []string {
	if slices.Contains(list, s) {
		return list
	}
	return append(list, s)
}

// sameNumber compares two Fortran constants, so that 1 selects 1.0D+0.
func sameNumber(a, b string) bool {
	parse := func(s string) (float64, error) {
		return strconv.ParseFloat(strings.Replace(strings.ToUpper(s), "D", "E", 1), 64)
	}
	x, errA := parse(a)
	y, errB := parse(b)
	return a == b || errA == nil && errB == nil && x == y
}
