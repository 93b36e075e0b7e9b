package keyword

// Library holds the settings that only a caller of libsqppen needs, since a model's file says these things itself.
type Library struct {
	// WarmStart says that the caller's multipliers are a start.
	WarmStart bool
	// LinearEqualities and LinearInequalities say that all such rows are affine.
	LinearEqualities, LinearInequalities bool
	// CheckStart makes a derivative that is not finite at the start an error.
	CheckStart bool
}

// LibraryDefaults is [IpoptDefaults] for libsqppen.
func LibraryDefaults() *Settings {
	s := IpoptDefaults()
	s.Library = new(Library)
	return s
}

// keywords is empty for the command, whose l is nil.
func (l *Library) keywords() []keyword {
	if l == nil {
		return nil
	}
	return []keyword{
		{"warm_start_init_point", yesNo(&l.WarmStart), "yes starts from the multipliers given."},
		{"jac_c_constant", yesNo(&l.LinearEqualities), "yes says that every equality is affine."},
		{"jac_d_constant", yesNo(&l.LinearInequalities), "yes says that every inequality is affine."},
		{"check_derivatives_for_naninf", yesNo(&l.CheckStart), "yes refuses a start, inside the bounds, where a first derivative is not finite."},
	}
}
