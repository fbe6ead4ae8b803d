//go:build !linux

package durable

// MountedAlone reports whether path is a file that is mounted on its own, which only Linux can do.
func MountedAlone(string) bool { return false }
