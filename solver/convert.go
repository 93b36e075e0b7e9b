package solver

import (
	"slices"

	"github.com/sqppen/sqppen/internal/hessian"
	"github.com/sqppen/sqppen/internal/nlp"
	"github.com/sqppen/sqppen/internal/sqp"
	"github.com/sqppen/sqppen/internal/verdict"
)

// This file turns the API's types into the method's. Their constants have the same values.

func (p *Problem) internal() *nlp.Problem {
	if p == nil {
		return nil
	}
	return &nlp.Problem{
		X0: p.X0, Lower: p.Lower, Upper: p.Upper, RowLower: p.RowLower, RowUpper: p.RowUpper, Maximize: p.Maximize,
		Objective: p.Objective, Gradient: p.Gradient, Constraints: p.Constraints,
		Jacobian: p.Jacobian, JacobianPattern: (*nlp.Pattern)(p.JacobianPattern),
		Hessian: p.Hessian, HessianPattern: (*nlp.Pattern)(p.HessianPattern),
		NoStart: p.NoStart, LinearRows: p.LinearRows, VarNames: p.VarNames, RowNames: p.RowNames, Y0: p.Y0, Z0: p.Z0,
		VarActivity0: convert[nlp.Activity](nil, p.VarActivity0), RowActivity0: convert[nlp.Activity](nil, p.RowActivity0),
		Scaling: nlp.Scaling(p.Scaling),
	}
}

func (o Options) settings() sqp.Settings {
	return sqp.Settings{
		Algorithm: o.Algorithm, Hessian: hessian.Kind(o.Hessian), Norm: sqp.Norm(o.Norm), Tol: o.Tol,
		Absolute: verdict.Absolute{Feasibility: o.ConstrViolTol, Stationarity: o.DualInfTol, Complementarity: o.ComplInfTol},
		MaxIter:  o.MaxIter, Threads: o.Threads, Gamma: o.Gamma, Beta: o.Beta,
		Eps1: o.Eps1, Eps2: o.Eps2, Eps3: o.Eps3, Alpha0: o.Alpha0, R: o.R,
	}
}

// convert appends a working set to one of the other type.
func convert[To, From ~int8](dst []To, set []From) []To {
	dst = slices.Grow(dst, len(set))
	for _, a := range set {
		dst = append(dst, To(a))
	}
	return dst
}

func relative(r verdict.Residuals) Residuals {
	return Residuals{r.Feasibility, r.Stationarity, r.Complementarity}
}
