package keystore

import (
	"testing"
	"testing/fstest"
)

func TestLimitsThatKillAreSeenBeforehand(t *testing.T) {
	const (
		roomy   = "MemAvailable: 8000000 kB\nSwapFree: 0 kB\n"
		swap    = "MemAvailable: 100000 kB\nSwapFree: 8000000 kB\n"
		unit    = "0::/system.slice/gate.service\n"
		slice   = "sys/fs/cgroup/system.slice/"
		tooLow  = "134217728\n"
		meminfo = "proc/meminfo"
		cgroup  = "proc/self/cgroup"
	)
	for name, c := range map[string]struct {
		files map[string]string
		fits  bool
	}{
		"nothing to read":   {nil, true},
		"no limit":          {map[string]string{meminfo: roomy, cgroup: unit, slice + "memory.max": "max\n"}, true},
		"a small machine":   {map[string]string{meminfo: "MemAvailable: 100000 kB\n"}, false},
		"a container":       {map[string]string{meminfo: roomy, cgroup: "0::/\n", "sys/fs/cgroup/memory.max": tooLow}, false},
		"the unit's parent": {map[string]string{meminfo: roomy, cgroup: unit, slice + "memory.max": tooLow}, false},
		"with swap":         {map[string]string{meminfo: swap, cgroup: unit, slice + "memory.max": tooLow}, true},
		"swap forbidden":    {map[string]string{meminfo: swap, cgroup: unit, slice + "memory.max": tooLow, slice + "memory.swap.max": "0\n"}, false},
		"version 1":         {map[string]string{cgroup: "4:memory:/docker/1\n", "sys/fs/cgroup/memory/memory.limit_in_bytes": tooLow}, false},
	} {
		root := fstest.MapFS{}
		for path, contents := range c.files {
			root[path] = &fstest.MapFile{Data: []byte(contents)}
		}
		if got := fitsMachine(root, 256<<20); got != c.fits {
			t.Errorf("%s: got %t", name, got)
		}
	}
}
