package protocol

import "encoding/binary"

// Capacity is what a tag can hold: the applet's install parameters.
type Capacity struct {
	Domains    int `json:"domains"`
	Objects    int `json:"objects"`
	ObjectSize int `json:"object_size"`
}

// The bounds of a Capacity.
const (
	MaxDomains    = 32
	MaxObjects    = 32
	MinObjectSize = 128
	MaxObjectSize = 8192
)

// DefaultCapacity returns the capacity of an applet installed without parameters.
func DefaultCapacity() Capacity { return Capacity{Domains: 8, Objects: 8, ObjectSize: 1024} }

// Valid reports whether the applet accepts c.
func (c Capacity) Valid() bool {
	return c.Domains >= 1 && c.Domains <= MaxDomains && c.Objects >= 1 && c.Objects <= MaxObjects &&
		c.ObjectSize >= MinObjectSize && c.ObjectSize <= MaxObjectSize
}

// Bytes encodes c.
func (c Capacity) Bytes() []byte {
	return binary.BigEndian.AppendUint16([]byte{byte(c.Domains), byte(c.Objects)}, uint16(c.ObjectSize))
}

// Capacity reads what Capacity.Bytes wrote.
func (c *Cursor) Capacity() Capacity { return Capacity{c.Int(1), c.Int(1), c.Int(2)} }
