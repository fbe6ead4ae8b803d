package vpcd

import (
	"net"

	"golang.org/x/sys/unix"
)

// quickAck acknowledges at once what has been read. vpcd writes a length and its payload apart, and
// Nagle's algorithm holds the payload until then: 40 ms an APDU with delayed acknowledgements.
// The option does not last, and failing to set it costs only time.
func quickAck(conn *net.TCPConn) {
	if raw, err := conn.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_QUICKACK, 1) })
	}
}
