package memory

import (
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"
)

func TestResidentLimits(t *testing.T) {
	free := func(files map[string]string) (all []int64) {
		root := fstest.MapFS{
			"proc/meminfo":     {Data: []byte("MemTotal: 9000 kB\nMemAvailable:   5000 kB\nSwapFree: 100 kB\n")},
			"proc/self/status": {Data: []byte("Name:\tx\nRssAnon:\t 24 kB\n")},
		}
		for name, text := range files {
			root[name] = &fstest.MapFile{Data: []byte(text)}
		}
		for _, l := range residentLimits(root) {
			all = append(all, l.Free>>10)
		}
		return all
	}
	require.Equal(t, []int64{5100}, free(nil))
	require.Equal(t, []int64{5100, 1000}, free(map[string]string{
		"proc/self/cgroup":                  "0::/job/step\n",
		"sys/fs/cgroup/job/step/memory.max": "max\n",
		"sys/fs/cgroup/job/memory.max":      "1048576\n",
		"sys/fs/cgroup/job/memory.swap.max": "0\n",
	}))
	require.Equal(t, []int64{5100, 1100}, free(map[string]string{
		"proc/self/cgroup": "5:cpu:/a\n4:memory:/a\n",
		"sys/fs/cgroup/memory/a/memory.limit_in_bytes": "9223372036854771712\n",
		"sys/fs/cgroup/memory/memory.limit_in_bytes":   "1048576\n",
	}))
	require.Equal(t, []int64{5100, 1100}, free(map[string]string{
		"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "2097152\n", "sys/fs/cgroup/memory.high": "1048576\n",
	}))
	require.Equal(t, []int64{5100, 1000}, free(map[string]string{
		"proc/self/cgroup":                                 "4:memory:/\n",
		"sys/fs/cgroup/memory/memory.limit_in_bytes":       "1048576\n",
		"sys/fs/cgroup/memory/memory.memsw.limit_in_bytes": "1048576\n",
	}))
}

func TestRequire(t *testing.T) {
	try := func(f func()) (err error) {
		defer Recover(&err)
		f()
		return nil
	}
	require.NoError(t, try(func() { Require(Factors, large) }))
	require.ErrorContains(t, try(func() { Require(Factors, 1<<50) }), "the matrix factors would take 1073741824 MiB more")
	require.PanicsWithValue(t, "other", func() { _ = try(func() { panic("other") }) })
}
