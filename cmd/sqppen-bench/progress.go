package main

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// progress draws a bar on a terminal, and elsewhere prints a line for each run.
// A failure to print it is no reason to stop a sweep.
type progress struct {
	out      io.Writer
	terminal bool
	bar      *progressbar.ProgressBar
	// resumed counts the runs of earlier starts, which would spoil the bar's estimate of the time left.
	resumed int
}

func newProgress(out io.Writer) *progress {
	file, ok := out.(*os.File)
	return &progress{out: out, terminal: ok && term.IsTerminal(int(file.Fd()))}
}

func (p *progress) update(done, total int, last string) {
	if !p.terminal {
		if last != "" {
			_, _ = fmt.Fprintf(p.out, "%d/%d %s\n", done, total, last)
		}
		return
	}
	if p.bar == nil && done == total {
		return
	}
	if p.bar == nil {
		p.resumed = done
		p.bar = progressbar.NewOptions(max(1, total-done),
			progressbar.OptionSetWriter(p.out), progressbar.OptionShowCount(), progressbar.OptionFullWidth(),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionSetRenderBlankState(true))
	}
	if left := max(1, total-p.resumed); p.bar.GetMax() != left {
		p.bar.ChangeMax(left)
	}
	_ = p.bar.Set(done - p.resumed)
	p.bar.Describe(fmt.Sprintf("%-36.36s", last))
}

func (p *progress) finish() {
	if p.bar != nil {
		_, _ = fmt.Fprintln(p.out)
	}
}
