package clib

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"unicode"

	"github.com/sqppen/sqppen/internal/keyword"
)

// readSettings applies the options in a request's text. For a solve it also enters the host's
// directory, and applies the option file, which wins as in Ipopt.
func readSettings(text string, forSolve bool) (*keyword.Settings, error) {
	words := strings.Split(strings.TrimSuffix(text, "\x00"), "\x00")
	s := keyword.LibraryDefaults()
	for i := 1; i+1 < len(words); i += 2 {
		if err := setOption(s, words[i], words[i+1]); err != nil {
			return nil, err
		}
	}
	if forSolve {
		if err := readOptionFile(s, words[0]); err != nil {
			return nil, err
		}
	}
	if err := refuseCommandKeywords(s); err != nil {
		return nil, err
	}
	_, err := s.Options()
	s.Silent = s.Silent || s.OutLev == keyword.OutLastLine // Ipopt's library has no last line
	return s, err
}

func setOption(s *keyword.Settings, name, encoded string) error {
	if strings.ContainsFunc(name, func(r rune) bool { return r == '=' || unicode.IsSpace(r) }) || strings.EqualFold(name, "version") {
		return fmt.Errorf("unknown keyword %.40q", name)
	}
	if text, isText := strings.CutPrefix(encoded, "s"); isText {
		return s.Set(name, text)
	}
	bits, err := strconv.ParseUint(strings.TrimPrefix(encoded, "d"), 16, 64)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return s.Set(name, strconv.FormatFloat(math.Float64frombits(bits), 'g', -1, 64))
}

// readOptionFile goes on without the host's directory, which may have been deleted, unless a file is named in it.
func readOptionFile(s *keyword.Settings, directory string) error {
	lost := os.Chdir(directory)
	if lost == nil || filepath.IsAbs(s.OptionFile()) {
		if err := s.ParseIpoptFile(); err != nil {
			return err
		}
	}
	relative := func(path string) bool { return path != "" && !filepath.IsAbs(path) }
	if lost != nil && (relative(s.OutputFile.Path) || relative(s.OptionFile()) && s.OptionFile() != keyword.IpoptFile) {
		return errors.New("a file is named in the working directory, which cannot be entered; give its full path")
	}
	return nil
}

// refuseCommandKeywords refuses what needs a model's file, or has no place to put its answer.
func refuseCommandKeywords(s *keyword.Settings) error {
	usual := keyword.Defaults()
	if s.Questions != usual.Questions || s.ObjNo != usual.ObjNo || s.WantSol != usual.WantSol || s.Trace != usual.Trace || s.HaltOnError {
		return errors.New("only the sqppen command takes objno, wantsol, trace, halt_on_ampl_error and the further questions, such as multistart")
	}
	return nil
}
