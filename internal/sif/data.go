package sif

import (
	"bytes"
	"fmt"
	"os"
	"strconv"
)

// CheckData reports a missing or truncated OUTSDIF.d, on which CUTEst would
// end the process.
func CheckData(path string) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	if !complete(data) {
		return fmt.Errorf("%s is truncated or is not the output of sifdecoder", path)
	}
	return nil
}

// complete checks the end of the data against the sizes in the first line.
// After the numbers come a flag T or F for each element and each group, then
// four lists of names at 8 a line, then the variables' types at 10 a line.
func complete(data []byte) bool {
	header, rest, _ := bytes.Cut(data, []byte("\n"))
	fields := bytes.Fields(header)
	var size [10]int
	if len(fields) < len(size) {
		return false
	}
	for i := range size {
		var err error
		if size[i], err = strconv.Atoi(string(fields[i])); err != nil || size[i] < 0 {
			return false
		}
	}
	vars, groups, elements, elementTypes, groupTypes := size[0], size[1], size[2], size[8], size[9]
	for flags := 0; flags < elements+groups; {
		line, after, found := bytes.Cut(rest, []byte("\n"))
		if !found {
			return false
		}
		if rest = after; len(bytes.Trim(line, "TF")) == 0 {
			flags += len(line)
		}
	}
	lines := func(items, perLine int) int { return max(1, (items+perLine-1)/perLine) }
	want := lines(groups, 8) + lines(vars, 8) + lines(elementTypes, 8) + lines(groupTypes, 8) + lines(vars, 10)
	return bytes.Count(rest, []byte("\n")) >= want
}
