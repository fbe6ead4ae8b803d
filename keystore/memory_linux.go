package keystore

import (
	"io/fs"
	"os"
	"path"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// canAllocate reports whether this process may take size more bytes, as far as can be told beforehand.
func canAllocate(size int) bool {
	// Go reserves addresses in steps of 64 MB, and aligns them.
	const addressSlack = 128 << 20
	return canMap(size, unix.PROT_READ|unix.PROT_WRITE) && canMap(size+addressSlack, unix.PROT_NONE) &&
		fitsMachine(os.DirFS("/"), int64(size))
}

// canMap meets the limits that `ulimit -d` and `ulimit -v` set. It touches no page, so it costs nothing.
func canMap(size, protection int) bool {
	memory, err := unix.Mmap(-1, 0, size, protection, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS)
	if err != nil {
		return false
	}
	_ = unix.Munmap(memory)
	return true
}

// fitsMachine meets the limits that kill a process without a word: the machine's, and those of a
// container or a systemd unit. What cannot be read sets no limit.
func fitsMachine(root fs.FS, size int64) bool {
	available, known := meminfo(root, "MemAvailable:")
	swap, _ := meminfo(root, "SwapFree:")
	if known && available+swap < size {
		return false
	}
	groups, _ := fs.ReadFile(root, "proc/self/cgroup")
	for line := range strings.Lines(string(groups)) {
		_, line, _ = strings.Cut(strings.TrimSpace(line), ":")
		controller, group, _ := strings.Cut(line, ":")
		if (controller == "" || controller == "memory") && !fitsGroup(root, controller, group, size, swap) {
			return false
		}
	}
	return true
}

// fitsGroup checks a control group and those above it. The controller is "" in version 2 of cgroups.
func fitsGroup(root fs.FS, controller, group string, size, swap int64) bool {
	limitFile := "memory.max"
	if controller != "" {
		limitFile = "memory.limit_in_bytes"
	}
	for group = path.Join("/", group); ; group = path.Dir(group) {
		folder := path.Join("sys/fs/cgroup", controller, group)
		if swapLimit, set := readNumber(root, path.Join(folder, "memory.swap.max")); set {
			swap = min(swap, swapLimit)
		}
		limit, set := readNumber(root, path.Join(folder, limitFile))
		if set && limit < size-swap {
			return false
		}
		if group == "/" {
			return true
		}
	}
}

// meminfo returns a line of /proc/meminfo in bytes.
func meminfo(root fs.FS, label string) (int64, bool) {
	file, _ := fs.ReadFile(root, "proc/meminfo")
	for line := range strings.Lines(string(file)) {
		fields := strings.Fields(line)
		if len(fields) == 3 && fields[0] == label {
			kilobytes, err := strconv.ParseInt(fields[1], 10, 64)
			return kilobytes << 10, err == nil
		}
	}
	return 0, false
}

func readNumber(root fs.FS, name string) (int64, bool) {
	file, _ := fs.ReadFile(root, name)
	number, err := strconv.ParseInt(strings.TrimSpace(string(file)), 10, 64)
	return number, err == nil
}
