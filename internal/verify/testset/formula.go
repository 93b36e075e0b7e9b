package testset

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// node is a formula: an operator on args, a variable or a number.
type node struct {
	op    int
	args  []*node
	value float64
	index int // of a variable, from 0
}

const (
	opNumber = iota
	opVariable
	opPlus
	opMinus
	opTimes
	opDivide
	opPower
	opNegate
	opSqrt
	opSin
	opLog
	opExp
	opCos
)

// parser reads the usual notation: x1, x2, ..., numbers, pi, + - * / ^,
// parentheses, and sqrt, sin, cos, log and exp.
type parser struct {
	rest string
	vars int
	err  error
}

func parse(formula string, vars int) (*node, error) {
	p := parser{rest: strings.ReplaceAll(formula, " ", ""), vars: vars}
	n := p.sum()
	if p.rest != "" {
		p.fail()
	}
	if p.err != nil {
		return nil, fmt.Errorf("formula %q: %w", formula, p.err)
	}
	return n, nil
}

func (p *parser) fail() {
	if p.err == nil {
		p.err = fmt.Errorf("a mistake just before %q", p.rest)
	}
	p.rest = ""
}

func (p *parser) take(token string) (ok bool) {
	p.rest, ok = strings.CutPrefix(p.rest, token)
	return ok
}

func apply(op int, args ...*node) *node { return &node{op: op, args: args} }

func (p *parser) sum() *node { return p.chain(p.product, "+", opPlus, "-", opMinus) }

func (p *parser) product() *node { return p.chain(p.power, "*", opTimes, "/", opDivide) }

// chain reads operands joined by two left-associative operators.
func (p *parser) chain(operand func() *node, token1 string, op1 int, token2 string, op2 int) *node {
	for n := operand(); ; {
		switch {
		case p.take(token1):
			n = apply(op1, n, operand())
		case p.take(token2):
			n = apply(op2, n, operand())
		default:
			return n
		}
	}
}

func (p *parser) power() *node {
	if p.take("-") {
		return apply(opNegate, p.power())
	}
	n := p.atom()
	if p.take("^") {
		return apply(opPower, n, p.power())
	}
	return n
}

func (p *parser) atom() *node {
	switch {
	case p.take("x"):
		i := int(p.number())
		if i < 1 || i > p.vars {
			p.fail()
		}
		return &node{op: opVariable, index: i - 1}
	case p.take("("):
		n := p.sum()
		if !p.take(")") {
			p.fail()
		}
		return n
	case p.take("pi"):
		return &node{op: opNumber, value: math.Pi}
	case p.take("sqrt"):
		return apply(opSqrt, p.atom())
	case p.take("sin"):
		return apply(opSin, p.atom())
	case p.take("cos"):
		return apply(opCos, p.atom())
	case p.take("log"):
		return apply(opLog, p.atom())
	case p.take("exp"):
		return apply(opExp, p.atom())
	}
	return &node{op: opNumber, value: p.number()}
}

func (p *parser) number() float64 {
	rest := strings.TrimLeft(p.rest, "0123456789.")
	v, err := strconv.ParseFloat(p.rest[:len(p.rest)-len(rest)], 64)
	if p.rest = rest; err != nil {
		p.fail()
	}
	return v
}
