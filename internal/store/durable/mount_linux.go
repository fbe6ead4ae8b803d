package durable

import (
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"
)

// MountedAlone reports whether path, after any symbolic links, is a file that is mounted on its own,
// as `docker run -v FILE:FILE` leaves it. Such a file cannot be replaced, and what is made beside it,
// such as a lock or a database's log, is not seen on the other side of the mount.
func MountedAlone(path string) bool {
	var info unix.Statx_t
	err := unix.Statx(unix.AT_FDCWD, path, 0, unix.STATX_TYPE, &info)
	if err != nil || info.Attributes_mask&unix.STATX_ATTR_MOUNT_ROOT == 0 {
		return listedAsMount(path) // before Linux 5.8, and in sandboxes without statx
	}
	return info.Mode&unix.S_IFMT == unix.S_IFREG && info.Attributes&unix.STATX_ATTR_MOUNT_ROOT != 0
}

// mountEscapes writes a path as /proc/self/mountinfo does: proc_pid_mountinfo(5).
var mountEscapes = strings.NewReplacer(" ", `\040`, "\t", `\011`, "\n", `\012`, `\`, `\134`)

func listedAsMount(path string) bool {
	const mountPointField = 4
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return false
	}
	absolute, err := filepath.Abs(path)
	if err != nil {
		return false
	}
	target, err := filepath.EvalSymlinks(absolute)
	if err != nil {
		return false
	}
	mounts, err := os.ReadFile("/proc/self/mountinfo")
	if err != nil {
		return false
	}
	wanted := mountEscapes.Replace(target)
	for line := range strings.Lines(string(mounts)) {
		fields := strings.Split(line, " ")
		if len(fields) > mountPointField && fields[mountPointField] == wanted {
			return true
		}
	}
	return false
}
