package reader

import (
	"bytes"
	"fmt"
	"strings"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// An observer traces and times one connection.
type observer struct {
	apdu.Transport
	source *Source
	// exposed says that the session runs under keys that others know: the default domain's, or a
	// hand-over's. A take, a claim or an accept sends a domain's first real keys under them.
	exposed bool
}

func (s *Source) observe(t apdu.Transport) apdu.Transport {
	if s.Trace == nil && s.Timed == nil {
		return t
	}
	return &observer{Transport: t, source: s}
}

func (o *observer) Transmit(command []byte) ([]byte, error) {
	const header, status = 5, 2
	c, err := apdu.Parse(command)
	if err == nil && c.CLA == protocol.CLA && protocol.IsHello(c.INS) {
		o.exposed = bytes.Equal(c.Data, make([]byte, len(protocol.DomainID{}))) || bytes.Equal(c.Data, o.source.Handover[:])
	}
	masked := o.exposed && (err != nil || protocol.CarriesSecrets(c.INS))
	// New card-manager keys travel under the old ones, which may be the public test key.
	masked = masked || len(command) > 1 && command[1] == globalplatform.InsPutKey
	o.trace('>', command, masked, header, 0)
	start := time.Now()
	answer, err := o.Transport.Transmit(command)
	if err != nil {
		return nil, err
	}
	if o.source.Timed != nil {
		o.source.Timed(command, answer, time.Since(start))
	}
	o.trace('<', answer, masked, 0, status)
	return answer, nil
}

// trace writes b in hex. If it is masked, only its first head and last tail bytes show.
func (o *observer) trace(direction byte, b []byte, masked bool, head, tail int) {
	if o.source.Trace == nil {
		return
	}
	line := fmt.Sprintf("%X", b)
	if hidden := len(b) - head - tail; masked && hidden > 0 {
		line = line[:2*head] + strings.Repeat("XX", hidden) + line[2*(head+hidden):]
	}
	o.source.tracing.Lock()
	defer o.source.tracing.Unlock()
	fmt.Fprintf(o.source.Trace, "%c %s\n", direction, line)
}
