package protocol

// An Item is one argument or one result.
type Item struct {
	ID    FieldID
	Kind  Kind
	Value []byte
}

// ItemOverhead is what an encoded Item takes beside its value.
const ItemOverhead = 7

// Item returns f's value as a result.
func (f Field) Item() Item {
	value := f.Widen(f.Value)
	for _, line := range f.Lines {
		value = appendSized(value, line)
	}
	return Item{f.ID, f.Kind, value}
}

// Lines returns the entries of a log, and reports whether they were well formed.
func (it Item) Lines() ([][]byte, bool) {
	var lines [][]byte
	in := NewCursor(it.Value)
	for in.Len() > 0 {
		lines = append(lines, in.Bytes(in.Int(2)))
	}
	return lines, in.Done()
}

// EncodeItems encodes arguments or a result.
func EncodeItems(items []Item) []byte {
	var b []byte
	for _, it := range items {
		b = append(b, it.ID[:]...)
		b = append(b, byte(it.Kind))
		b = appendSized(b, it.Value)
	}
	return b
}

// ParseItems undoes EncodeItems, and reports whether b held only whole items.
func ParseItems(b []byte) ([]Item, bool) {
	var items []Item
	in := NewCursor(b)
	for in.Len() > 0 {
		items = append(items, Item{FieldID(in.Bytes(4)), Kind(in.Byte()), in.Bytes(in.Int(2))})
	}
	return items, in.Done()
}
