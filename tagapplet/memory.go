package tagapplet

// RAM is the transient memory that the applet takes at most, in bytes.
const RAM = 1024

// DataSize estimates the persistent memory that an installed applet takes beside its code, in bytes.
// It is fitted to what the bytecode interpreter counts, and a card adds a header to each array.
func DataSize(domains, objects, objectSize int) int {
	const fixed, perDomain, perObject = 2450, 235, 620
	// One more object's room is where an install or an update is staged.
	return fixed + domains*perDomain + objects*perObject + (objects+1)*objectSize
}
