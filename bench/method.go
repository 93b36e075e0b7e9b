package bench

import (
	"maps"
	"slices"
	"strings"

	"github.com/sqppen/sqppen/internal/keyword"
)

// defaultMethod holds the keywords that name a variant of the method, with their defaults.
func defaultMethod() map[string]string {
	return map[string]string{"rules": "practical", "algorithm": "3", "hessian": "exact"}
}

// given returns the solver's options, from its environment and then from its command.
func (p *program) given() []string {
	return slices.Concat([]string{p.Options}, p.Command[min(1, len(p.Command)):])
}

// keywords returns sqppen's method and any other keywords that it was given, as
// it reads them: the environment first, and the last value of each. The method is
// unknown where an option file, which run.json does not hold, may have set it.
func (p *program) keywords() map[string]string {
	set, settings, given := defaultMethod(), keyword.Defaults(), p.given()
	assignments := slices.DeleteFunc(given[1:], func(word string) bool { return strings.HasPrefix(word, "-") })
	for name, value := range keyword.Split(given[0], assignments...) {
		switch name {
		case "outlev", "print_level", "wantsol": // these change only what is printed
		case "rules", "algorithm", "hessian", "hessian_approximation":
			method := strings.TrimSuffix(name, "_approximation")
			if set[method] = value; settings.Set(name, value) == nil {
				set[method] = settings.Value(method)
			}
		case "option_file_name":
			for method := range defaultMethod() {
				set[method] = "as in the file"
			}
			fallthrough
		default:
			set[name] = value
		}
	}
	return set
}

// isDefault says that the solver is sqppen with nothing changed.
func (p *program) isDefault() bool { return p.isSqppen() && maps.Equal(p.keywords(), defaultMethod()) }

// methodTable says what each solver's name stands for.
func (r *results) methodTable(baseline int) table {
	t := table{
		file: "solvers", names: []int{1, 5}, Title: "Solvers",
		Note: "sqppen follows Bonnans and Launay's paper to the letter under the paper rules, and adds safeguards under the practical rules. " +
			"Algorithm 1 fixes the penalty on the violation, 2 adapts it, and 3 also corrects each step for the constraints' curvature.",
		Header: []string{"solver", "program", "rules", "algorithm", "Hessian", "other options", "role"},
	}
	for s, p := range r.solvers {
		var roles []string
		if s == baseline && len(r.solvers) > 1 {
			roles = append(roles, "baseline")
		}
		if p.isDefault() {
			roles = append(roles, "default configuration")
		}
		set, others := map[string]string{}, p.given()
		if p.isSqppen() {
			set, others = p.keywords(), nil
		}
		for _, name := range slices.Sorted(maps.Keys(set)) {
			if defaultMethod()[name] == "" {
				others = append(others, name+"="+set[name])
			}
		}
		program, _, _ := strings.Cut(p.Version, " (")
		t.add(p.Name, program, set["rules"], set["algorithm"], set["hessian"],
			strings.TrimSpace(strings.Join(others, " ")), strings.Join(roles, ", "))
	}
	return t
}
