package pcsc

import (
	"bytes"
	"encoding/binary"
	"strings"
	"unicode/utf16"
	"unsafe"
)

const pointerSize = int(unsafe.Sizeof(uintptr(0)))

// An abi says how one platform's header lays out the PC/SC types. Go cannot declare a packed
// structure, so all of them are built as bytes.
type abi struct {
	dword  int  // the size of DWORD
	handle int  // the size of SCARDCONTEXT and SCARDHANDLE
	atr    int  // the size of rgbAtr
	packed bool // structures have no padding
	wide   bool // strings are UTF-16, and functions that take them end in W
}

func abiFor(goos string) abi {
	switch goos {
	case "windows": // winscard.h: handles are ULONG_PTR
		return abi{dword: 4, handle: pointerSize, atr: 36, wide: true}
	case "darwin": // PCSC.framework's pcsclite.h: uint32_t and int32_t, under #pragma pack(1)
		return abi{dword: 4, handle: 4, atr: 33, packed: true}
	}
	// pcsc-lite's wintypes.h: DWORD is unsigned long, and handles are long.
	return abi{dword: pointerSize, handle: pointerSize, atr: 33}
}

// The DWORDs of SCARD_READERSTATE, which follow szReader and pvUserData and precede rgbAtr.
const (
	fieldCurrentState = iota
	fieldEventState
	fieldATRLength
	stateFields
)

func (a abi) fieldOffset(field int) int { return 2*pointerSize + field*a.dword }

func (a abi) field(state []byte, field int) []byte { return state[a.fieldOffset(field):][:a.dword] }

// stateSize is sizeof(SCARD_READERSTATE).
func (a abi) stateSize() int {
	size := a.fieldOffset(stateFields) + a.atr
	if a.packed {
		return size
	}
	return (size + pointerSize - 1) / pointerSize * pointerSize
}

// putState fills in a SCARD_READERSTATE.
func (a abi) putState(state []byte, name uintptr, known uint32) {
	putUint(state[:pointerSize], name)
	putUint(a.field(state, fieldCurrentState), uintptr(known))
}

// slot reads a SCARD_READERSTATE back.
func (a abi) slot(state []byte, name string) slot {
	length := min(getUint(a.field(state, fieldATRLength)), uintptr(a.atr))
	return slot{
		name:  name,
		state: uint32(getUint(a.field(state, fieldEventState))) &^ stateChanged,
		atr:   bytes.Clone(state[a.fieldOffset(stateFields):][:length]),
	}
}

// dwords returns consecutive DWORDs.
func (a abi) dwords(values ...uintptr) []byte {
	b := make([]byte, len(values)*a.dword)
	for i, v := range values {
		putUint(b[i*a.dword:][:a.dword], v)
	}
	return b
}

func (a abi) charSize() int {
	if a.wide {
		return 2
	}
	return 1
}

// text encodes s with its terminator.
func (a abi) text(s string) []byte {
	s += "\x00"
	if !a.wide {
		return []byte(s)
	}
	var b []byte
	for _, unit := range utf16.Encode([]rune(s)) {
		b = binary.NativeEndian.AppendUint16(b, unit)
	}
	return b
}

// texts decodes a list of terminated strings.
func (a abi) texts(b []byte) []string {
	s := string(b)
	if a.wide {
		units := make([]uint16, len(b)/2)
		for i := range units {
			units[i] = binary.NativeEndian.Uint16(b[2*i:])
		}
		s = string(utf16.Decode(units))
	}
	return strings.FieldsFunc(s, func(r rune) bool { return r == 0 })
}

// putUint stores v in b, which has 4 or 8 bytes.
func putUint(b []byte, v uintptr) {
	if len(b) == 4 {
		binary.NativeEndian.PutUint32(b, uint32(v))
		return
	}
	binary.NativeEndian.PutUint64(b, uint64(v))
}

func getUint(b []byte) uintptr {
	if len(b) == 4 {
		return uintptr(binary.NativeEndian.Uint32(b))
	}
	return uintptr(binary.NativeEndian.Uint64(b))
}
