package hugepage

import (
	"math"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestReserveMarksTheHeap(t *testing.T) {
	if mode, _ := os.ReadFile("/sys/kernel/mm/transparent_hugepage/enabled"); !strings.Contains(string(mode), "[madvise]") {
		t.Skip("this system does not grant huge pages on request")
	}
	Reserve(16 << 20)
	maps, err := os.ReadFile("/proc/self/smaps")
	require.NoError(t, err)
	require.Regexp(t, `VmFlags:.* hg`, string(maps))
}

func TestARefusalIsSurvived(t *testing.T) {
	require.False(t, advise(math.MaxInt/2), "no system has that many addresses")
}
