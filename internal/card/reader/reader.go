// Package reader presents tags, from PC/SC readers and from mock-tag files alike.
package reader

import (
	"context"
	"io"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/pcsc"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

// MockPrefix marks a reader name that is the path of a mock tag, or of a folder of them.
const MockPrefix = "mock:"

// A Source is where one command finds its tags. Its fields must not change once it is in use.
type Source struct {
	// Names are parts of PC/SC readers' names, or mock:PATH. None means any PC/SC reader.
	Names []string
	// Wait is how long to wait for a tag.
	Wait time.Duration
	// Linger keeps Each going when the mock tags run out: a folder is watched for new files, and a
	// single tag is presented again.
	Linger bool
	// Raw accepts any card, and sends no SELECT.
	Raw bool
	// Tear makes a mock tag run the command's nth APDU and leave before it answers. 0 is never.
	Tear int
	// Trace, if set, gets every APDU as a line that is safe to publish.
	Trace io.Writer
	// Handover is the id of a hand-over under which tags are claimed or accepted. Its sender could read
	// the new keys out of a trace, so those messages are masked too.
	Handover protocol.DomainID
	// Timed, if set, is told of every APDU that was answered.
	Timed func(command, answer []byte, took time.Duration)

	sent    atomic.Int64
	tracing sync.Mutex
}

// A Tag is a connection to a tag whose applet is selected.
type Tag struct {
	apdu.Transport
	// Reader is the name of its reader, or mock:PATH with the path of its own file.
	Reader string
}

func (s *Source) names() []string {
	if len(s.Names) == 0 {
		return []string{""}
	}
	return slices.Compact(slices.Sorted(slices.Values(s.Names)))
}

// IsMock reports whether every tag will be a mock one.
func (s *Source) IsMock() bool {
	return !slices.ContainsFunc(s.names(), func(name string) bool { return !strings.HasPrefix(name, MockPrefix) })
}

func (s *Source) choose(t apdu.Transport) error {
	if s.Raw {
		return nil
	}
	return session.Select(t)
}

func (s *Source) options(name string) pcsc.Options {
	return pcsc.Options{Name: name, Wait: s.Wait, Select: func(t apdu.Transport) error { return s.choose(s.observe(t)) }}
}

// One connects to the only tag there is. The caller closes it.
func (s *Source) One(ctx context.Context) (*Tag, error) {
	names := s.names()
	if len(names) > 1 {
		return nil, fault.New(fault.Input, "this command works on one tag, and --reader names %d readers", len(names)).
			Hint("name one; `rfidctl batch` and `rfidctl tag watch` take several")
	}
	if path, ok := strings.CutPrefix(names[0], MockPrefix); ok {
		return s.oneMock(ctx, path)
	}
	card, err := pcsc.Connect(ctx, s.options(names[0]))
	if err != nil {
		return nil, err
	}
	return &Tag{s.observe(card), card.Reader()}, nil
}
