package nlfile

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Limits on input. docs/nl-files.md states them.
const (
	// maxBytes keeps the counts of nodes and edges within 32 bits.
	maxBytes = 2 << 30
	// The most regular real models shrink about 90-fold. Small files are exempt,
	// because they can do no harm.
	maxInflation = 400
	freeBytes    = 16 << 20
	maxLine      = 1 << 20
	maxDepth     = 4_000_000
)

var (
	errTooLarge  = fmt.Errorf("the file is larger than the limit of %d GiB", maxBytes>>30)
	errInflation = fmt.Errorf("the file unzips to more than %d times its size; if it is genuine, unzip it first", maxInflation)
)

// decode undoes gzip, a byte-order mark and UTF-16. It also estimates the
// size of the result, as 0 if it cannot.
func decode(r io.Reader) (io.Reader, int, error) {
	size := sizeOf(r)
	if size > maxBytes {
		return nil, 0, errTooLarge
	}
	raw := &limitedReader{r: r}
	in := bufio.NewReader(raw)
	if hasPrefix(in, "\x1f\x8b") {
		z, err := gzip.NewReader(in)
		if err != nil {
			return nil, 0, gzipError(err)
		}
		in = bufio.NewReader(&limitedReader{r: z, zipped: raw})
		size *= 5
	}
	// The estimate sizes allocations, so it may run only a little ahead of the bytes read.
	estimate := int(min(size, 64<<20))
	switch {
	case hasPrefix(in, "\xff\xfe") || hasPrefix(in, "\xfe\xff"):
		return transform.NewReader(in, unicode.UTF16(unicode.LittleEndian, unicode.ExpectBOM).NewDecoder()), estimate, nil
	case hasPrefix(in, "\xef\xbb\xbf"):
		_, _ = in.Discard(3) // they are buffered
	}
	return in, estimate, nil
}

func sizeOf(r io.Reader) int64 {
	switch r := r.(type) {
	case *os.File:
		if info, err := r.Stat(); err == nil {
			return info.Size()
		}
	case interface{ Len() int }:
		return int64(r.Len())
	}
	return 0
}

func hasPrefix(in *bufio.Reader, prefix string) bool {
	head, _ := in.Peek(len(prefix)) // limitedReader repeats an error to the next read
	return bytes.Equal(head, []byte(prefix))
}

// limitedReader fails once the input passes the limits.
type limitedReader struct {
	r      io.Reader
	zipped *limitedReader // what r unzips, if anything
	total  int64
	err    error
}

func (l *limitedReader) Read(p []byte) (int, error) {
	if l.err != nil {
		return 0, l.err
	}
	n, err := l.r.Read(p)
	l.total += int64(n)
	switch {
	case l.total > maxBytes:
		err = errTooLarge
	case l.zipped == nil:
	case l.total > freeBytes && l.total > maxInflation*l.zipped.total:
		err = errInflation
	case err != nil && err != io.EOF:
		err = gzipError(err)
	}
	l.err = err
	return n, err
}

// stoppableReader fails once ctx has ended, unless it has read little.
type stoppableReader struct {
	ctx   context.Context
	r     io.Reader
	total int64
}

func (s *stoppableReader) Read(p []byte) (int, error) {
	const little = 1 << 20
	if s.total > little && s.ctx.Err() != nil {
		return 0, s.ctx.Err()
	}
	n, err := s.r.Read(p)
	s.total += int64(n)
	return n, err
}

func gzipError(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the gzip data is truncated")
	}
	return fmt.Errorf("cannot unzip: %w", err)
}
