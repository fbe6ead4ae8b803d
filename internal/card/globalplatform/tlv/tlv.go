// Package tlv reads and writes the two encodings of GlobalPlatform's commands: BER-TLV objects, and
// fields that each follow a byte with their length.
package tlv

import (
	"encoding/binary"
	"slices"
)

// A Tag is one or two bytes, such as 0x4F or 0x9F70.
type Tag uint16

// An Object is a tag and its value.
type Object struct {
	Tag   Tag
	Value []byte
}

// Encode returns the object that holds the parts, which are less than 64 KiB in all.
func Encode(tag Tag, parts ...[]byte) []byte {
	out, value := []byte{byte(tag)}, slices.Concat(parts...)
	if tag > 0xFF {
		out = binary.BigEndian.AppendUint16(nil, uint16(tag))
	}
	switch {
	case len(value) < 0x80:
		out = append(out, byte(len(value)))
	case len(value) <= 0xFF:
		out = append(out, 0x81, byte(len(value)))
	default:
		out = binary.BigEndian.AppendUint16(append(out, 0x82), uint16(len(value)))
	}
	return append(out, value...)
}

// Parse returns the objects in data, and whether that was all of it.
func Parse(data []byte) (objects []Object, whole bool) {
	for len(data) > 0 {
		object, rest, ok := cut(data)
		if !ok {
			return objects, false
		}
		objects, data = append(objects, object), rest
	}
	return objects, true
}

func cut(data []byte) (Object, []byte, bool) {
	tag, data := Tag(data[0]), data[1:]
	if tag&0x1F == 0x1F && len(data) > 0 {
		tag, data = tag<<8|Tag(data[0]), data[1:]
	}
	size, data, ok := cutLength(data)
	if !ok || size > len(data) {
		return Object{}, nil, false
	}
	return Object{tag, data[:size]}, data[size:], true
}

func cutLength(data []byte) (int, []byte, bool) {
	switch {
	case len(data) >= 1 && data[0] <= 0x80: // cards write 128 as one byte too (section 11.1.5)
		return int(data[0]), data[1:], true
	case len(data) >= 2 && data[0] == 0x81:
		return int(data[1]), data[2:], true
	case len(data) >= 3 && data[0] == 0x82:
		return int(binary.BigEndian.Uint16(data[1:])), data[3:], true
	}
	return 0, nil, false
}

// Find follows a path of tags into nested objects, and returns the last one's value, or nil.
func Find(data []byte, path ...Tag) []byte {
	for _, tag := range path {
		objects, _ := Parse(data)
		at := slices.IndexFunc(objects, func(o Object) bool { return o.Tag == tag })
		if at < 0 {
			return nil
		}
		data = objects[at].Value
	}
	return data
}

// Counted returns the fields, each after its length.
func Counted(fields ...[]byte) []byte {
	var out []byte
	for _, field := range fields {
		out = append(append(out, byte(len(field))), field...)
	}
	return out
}

// CutCounted undoes Counted for the first n fields.
func CutCounted(data []byte, n int) (fields [][]byte, rest []byte, ok bool) {
	for range n {
		if len(data) == 0 || int(data[0]) >= len(data) {
			return nil, nil, false
		}
		end := 1 + int(data[0])
		fields, data = append(fields, data[1:end]), data[end:]
	}
	return fields, data, true
}
