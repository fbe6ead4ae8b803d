package protocol

// A Cursor reads fields from the front of a message. A read past the end yields zeros and marks
// the cursor short, so that a parser checks once, at the end.
type Cursor struct {
	rest  []byte
	short bool
}

// NewCursor returns a cursor at the start of b.
func NewCursor(b []byte) *Cursor { return &Cursor{rest: b} }

// Bytes returns the next n bytes, without copying them.
func (c *Cursor) Bytes(n int) []byte {
	if n > len(c.rest) {
		c.rest, c.short = nil, true
		return make([]byte, n)
	}
	b := c.rest[:n:n]
	c.rest = c.rest[n:]
	return b
}

// Uint returns the next n bytes as a big-endian number.
func (c *Cursor) Uint(n int) uint64 {
	var v uint64
	for _, b := range c.Bytes(n) {
		v = v<<8 | uint64(b)
	}
	return v
}

// Byte returns the next byte.
func (c *Cursor) Byte() byte { return c.Bytes(1)[0] }

// Int returns the next n bytes, at most 2, as a length or a count.
func (c *Cursor) Int(n int) int { return int(c.Uint(n)) }

// Uint32 returns the next 4 bytes as a number.
func (c *Cursor) Uint32() uint32 { return uint32(c.Uint(4)) }

// Time returns the next time.
func (c *Cursor) Time() Time { return Time(c.Uint(TimeSize)) }

// Block returns the next 16 bytes: an id or a key.
func (c *Cursor) Block() [16]byte { return [16]byte(c.Bytes(16)) }

// Rest returns all that is left.
func (c *Cursor) Rest() []byte { return c.Bytes(len(c.rest)) }

// Len returns how many bytes are left.
func (c *Cursor) Len() int { return len(c.rest) }

// Short reports whether a read went past the end.
func (c *Cursor) Short() bool { return c.short }

// Done reports whether the reads used up the message exactly.
func (c *Cursor) Done() bool { return !c.short && len(c.rest) == 0 }
