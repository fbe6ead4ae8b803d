package witness

import (
	"encoding/hex"
	"io"

	"github.com/rfidctl/rfidctl/internal/store/durable"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// A Stamp tells one save of a key store from a copy of it, which is all that shows when the witness was
// copied along. The copy has the same bytes, in a file that was made at another time. No program that
// copies can set that time on Linux, and a rename or a change of rights leaves it alone.
type Stamp struct {
	// Start is a hash of the file's first bytes, which age draws afresh at each save.
	Start string `json:"start"`
	// Born is when the file was made, in nanoseconds since 1970.
	Born int64 `json:"born,string"`
}

// StampOf returns the stamp of a key store's file. It is zero if the file cannot be read, or its file
// system does not say when it was made.
func StampOf(keyStore string) Stamp {
	const startSize, hashSize = 1024, 8
	file, err := durable.Open(keyStore)
	if err != nil {
		return Stamp{}
	}
	defer file.Close()
	start, err := io.ReadAll(io.LimitReader(file, startSize))
	born := birthTime(file)
	if err != nil || born == 0 {
		return Stamp{}
	}
	return Stamp{Start: hex.EncodeToString(protocol.Hash("stamp", start)[:hashSize]), Born: born}
}

// IsCopyOf reports whether s is the same save as original, in another file.
func (s Stamp) IsCopyOf(original Stamp) bool {
	return s.Start == original.Start && s.Born != original.Born
}
