package trace

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
)

// Trace is the record of one solve. Passes[0] is the start.
type Trace struct {
	Header
	Passes []Pass
}

// Read parses a trace. It drops a last line that a killed solve left unfinished.
// In the result, each vector is either absent or of its full length.
func Read(r io.Reader) (*Trace, error) {
	in := bufio.NewReaderSize(r, 1<<16)
	var t Trace
	line, err := in.ReadBytes('\n')
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if json.Unmarshal(line, &t.Header) != nil || t.Format != formatName {
		return nil, errors.New("not a sqppen trace")
	}
	if t.Version != version {
		return nil, fmt.Errorf("the trace has format version %d, and this program reads version %d", t.Version, version)
	}
	for number := 2; ; number++ {
		line, err := in.ReadBytes('\n')
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
		if err != nil && !json.Valid(line) {
			return &t, nil
		}
		var pass Pass
		if err = json.Unmarshal(line, &pass); err == nil {
			err = t.checkLengths(&pass)
		}
		if err != nil {
			return nil, fmt.Errorf("trace line %d: %w", number, err)
		}
		t.Passes = append(t.Passes, pass)
	}
}

func (h *Header) checkLengths(p *Pass) error {
	n := h.Variables
	for _, v := range []struct {
		name      string
		got, want int
	}{
		{"x", len(p.X), n}, {"y", len(p.Y), h.Rows}, {"z", len(p.Z), n},
		{"d", len(p.D), n}, {"md", len(p.MD), n}, {"m", len(p.M), n * (n + 1) / 2},
	} {
		if v.got != 0 && v.got != v.want {
			return fmt.Errorf("%s has %d entries, and should have %d", v.name, v.got, v.want)
		}
	}
	return nil
}
