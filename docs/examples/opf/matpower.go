package main

import (
	"fmt"
	"os"
	"strconv"
	"strings"
)

// The columns of MATPOWER's tables that are used, from 0.
const (
	busNumber, busType, busP, busQ, busG, busB, busVmax, busVmin = 0, 1, 2, 3, 4, 5, 11, 12
	referenceBus, isolatedBus                                    = 3, 4

	genBus, genQmax, genQmin, genStatus, genPmax, genPmin = 0, 3, 4, 7, 8, 9

	costModel, costCount, costFirst = 0, 3, 4
	polynomialCost                  = 2

	lineFrom, lineTo, lineR, lineX, lineB, lineRate              = 0, 1, 2, 3, 4, 5
	lineRatio, lineShift, lineStatus, lineAngleMin, lineAngleMax = 8, 9, 10, 11, 12
)

// grid is a MATPOWER case of version 2.
type grid struct {
	base                   float64 // MVA
	bus, gen, cost, branch [][]float64
}

func readGrid(path string) (*grid, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	tables, err := parseTables(string(data))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	for _, want := range []struct {
		name    string
		columns int
	}{{"baseMVA", 1}, {"bus", busVmin + 1}, {"gen", genPmin + 1}, {"gencost", costFirst}, {"branch", lineAngleMax + 1}} {
		if len(tables[want.name]) == 0 {
			return nil, fmt.Errorf("%s has no mpc.%s", path, want.name)
		}
		for i, row := range tables[want.name] {
			if len(row) < want.columns {
				return nil, fmt.Errorf("%s: row %d of mpc.%s has %d columns, and needs %d", path, i+1, want.name, len(row), want.columns)
			}
		}
	}
	g := &grid{tables["baseMVA"][0][0], tables["bus"], tables["gen"], tables["gencost"], tables["branch"]}
	if len(g.cost) != len(g.gen) || len(tables["dcline"]) > 0 {
		return nil, fmt.Errorf("%s: this program needs one cost for each generator, and no DC line", path)
	}
	for i, c := range g.cost {
		if n := c[costCount]; c[costModel] != polynomialCost || !(n >= 0 && n <= float64(len(c)-costFirst)) {
			return nil, fmt.Errorf("%s: row %d of mpc.gencost is not a polynomial", path, i+1)
		}
	}
	return g, nil
}

// parseTables reads "mpc.baseMVA = 100;" and each "mpc.name = [ ... ];". It refuses code that changes a table.
func parseTables(text string) (map[string][][]float64, error) {
	tables, name, number := map[string][][]float64{}, "", 0
	for line := range strings.Lines(text) {
		number++
		line, _, _ = strings.Cut(line, "%")
		last := false
		if name == "" {
			field, value, assigns := strings.Cut(line, "=")
			field, isField := strings.CutPrefix(strings.TrimSpace(field), "mpc.")
			value, isTable := strings.CutPrefix(strings.TrimSpace(value), "[")
			if assigns && isField && strings.Contains(field, "(") {
				return nil, fmt.Errorf("line %d is MATLAB code, which this program cannot run", number)
			} else if !assigns || !isField || !isTable && field != "baseMVA" {
				continue
			}
			name, line, last, tables[field] = field, value, !isTable, nil
		}
		line, _, closed := strings.Cut(line, "]")
		for text := range strings.SplitSeq(line, ";") {
			words := strings.Fields(strings.ReplaceAll(text, ",", " "))
			row := make([]float64, len(words))
			for i, word := range words {
				var err error
				if row[i], err = strconv.ParseFloat(word, 64); err != nil {
					return nil, fmt.Errorf("line %d: %q is not a number", number, word)
				}
			}
			if len(row) > 0 {
				tables[name] = append(tables[name], row)
			}
		}
		if closed || last {
			name = ""
		}
	}
	if name != "" {
		return nil, fmt.Errorf("the file ends within mpc.%s", name)
	}
	return tables, nil
}
