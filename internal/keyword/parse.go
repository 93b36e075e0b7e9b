package keyword

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"slices"
	"strings"
	"unicode"

	"github.com/agnivade/levenshtein"
	textunicode "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// An origin is where assignments come from. Each has its own small rule.
type origin int

const (
	fromVariable origin = iota
	fromArgument        // an unquoted file name may hold spaces, as Pyomo sends it
	fromFile            // # starts a comment
)

// maxFileSize is far above any real option file, and stops a wrong name from filling memory.
const maxFileSize = 1 << 20

// ParseVariable applies the assignments in an environment variable's value.
// They are written k=v, k = v or k v, and the last one of a keyword wins.
// After an error the settings must not be used.
func (s *Settings) ParseVariable(text string) error { return s.parse(text, fromVariable) }

// ParseArgument applies the assignments in one command-line argument.
func (s *Settings) ParseArgument(text string) error { return s.parse(text, fromArgument) }

// Set assigns one keyword its value, which needs no quotes.
func (s *Settings) Set(name, value string) error { return s.parse(name+"="+quote(value), fromVariable) }

// Split returns the keywords of the texts, which are the variable's value and
// then the arguments, with their values as written. It neither checks nor applies
// them, and so reads no option file. It stops at a value that has no end.
func Split(variable string, arguments ...string) iter.Seq2[string, string] {
	return func(yield func(name, value string) bool) {
		s, from := Defaults(), fromVariable
		for _, text := range slices.Concat([]string{variable}, arguments) {
			for sc := (scanner{rest: text, from: from}); sc.more(); {
				name := strings.ToLower(sc.name())
				if name == versionKeyword {
					continue
				}
				k, _ := s.lookup(name)
				if value, _, err := sc.value(k.value.form == fileForm); err != nil || !yield(name, value) {
					return
				}
			}
			from = fromArgument
		}
	}
}

// Value returns a keyword's present value, as k=? shows it.
func (s *Settings) Value(name string) string {
	k, _ := s.lookup(name)
	return k.defaultValue()
}

// BesidesOptions names what was given and has no effect through [Settings.Options].
func (s *Settings) BesidesOptions() (names []string) {
	for _, assignment := range s.Assignments {
		if name, _, _ := strings.Cut(assignment, "="); !s.isOption(name) {
			names = append(names, name)
		}
	}
	for _, answer := range s.Answers {
		name, _, _ := strings.Cut(answer, "=")
		names = append(names, name+"=?")
	}
	if s.Version {
		names = append(names, versionKeyword)
	}
	return slices.Concat(names, s.Ignored, s.misspelt)
}

// Warnings says, a line each, what was given and is not followed, besides Ipopt's tuning.
func (s *Settings) Warnings() (lines []string) {
	for _, name := range s.misspelt {
		lines = append(lines, "ignored the "+s.unknown(name).Error())
	}
	for _, name := range s.repeated {
		lines = append(lines, fmt.Sprintf("%s sets %s more than once; as in Ipopt, the first value holds", s.optionFile, name))
	}
	return append(lines, s.Questions.warnings()...)
}

// Known says whether name is a keyword, with or without an effect.
func Known(name string) bool {
	name = strings.ToLower(name)
	s := Defaults()
	_, known := s.lookup(name)
	return known || s.isIpoptOnly(name)
}

func (s *Settings) parse(text string, from origin) error {
	sc := scanner{rest: text, from: from}
	for sc.more() {
		if err := s.parseOne(&sc); err != nil {
			return err
		}
	}
	return nil
}

