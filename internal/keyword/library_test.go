package keyword

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/solver"
)

func TestNegativeObjectiveFactorReversesTheSense(t *testing.T) {
	for _, s := range []*Settings{Defaults(), IpoptDefaults(), LibraryDefaults()} {
		for _, c := range []struct {
			factor        string
			before, after bool
		}{{"-2", false, true}, {"-1", true, false}, {"1e3", false, false}, {"1", true, true}} {
			require.NoError(t, s.Set("obj_scaling_factor", c.factor))
			p := solver.Problem{Maximize: c.before}
			s.Adjust(&p)
			assert.Equal(t, c.after, p.Maximize, c)
		}
	}
}

func TestOnlyTheLibraryHeedsItsKeywords(t *testing.T) {
	library, link := LibraryDefaults(), IpoptDefaults()
	require.NoError(t, library.Set("jac_d_constant", "yes"))
	require.NoError(t, link.Set("jac_d_constant", "yes"))
	assert.Equal(t, &Library{LinearInequalities: true}, library.Library)
	assert.Empty(t, library.Ignored)
	assert.Equal(t, []string{"jac_d_constant"}, link.Ignored)
}
