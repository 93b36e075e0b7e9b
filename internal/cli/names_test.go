package cli

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestMessagesUseTheNamesOfTheTables(t *testing.T) {
	// One variable x and one row x, whose bounds follow.
	const model = "g3 1 1 0\n1 1 0 0 0\n0 0\n0 0\n0 0 0\n0 0 0 1\n0 0 0 0 0\n1 0\n0 0\n0 0 0 0 0\nC0\nn0\nk0\nJ0 1\n0 1\n"
	for _, c := range []struct{ bounds, rowFile, want string }{
		{"r\n2 5\nb\n0 0 1\n", "", "violated: row _scon[1] by 4"},
		{"r\n2 5\nb\n0 2 1\n", "", "variable _svar[1] has the bounds 2 and 1"},
		{"r\n2 5\nb\n0 0 1\n", "7\n", "violated: row 7 by 4"},
	} {
		stub := filepath.Join(t.TempDir(), "model")
		require.NoError(t, os.WriteFile(stub+".nl", []byte(model+c.bounds), 0o600))
		require.NoError(t, os.WriteFile(stub+".row", []byte(c.rowFile), 0o600))
		assert.Contains(t, succeed(t, stub), c.want)
	}
}
