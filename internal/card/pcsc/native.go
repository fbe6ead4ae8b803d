package pcsc

import (
	"fmt"
	"runtime"
	"sync"
	"time"
	"unsafe"
)

const (
	maxReaderList = 8192 // characters; pcsc-lite has at most 16 names of 128
	maxAnswer     = 1024 // a short answer has at most 258 bytes; a reader's own may be longer
)

// A function is one of the library's C functions. All of them return a LONG.
type function func(args ...uintptr) uintptr

// A library is the system's PC/SC library.
type library struct {
	abi
	establishContext, releaseContext, listReaders, getStatusChange function
	connect, reconnect, disconnect, beginTransaction, transmit     function
	status                                                         function
}

var systemLibrary = sync.OnceValues(func() (*library, error) {
	find, err := openLibrary()
	if err != nil {
		return nil, err
	}
	return bind(abiFor(runtime.GOOS), find)
})

func bind(a abi, find func(name string) (function, error)) (*library, error) {
	l := &library{abi: a}
	suffix := ""
	if a.wide {
		suffix = "W"
	}
	for name, f := range map[string]*function{
		"SCardEstablishContext":         &l.establishContext,
		"SCardReleaseContext":           &l.releaseContext,
		"SCardListReaders" + suffix:     &l.listReaders,
		"SCardGetStatusChange" + suffix: &l.getStatusChange,
		"SCardConnect" + suffix:         &l.connect,
		"SCardReconnect":                &l.reconnect,
		"SCardDisconnect":               &l.disconnect,
		"SCardBeginTransaction":         &l.beginTransaction,
		"SCardStatus" + suffix:          &l.status,
		"SCardTransmit":                 &l.transmit,
	} {
		found, err := find(name)
		if err != nil {
			return nil, fmt.Errorf("%w: %w", ErrNoLibrary, err)
		}
		*f = found
	}
	return l, nil
}

// A frame keeps the buffers of one C call in place until it returns.
type frame struct{ pinner runtime.Pinner }

func (f *frame) pointer(b []byte) uintptr {
	f.pinner.Pin(&b[0])
	return uintptr(unsafe.Pointer(&b[0]))
}

func (f *frame) call(fn function, args ...uintptr) error {
	defer f.pinner.Unpin()
	// Where LONG has 32 bits, the rest of the register is undefined.
	result := code(fn(args...))
	if result != 0 {
		return result
	}
	return nil
}

type nativeService struct {
	lib     *library
	context uintptr
}

func establishNative() (service, error) {
	lib, err := systemLibrary()
	if err != nil {
		return nil, err
	}
	var f frame
	context := make([]byte, lib.handle)
	if err := f.call(lib.establishContext, scopeSystem, 0, 0, f.pointer(context)); err != nil {
		return nil, err
	}
	return nativeService{lib, getUint(context)}, nil
}

// release ignores failure, which only means that the service has already dropped the context.
func (s nativeService) release() { s.lib.releaseContext(s.context) }

func (s nativeService) readers() ([]string, error) {
	var f frame
	names, length := make([]byte, maxReaderList*s.lib.charSize()), s.lib.dwords(maxReaderList)
	if err := f.call(s.lib.listReaders, s.context, 0, f.pointer(names), f.pointer(length)); err != nil {
		return nil, err
	}
	characters := int(min(getUint(length), maxReaderList))
	return s.lib.texts(names[:characters*s.lib.charSize()]), nil
}

func (s nativeService) await(timeout time.Duration, known []slot) ([]slot, error) {
	var f frame
	size := s.lib.stateSize()
	states := make([]byte, len(known)*size)
	for i, k := range known {
		s.lib.putState(states[i*size:], f.pointer(s.lib.text(k.name)), k.state)
	}
	err := f.call(s.lib.getStatusChange, s.context, uintptr(timeout.Milliseconds()), f.pointer(states), uintptr(len(known)))
	if err != nil {
		return nil, err
	}
	slots := make([]slot, len(known))
	for i, k := range known {
		slots[i] = s.lib.slot(states[i*size:], k.name)
	}
	return slots, nil
}

func (s nativeService) connect(reader string) (link, error) {
	var f frame
	handle, active := make([]byte, s.lib.handle), s.lib.dwords(0)
	err := f.call(s.lib.connect, s.context, f.pointer(s.lib.text(reader)),
		shareShared, protocolT0|protocolT1, f.pointer(handle), f.pointer(active))
	if err != nil {
		return nil, err
	}
	return nativeLink{s.lib, getUint(handle), active}, nil
}

type nativeLink struct {
	lib    *library
	handle uintptr
	active []byte // a DWORD: the protocol
}

func (l nativeLink) protocol() uintptr { return getUint(l.active) }

func (l nativeLink) begin() error { return new(frame).call(l.lib.beginTransaction, l.handle) }

func (l nativeLink) transmit(command []byte) ([]byte, error) {
	var f frame
	request := l.lib.dwords(l.protocol(), uintptr(2*l.lib.dword)) // SCARD_IO_REQUEST
	answer, length := make([]byte, maxAnswer), l.lib.dwords(maxAnswer)
	err := f.call(l.lib.transmit, l.handle, f.pointer(request), f.pointer(command), uintptr(len(command)),
		0, f.pointer(answer), f.pointer(length))
	if err != nil {
		return nil, err
	}
	return answer[:min(getUint(length), maxAnswer)], nil
}

func (l nativeLink) status() error {
	var f frame
	name, nameLength := make([]byte, maxReaderList*l.lib.charSize()), l.lib.dwords(maxReaderList)
	atr, atrLength := make([]byte, l.lib.atr), l.lib.dwords(uintptr(l.lib.atr))
	state, protocol := l.lib.dwords(0), l.lib.dwords(0)
	return f.call(l.lib.status, l.handle, f.pointer(name), f.pointer(nameLength),
		f.pointer(state), f.pointer(protocol), f.pointer(atr), f.pointer(atrLength))
}

func (l nativeLink) reconnect(d disposition) error {
	var f frame
	return f.call(l.lib.reconnect, l.handle, shareShared, protocolT0|protocolT1, uintptr(d), f.pointer(l.active))
}

func (l nativeLink) disconnect(d disposition) error {
	return new(frame).call(l.lib.disconnect, l.handle, uintptr(d))
}
