package javacard

// What the simulated card has, in bytes. It is a small card, so that the applet fits many real ones.
const (
	RAMSize        = 1024
	CommitCapacity = 300
	APDUBufferSize = 260
)

// What the shipped applet may take. Tests hold it to these limits.
const (
	MaxFrames      = 8      // in the deepest chain of calls
	MaxStack       = 170    // bytes in the dearest chain of calls
	MaxRAM         = 970    // bytes of transient arrays and keys
	MaxTransaction = 274    // bytes written in one transaction
	MaxLoadFile    = 22_000 // bytes
)
