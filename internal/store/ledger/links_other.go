//go:build !unix

package ledger

import "io/fs"

// hardLinks returns how many names a file has, which a FileInfo does not tell here.
func hardLinks(fs.FileInfo) int { return 1 }

// inode is needed only where hardLinks can count.
func inode(fs.FileInfo) uint64 { return 0 }
