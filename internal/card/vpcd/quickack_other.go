//go:build !linux

package vpcd

import "net"

// quickAck does nothing: only Linux has TCP_QUICKACK.
func quickAck(*net.TCPConn) {}
