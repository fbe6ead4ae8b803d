//go:build !unix

package ledger

import "io/fs"

// hardLinks returns how many names a file has, which a FileInfo does not tell here.
func hardLinks(fs.FileInfo) int { return 1 }
