package capvm

// A cursor reads a component's big-endian numbers. It panics at the component's end.
type cursor struct {
	data []byte
	at   int
}

func (c *cursor) bytes(n int) []byte {
	if c.at+n > len(c.data) {
		panic("a component ends too soon")
	}
	c.at += n
	return c.data[c.at-n : c.at]
}

func (c *cursor) skip(n int) { c.bytes(n) }

func (c *cursor) u1() int { return int(c.bytes(1)[0]) }

func (c *cursor) u2() int { return c.u1()<<8 | c.u1() }

func (c *cursor) s1() int { return int(int8(c.u1())) }

func (c *cursor) s2() int { return int(int16(c.u2())) }
