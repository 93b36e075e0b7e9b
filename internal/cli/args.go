package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sqppen/sqppen/internal/ipopt"
	"github.com/sqppen/sqppen/internal/keyword"
	"github.com/sqppen/sqppen/nlfile"
	"github.com/sqppen/sqppen/nlfile/funclib"
)

// An invocation is a parsed command line.
type invocation struct {
	// file is the model's stub or path, and assignments are the other arguments that are not flags.
	file        string
	assignments []string
	// reply, if set, is all that the command has to print.
	reply string
	// asIpopt says that the command was called by Ipopt's name.
	asIpopt bool

	ampl, json, wantFile, noEcho bool
	solPath                      string
	// libraries are those of -i, and listFunctions is -u.
	libraries     []string
	listFunctions bool
	sif           sifArgs

	// path is the model's file, and solution the .sol file if one is wanted, once [invocation.locate] has run.
	path, solution string
	// exit ends the process. It is nil where that is not the command's own.
	exit func(status int)
}

// A flag is one entry of the usage. The standard flag package cannot serve:
// AMPL solvers have -= and take flags after the stub.
type flag struct {
	names []string
	// operand names the argument that follows, if the flag takes one.
	operand string
	help    string
	set     func(operand string)
}

// flags lists every flag, bound to the fields of inv.
func (inv *invocation) flags() []flag {
	return slices.Concat([]flag{
		{[]string{"-AMPL"}, "", "write stub.sol for AMPL, Pyomo or JuMP", func(string) { inv.ampl = true }},
		{[]string{"-s"}, "", "write stub.sol", func(string) { inv.wantFile = true }},
		{[]string{"-o"}, "FILE", "write the .sol file to FILE", func(path string) { inv.wantFile, inv.solPath = true, path }},
		{[]string{"-i"}, "LIBRARY", "import functions from LIBRARY, in place of $AMPLFUNC; may be repeated", func(list string) {
			inv.libraries = append(inv.libraries, funclib.Split(list)...)
		}},
		{[]string{"-json"}, "", "print the result as JSON, and the log on standard error", func(string) { inv.json = true }},
		{[]string{"-e"}, "", "do not echo the assignments", func(string) { inv.noEcho = true }},
	}, inv.sif.flags(), []flag{
		{[]string{"-=", "-print-options"}, "", "list the keywords", func(string) { inv.reply = inv.defaults().Listing() }},
		{[]string{"-u"}, "", "list the imported functions", func(string) { inv.listFunctions = true }},
		{[]string{"-v", "-version"}, "", "print the version", func(string) { inv.reply = versionLine(inv.asIpopt) }},
		{[]string{"-?", "-h", "-help"}, "", "print this help", func(string) { inv.reply = usage() }},
	})
}

func usage() string {
	var b strings.Builder
	b.WriteString(`usage: sqppen [flags] model.nl [keyword=value ...]
       sqppen [flags] PROBLEM.SIF [keyword=value ...]

Solves a smooth nonlinear program. Keywords are read from $sqppen_options and
then from the arguments, as in: sqppen model.nl tol=1e-6 max_time=60

`)
	for _, f := range new(invocation).flags() {
		fmt.Fprintf(&b, "  %-20s %s\n", strings.Join(f.names, ", ")+" "+f.operand, f.help)
	}
	fmt.Fprintf(&b, "  %-20s %s\n", "--", "take the next argument as the model, whatever its name")
	return b.String()
}

// parseArgs takes flags and assignments on either side of the model.
func parseArgs(program string, args []string) (*invocation, error) {
	inv := &invocation{asIpopt: ipopt.IsName(program)}
	flags := inv.flags()
	for len(args) > 0 {
		arg := args[0]
		args = args[1:]
		switch {
		case arg == "--":
			if len(args) > 0 && inv.file == "" {
				inv.file, args = args[0], args[1:]
			}
		case strings.HasPrefix(arg, "-"):
			var err error
			if args, err = applyFlag(flags, arg, args); err != nil {
				return nil, err
			}
		case inv.file == "" && mayBeModel(arg):
			inv.file = arg
		case !isKeyword(arg) && namesFile(arg):
			return nil, fmt.Errorf("%q follows %q; sqppen solves one model at a time", arg, inv.file)
		default:
			inv.assignments = append(inv.assignments, arg)
		}
	}
	if inv.file != "" && inv.sif.namesProblem() {
		return nil, fmt.Errorf("%q is given beside a CUTEst problem; sqppen solves one model at a time", inv.file)
	}
	return inv, nil
}

// isKeyword says whether arg starts with a known keyword.
func isKeyword(arg string) bool {
	name, _, _ := strings.Cut(strings.TrimSpace(strings.Replace(arg, "=", " ", 1)), " ")
	return keyword.Known(name)
}

// mayBeModel tells the model from the assignments that come before it. A file
// that exists is the model, whatever its name.
func mayBeModel(arg string) bool {
	likeFile := !strings.Contains(arg, "=") || strings.HasSuffix(arg, ".nl")
	return likeFile && !isKeyword(arg) || namesFile(arg)
}

func namesFile(arg string) bool {
	_, _, err := nlfile.Resolve(arg)
	return err == nil
}

// applyFlag sets the flag arg, written with one dash or two, and returns what it leaves of rest.
func applyFlag(flags []flag, arg string, rest []string) ([]string, error) {
	i := slices.IndexFunc(flags, func(f flag) bool {
		return slices.Contains(f.names, arg) || slices.Contains(f.names, arg[1:])
	})
	switch {
	case i < 0 && hasJoinedOperand(arg):
		return applyFlag(flags, arg[:2], append([]string{arg[2:]}, rest...))
	case i < 0:
		return nil, unknownFlag(arg)
	case flags[i].operand == "":
		flags[i].set("")
		return rest, nil
	case len(rest) == 0 || rest[0] == "":
		return nil, fmt.Errorf("%s must be followed by %s", arg, flags[i].operand)
	}
	flags[i].set(rest[0])
	return rest[1:], nil
}

// hasJoinedOperand says whether arg is -oFILE or -iLIBRARY, and not a keyword with a dash.
func hasJoinedOperand(arg string) bool {
	return (strings.HasPrefix(arg, "-o") || strings.HasPrefix(arg, "-i")) && !isKeyword(arg[1:])
}

func unknownFlag(arg string) error {
	hint := "sqppen -? lists the flags"
	name, _, _ := strings.Cut(strings.TrimLeft(arg, "-"), "=")
	switch {
	case arg == "-b":
		hint = "sqppen takes bounds only from the model"
	case keyword.Known(name):
		hint = "a keyword has no dash: write " + name + "=VALUE"
	}
	return fmt.Errorf("unknown flag %q; %s", arg, hint)
}
