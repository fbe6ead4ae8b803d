package vpcd

import (
	"context"
	"encoding/hex"
	"errors"
	"io"
	"net"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/fault"
)

var errLeft = errors.New("left")

// A counter answers with its number of resets and the command, and leaves at class FF.
type counter struct{ resets byte }

func (c *counter) Reset() { c.resets++ }

func (c *counter) Transmit(command []byte) ([]byte, error) {
	if command[0] == 0xFF {
		return nil, errLeft
	}
	return append([]byte{c.resets}, command...), nil
}

func listen(t *testing.T) net.Listener {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}

// start serves a counter, and returns the reader's end and the outcome of Serve.
func start(ctx context.Context, t *testing.T) (*net.TCPConn, <-chan error) {
	t.Helper()
	listener, ready, ended := listen(t), make(chan struct{}), make(chan error, 1)
	go func() { ended <- Serve(ctx, listener.Addr().String(), &counter{}, func() { close(ready) }) }()
	conn, err := listener.Accept()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	<-ready
	return conn.(*net.TCPConn), ended
}

func TestFrames(t *testing.T) {
	for name, c := range map[string]struct {
		sent, want string
		err        error
	}{
		"ATR":             {"000104", "00053b80800101", io.EOF},
		"APDU":            {"000400a40400", "00050000a40400", io.EOF},
		"off, on, reset":  {"000100 000101 000102 000400a40400", "00050300a40400", io.EOF},
		"unknown control": {"000109 000400a40400", "00050000a40400", io.EOF},
		"cut short":       {"000400a4", "", io.ErrUnexpectedEOF},
		"the card leaves": {"0004ff000000", "", errLeft},
	} {
		t.Run(name, func(t *testing.T) {
			conn, ended := start(t.Context(), t)
			sent, _ := hex.DecodeString(strings.ReplaceAll(c.sent, " ", ""))
			for _, b := range sent { // frames arrive in pieces
				if _, err := conn.Write([]byte{b}); err != nil {
					t.Fatal(err)
				}
			}
			_ = conn.CloseWrite()
			if got, err := io.ReadAll(conn); err != nil || hex.EncodeToString(got) != c.want {
				t.Errorf("got %x, %v; want %s", got, err, c.want)
			}
			if err := <-ended; !errors.Is(err, c.err) || (fault.KindOf(err) == fault.NoTag) == errors.Is(err, errLeft) {
				t.Errorf("ended with %v, want %v", err, c.err)
			}
		})
	}
}

func TestCancel(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	conn, ended := start(ctx, t)
	cancel()
	if err := <-ended; err != nil {
		t.Error(err)
	}
	if _, err := conn.Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
		t.Errorf("the reader got %v, want the end of the connection", err)
	}
}

func TestBadAddress(t *testing.T) {
	closed := listen(t)
	_ = closed.Close()
	for address, want := range map[string]fault.Kind{
		closed.Addr().String(): fault.NoTag,
		"":                     fault.Input,
		"127.0.0.1":            fault.Input,
		"127.0.0.1:":           fault.Input,
		"127.0.0.1:99999":      fault.Input,
	} {
		err := Serve(t.Context(), address, &counter{}, func() { t.Error("ready was called") })
		if fault.KindOf(err) != want || fault.HintOf(err) == "" {
			t.Errorf("%q: got %v, want kind %d with a hint", address, err, want)
		}
	}
}
