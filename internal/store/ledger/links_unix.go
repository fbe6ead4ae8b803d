//go:build unix

package ledger

import (
	"io/fs"
	"syscall"
)

// hardLinks returns how many names a file has.
func hardLinks(file fs.FileInfo) int {
	stat, ok := file.Sys().(*syscall.Stat_t)
	if !ok {
		return 1
	}
	return int(stat.Nlink)
}

// inode returns the number of a file or a folder in its file system.
func inode(file fs.FileInfo) uint64 {
	stat, ok := file.Sys().(*syscall.Stat_t)
	if !ok {
		return 0
	}
	return stat.Ino
}
