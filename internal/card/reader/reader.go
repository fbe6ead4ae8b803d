// Package reader presents tags, from PC/SC readers and from mock-tag files alike.
package reader

import (
	"context"
	"io"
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

// ReasonSeveralReaders is why One refuses a Source with more than one name.
const ReasonSeveralReaders fault.Reason = "several-readers"

// A Source is where one command finds its tags. Its fields must not change once it is in use.
type Source struct {
	// Names are parts of PC/SC readers' names, or mock:PATH. None means any PC/SC reader.
	Names []string
	// Wait is how long to wait for a tag.
	Wait time.Duration
	// Linger keeps Each going when the mock tags run out: a folder is watched for new files, and a
	// single tag is presented again. It implies AwaitReaders.
	Linger bool
	// AwaitReaders makes Each wait for the PC/SC service and its readers to appear, as it must at boot.
	AwaitReaders bool
	// Fresh makes One pass over a card that is on a PC/SC reader already, until it has left.
	Fresh bool
	// Choose, if set, is sent in place of the applet's SELECT. An apdu.Status marks a foreign card.
	// SAMs and security keys are then left alone, unless they are named.
	Choose func(apdu.Transport) error
	// Left, if set, is told by Each and Watch when a card that they served has gone.
	Left func(reader string)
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

// IsMock reports whether every tag will be a mock one.
func (s *Source) IsMock() bool {
	readers, _ := s.split()
	return len(readers) == 0
}

// choose tells our tags from other cards.
func (s *Source) choose(t apdu.Transport) error {
	switch {
	case s.Choose != nil:
		return s.Choose(t)
	case s.Raw:
		return nil
	}
	return session.Select(t)
}

func (s *Source) chooseObserved(t apdu.Transport) error { return s.choose(s.observe(t)) }

// One connects to the only tag there is. The caller closes it.
func (s *Source) One(ctx context.Context) (*Tag, error) {
	readers, mocks := s.split()
	if count := len(readers) + len(mocks); count > 1 {
		return nil, fault.New(fault.Input, "this command works on one tag, and %d readers are named", count).
			Because(ReasonSeveralReaders)
	}
	if len(mocks) == 1 {
		return s.oneMock(ctx, mocks[0])
	}
	card, err := pcsc.Connect(ctx, pcsc.Options{
		Name: readers[0], Wait: s.Wait, Fresh: s.Fresh, Careful: s.Choose != nil, Select: s.chooseObserved,
	})
	if err != nil {
		return nil, err
	}
	return &Tag{s.observe(card), card.Reader()}, nil
}
