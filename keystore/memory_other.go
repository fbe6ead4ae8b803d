//go:build !linux

package keystore

// canAllocate trusts macOS and Windows, which page out rather than refuse.
func canAllocate(int) bool { return true }
