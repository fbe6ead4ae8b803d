package javacard

// What the simulated card has, in bytes. It is a small card, so that the applet fits many real ones.
const (
	RAMSize        = 1024
	CommitCapacity = 300
	APDUBufferSize = 260
)

// What the shipped applet may take. Tests hold it to these limits.
const (
	MaxFrames      = 17     // in the deepest chain of calls
	MaxStack       = 338    // bytes in the dearest chain of calls
	MaxRAM         = 967    // bytes of transient arrays and keys
	MaxTransaction = 274    // bytes written in one transaction
	MaxLoadFile    = 16_632 // bytes
)