// parseOne applies the assignment that sc is at.
func (s *Settings) parseOne(sc *scanner) error {
	name := strings.ToLower(sc.name())
	if name == "" {
		return fmt.Errorf("no keyword before %.40q; write keyword=value, with no spaces", sc.rest)
	}
	k, known := s.lookup(name)
	misspelt := !known && !s.isIpoptOnly(name)
	if misspelt && (!inIpoptFamily(name) || s.Library != nil) { // a caller of the library learns of it by the refusal
		return s.unknown(name)
	}
	if name == versionKeyword {
		s.Version = true
		return nil
	}
	text, quoted, err := sc.value(k.value.form == fileForm)
	switch {
	case err != nil:
		return fmt.Errorf("%s: %w", name, err)
	case misspelt:
		s.misspelt = appendNew(s.misspelt, name)
	case sc.repeats(name):
		s.repeated = appendNew(s.repeated, name)
		return nil
	case !known:
		s.Ignored = appendNew(s.Ignored, name)
		err = checkIgnorable(name, text)
	case text == "?" && !quoted:
		s.Answers = appendNew(s.Answers, name+"="+quote(k.value.get()))
	case text == "" && k.value.form != fileForm:
		return fmt.Errorf("%s has no value; write %s=<%s>", name, name, k.value.form)
	default:
		err = k.value.set(text)
		s.record(name, text)
	}
	if err != nil {
		return fmt.Errorf("bad value %.40q for %s: %w", text, name, err)
	}
	if name == optionFileKeyword && text != "" && (text != "?" || quoted) {
		if sc.from == fromFile {
			return errors.New("an option file cannot name another")
		}
		if !s.AsIpopt { // see ParseIpoptFile
			return s.parseFile(text)
		}
	}
	return nil
}

// record notes an assignment for the echo, in place of any earlier one of that keyword.
func (s *Settings) record(name, text string) {
	s.Assignments = slices.DeleteFunc(s.Assignments, func(a string) bool { return strings.HasPrefix(a, name+"=") })
	s.Assignments = append(s.Assignments, name+"="+quote(text))
}

func appendNew(list []string, item string) []string {
	if slices.Contains(list, item) {
		return list
	}
	return append(list, item)
}

// quote writes a value so that the scanner reads it back.
func quote(text string) string {
	if text != "" && text != "?" && !strings.ContainsAny(text, `"'`) && !strings.ContainsFunc(text, unicode.IsSpace) {
		return text
	}
	return `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
}

// unknown refuses a keyword, and suggests the nearest one if any is near.
func (s *Settings) unknown(name string) error {
	const longest = 40 // no keyword is longer, and the distance costs the product of the lengths
	var candidates []string
	for _, g := range s.table() {
		for _, k := range g.keywords {
			candidates = append(candidates, k.name)
		}
	}
	candidates = append(candidates, strings.Fields(ipoptOnly)...)
	best, least := "", 2+len(name)/4 // one slip in four letters, and one more
	for _, c := range candidates {
		if len(name) > longest {
			continue
		}
		d := levenshtein.ComputeDistance(name, c)
		if min(len(c), len(name)) >= 3 && (strings.HasPrefix(name, c) || strings.HasPrefix(c, name)) {
			d = min(d, 2) // tolerance, or alg; but a single slip is likelier
		}
		if d < least && d < len(name) {
			best, least = c, d
		}
	}
	if best == "" {
		return fmt.Errorf("unknown keyword %.40q; sqppen -= lists the keywords", name)
	}
	return fmt.Errorf("unknown keyword %q; did you mean %s?", name, best)
}

// parseFile applies an option file: UTF-8, or UTF-16 with a byte-order mark, with any line ending.
func (s *Settings) parseFile(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return fmt.Errorf("option file: %w", err)
	}
	defer f.Close() //nolint:errcheck // only read
	data, err := io.ReadAll(io.LimitReader(transform.NewReader(f, textunicode.BOMOverride(transform.Nop)), maxFileSize+1))
	switch {
	case err != nil:
		return fmt.Errorf("option file: %w", err)
	case len(data) > maxFileSize:
		return fmt.Errorf("%s: an option file may hold at most %d bytes", path, maxFileSize)
	case slices.Contains(data, 0):
		return fmt.Errorf("%s is not a text file; save it as UTF-8", path)
	}
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(data))
	s.FilesRead = appendNew(s.FilesRead, path)
	sc := scanner{rest: text, from: fromFile}
	if s.AsIpopt {
		sc.seen = map[string]bool{}
	}
	for sc.more() {
		before := text[:len(text)-len(sc.rest)]
		if err := s.parseOne(&sc); err != nil {
			return fmt.Errorf("%s:%d: %w", path, 1+strings.Count(before, "\n"), err)
		}
	}
	return nil
}
