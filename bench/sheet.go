package bench

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// sheet is results.csv, as the harness wrote it or as an editor or a spreadsheet has saved it since.
type sheet struct {
	path string
	rows []*row
	// cut describes a last line that is not a whole row, as a killed run may leave. It is empty if there is none.
	cut string

	// text is the file as UTF-8, up to the end of its last whole row. recoded says that the file was in another form.
	text    string
	recoded bool
	header  []string
	comma   rune
}

// readPlainText returns a file as UTF-8 with \n for each line break, and whether that changed it. A missing file is empty.
func readPlainText(path string) (text string, recoded bool, err error) {
	stored, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return "", false, nil
	} else if err != nil {
		return "", false, err
	}
	plain, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), stored)
	if err != nil {
		return "", false, fmt.Errorf("%s: %w", path, err)
	}
	text = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.TrimRight(string(plain), "\x00\x1a"))
	return text, text != string(stored), nil
}

func readSheet(dir string) (s *sheet, err error) {
	s = &sheet{path: filepath.Join(dir, resultsFile), header: csvHeader(), comma: ','}
	if s.text, s.recoded, err = readPlainText(s.path); err != nil {
		return nil, err
	}
	if strings.HasPrefix(string(csvLine(',', s.header)), s.text) { // no more than the header was written
		s.text = ""
		return s, nil
	}
	start, headerLine := 0, 0
	for line := range strings.Lines(s.text) {
		start, headerLine = start+len(line), headerLine+1
		if s.takeHeader(line) {
			return s, s.readRows(start, headerLine)
		}
	}
	return nil, fmt.Errorf("%s has no line that names the columns solver, problem and verdict, between commas, semicolons or tabs", s.path)
}

func (s *sheet) reader(text string) *csv.Reader {
	r := csv.NewReader(strings.NewReader(text))
	r.Comma, r.FieldsPerRecord, r.TrimLeadingSpace = s.comma, -1, s.comma != '\t'
	return r
}

// takeHeader says whether a line names the columns. If so, it notes them and their separator.
func (s *sheet) takeHeader(line string) bool {
	for _, s.comma = range ",;\t" {
		s.header, _ = s.reader(strings.TrimRight(line, " \n")).Read() // a fault shows that this is not the separator
		for i, name := range s.header {
			s.header[i] = strings.Join(strings.Fields(strings.ToLower(name)), "_")
		}
		if slices.Contains(s.header, "solver") && slices.Contains(s.header, "problem") && slices.Contains(s.header, "verdict") {
			return true
		}
	}
	return false
}

// readRows reads from the byte start, which follows the given number of lines.
func (s *sheet) readRows(start, linesBefore int) error {
	for r := s.reader(s.text[start:]); ; {
		from := start + int(r.InputOffset())
		cells, err := r.Read()
		if err == io.EOF {
			return nil
		}
		var line int
		var parsed *row
		if fault, ok := errors.AsType[*csv.ParseError](err); ok {
			line, err = fault.StartLine, fault.Err
		} else if line, _ = r.FieldPos(0); strings.TrimSpace(strings.Join(cells, "")) == "" {
			continue
		} else {
			parsed, err = parseRow(s.header, cells, s.comma != ',')
		}
		switch rest := strings.TrimLeft(s.text[from:], "\n"); {
		case err == nil:
			s.rows = append(s.rows, parsed)
		case !strings.Contains(rest, "\n"):
			s.text, s.cut = s.text[:from], describeCut(s.path, linesBefore+line, rest)
			return nil
		default:
			return fmt.Errorf("%s, line %d: %w", s.path, linesBefore+line, err)
		}
	}
}

func describeCut(path string, line int, text string) string {
	const shown = 60 // enough for the solver and the problem
	return fmt.Sprintf("%s, line %d, is cut short and is left out: %.*q.", path, line, shown, text)
}

// lostColumns describes the columns that the file no longer has, and is empty if it has all.
func (s *sheet) lostColumns() string {
	lost := slices.DeleteFunc(csvHeader(), func(name string) bool { return slices.Contains(s.header, name) })
	if len(lost) == 0 {
		return ""
	}
	return fmt.Sprintf("%s has lost the columns %s.", s.path, strings.Join(lost, ", "))
}

// open opens the file for appending after its last whole row.
func (s *sheet) open() (*os.File, error) {
	if lost := s.lostColumns(); lost != "" {
		return nil, errors.New(lost + " No row can be added to it")
	}
	if s.text == "" {
		return openLines(s.path, string(csvLine(s.comma, s.header)), true)
	}
	return openLines(s.path, s.text, s.recoded || s.cut != "")
}

// line returns a row with the file's own separator and columns.
func (s *sheet) line(r *row) []byte {
	names, record, cells := csvHeader(), r.record(), make([]string, len(s.header))
	for i, name := range s.header {
		if k := slices.Index(names, name); k >= 0 {
			cells[i] = record[k]
		}
	}
	return csvLine(s.comma, cells)
}

func csvLine(comma rune, cells []string) []byte {
	var line bytes.Buffer
	w := csv.NewWriter(&line)
	w.Comma = comma
	_ = w.WriteAll([][]string{cells}) // a buffer accepts every write
	return line.Bytes()
}
