package keyword

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sqppen/sqppen/solver"
)

const (
	maxInt        = math.MaxInt32
	maxPrintLevel = 12   // Ipopt's
	maxThreads    = 1024 // each has a workspace, so a slip of the keyboard must not be obeyed
)

// A value reads and writes one setting as text.
type value struct {
	// form shows what may be assigned.
	form string
	get  func() string
	set  func(text string) error
}

// fileForm marks the values that may be empty or hold spaces.
const fileForm = "file"

func file(p *string) value {
	return value{fileForm, func() string { return *p }, func(text string) error {
		*p = text
		return nil
	}}
}

// choice binds names to first and the values that follow it.
func choice[T ~int](p *T, first T, names ...string) value {
	get := func() string { return names[*p-first] }
	return value{strings.Join(names, "|"), get, func(text string) error {
		if v, err := ParseNumber(text); err == nil {
			text = strings.TrimPrefix(formatNumber(v), "+") // clients write 2.0 for 2, and Inf
		}
		i := slices.Index(names, strings.ToLower(text))
		if i < 0 {
			return fmt.Errorf("it must be %s or %s", strings.Join(names[:len(names)-1], ", "), names[len(names)-1])
		}
		*p = first + T(i)
		return nil
	}}
}

// either binds two names to false and true.
func either(p *bool, off, on string) value {
	i := 0
	if *p {
		i = 1
	}
	v := choice(&i, 0, off, on)
	return value{v.form, v.get, func(text string) error {
		err := v.set(text)
		*p = i == 1
		return err
	}}
}

// yesNo also takes true and false, which Pyomo and JuMP write for a Boolean.
func yesNo(p *bool) value {
	v := either(p, "no", "yes")
	return value{v.form, v.get, func(text string) error {
		if b, err := strconv.ParseBool(text); err == nil {
			*p = b
			return nil
		}
		return v.set(text)
	}}
}

// number leaves the range to [solver.Options.Validate].
func number(p *float64) value {
	return value{"number", func() string { return formatNumber(*p) }, func(text string) (err error) {
		*p, err = ParseNumber(text)
		return err
	}}
}

// sign keeps only whether the objective's factor is negative.
func sign(negative *bool) value {
	factor := 1.0
	if *negative {
		factor = -1
	}
	v := number(&factor)
	return value{v.form, v.get, func(text string) error {
		err := v.set(text)
		if *negative = factor < 0; err == nil && factor == 0 {
			return errors.New("a factor of 0 drops the objective; leave it out of the model, or write objno=0")
		}
		return err
	}}
}

// absoluteBound is a number for which infinity, like 0, is no bound.
func absoluteBound(p *float64) value {
	v := number(p)
	return value{v.form, v.get, func(text string) error {
		err := v.set(text)
		if math.IsInf(*p, 1) {
			*p = 0
		}
		return err
	}}
}

// integer also takes 1e3 and 100.0. Where hi is maxInt, greater values mean as much.
func integer(p *int, lo, hi int) value {
	form, rule := fmt.Sprintf("%d..%d", lo, hi), fmt.Sprintf("from %d to %d", lo, hi)
	if hi == maxInt {
		form, rule = "integer", fmt.Sprintf("of at least %d", lo)
	}
	return value{form, func() string { return strconv.Itoa(*p) }, func(text string) error {
		v, err := ParseNumber(text)
		v = min(v, maxInt)
		if err != nil || v != math.Trunc(v) || v < float64(lo) || v > float64(hi) {
			return errors.New("it must be a whole number " + rule)
		}
		*p = int(v)
		return nil
	}}
}

func seconds(p *time.Duration) value {
	const never = 1e9 // 31 years, and within the range of a Duration; Ipopt writes 1e20
	return value{"seconds", func() string { return formatNumber(p.Seconds()) }, func(text string) error {
		v, err := ParseNumber(text)
		if err != nil || v < 0 {
			return errors.New("it must be a number of seconds, not negative")
		}
		*p = 0
		if v < never {
			*p = time.Duration(math.Ceil(v * float64(time.Second)))
		}
		return nil
	}}
}

// printLevel maps Ipopt's scale, whose summary starts at 3 and whose table at 5, onto outlev.
func printLevel(outlev *int) value {
	starts := []int{OutLastLine: 0, OutSummary: 3, OutTable: 5}
	level := starts[min(*outlev, OutTable)]
	v := integer(&level, 0, maxPrintLevel)
	return value{v.form, v.get, func(text string) error {
		err := v.set(text)
		for i, start := range starts {
			if level >= start {
				*outlev = i
			}
		}
		return err
	}}
}

func hessianApproximation(p *solver.HessianModel) value {
	models := []solver.HessianModel{solver.Exact, solver.LBFGS}
	i := 0
	if *p != solver.Exact {
		i = 1
	}
	v := choice(&i, 0, "exact", "limited-memory")
	return value{v.form, v.get, func(text string) error {
		err := v.set(text)
		*p = models[i]
		return err
	}}
}

// ParseNumber also takes Fortran's exponent letter, as in 1d-8.
func ParseNumber(text string) (float64, error) {
	v, err := strconv.ParseFloat(strings.Replace(strings.ToLower(text), "d", "e", 1), 64)
	if err != nil || math.IsNaN(v) {
		return 0, errors.New("it must be a number, such as 0.25 or 1e-6")
	}
	return v, nil
}

func formatNumber(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }
