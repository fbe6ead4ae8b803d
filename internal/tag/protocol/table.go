package protocol

import (
	"encoding/binary"
	"slices"
)

const (
	// TableSerials is how many serials a Table holds above its floor.
	TableSerials = 16
	// TablesSize is the length of an encoded Tables.
	TablesSize = 2 * 4 * (1 + TableSerials)
)

// A Table is a set of dead serials in bounded room. It only grows: when it is full, its floor rises
// and older serials die with the one that was added.
type Table struct {
	Floor   uint32
	Serials []uint32 // rising, and above Floor
}

// Dead reports whether serial is in the set.
func (t Table) Dead(serial uint32) bool {
	return serial <= t.Floor || slices.Contains(t.Serials, serial)
}

// Add puts serial in the set.
func (t *Table) Add(serial uint32) {
	if t.Dead(serial) {
		return
	}
	t.Serials = append(slices.Clone(t.Serials), serial)
	slices.Sort(t.Serials)
	if len(t.Serials) > TableSerials {
		t.Floor, t.Serials = t.Serials[0], t.Serials[1:]
	}
}

// Merge puts all of other in the set.
func (t *Table) Merge(other Table) {
	serials := slices.Concat(t.Serials, other.Serials)
	*t = Table{Floor: max(t.Floor, other.Floor)}
	for _, serial := range serials {
		t.Add(serial)
	}
}

func (t Table) append(b []byte) []byte {
	b = binary.BigEndian.AppendUint32(b, t.Floor)
	for _, serial := range t.Serials {
		b = binary.BigEndian.AppendUint32(b, serial)
	}
	return append(b, make([]byte, 4*(TableSerials-len(t.Serials)))...)
}

func (c *Cursor) table() Table {
	t := Table{Floor: c.Uint32()}
	for range TableSerials {
		t.Add(c.Uint32())
	}
	return t
}

// Tables keeps lasting and one-time tokens apart, so that neither kind pushes the other out.
type Tables struct {
	Revoked Table // lasting tokens
	Spent   Table // one-time tokens, spent or revoked
}

// For returns the table for one-time tokens or the one for lasting tokens.
func (t *Tables) For(once bool) *Table {
	if once {
		return &t.Spent
	}
	return &t.Revoked
}

// Merge merges each of other's tables into t's.
func (t *Tables) Merge(other Tables) {
	t.Revoked.Merge(other.Revoked)
	t.Spent.Merge(other.Spent)
}

// Bytes encodes t.
func (t Tables) Bytes() []byte { return t.Spent.append(t.Revoked.append(nil)) }

// Tables reads what Tables.Bytes wrote.
func (c *Cursor) Tables() Tables { return Tables{c.table(), c.table()} }
